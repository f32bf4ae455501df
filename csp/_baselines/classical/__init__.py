"""Solvers that follow one mean field: their states, their equations and their readout."""
