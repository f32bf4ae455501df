"""Steady states, decay rates, spectra and correlations, in a basis that the solver chooses."""
