"""Numbers and shots from a state: observables, probabilities, Wigner functions and sampling."""
