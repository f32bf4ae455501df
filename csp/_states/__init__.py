"""The kinds of state: their preparation, their overlaps, their projection on a basis and their storage."""
