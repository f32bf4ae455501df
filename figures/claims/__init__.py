"""The evidence for the paper's claims, and the table of their verdicts."""
