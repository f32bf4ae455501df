"""The Kerr updates."""
