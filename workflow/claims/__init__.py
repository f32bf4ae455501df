"""Test each of the paper's claims against the measurements."""
