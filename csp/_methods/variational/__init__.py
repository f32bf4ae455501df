"""The variational Kerr update: fit the exact result of each layer, and certify the fit."""
