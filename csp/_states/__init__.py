"""Coherent sums and mixtures: their overlaps, their preparation and their storage."""
