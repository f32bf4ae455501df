"""The registry of solvers, and the public calls that run them."""
