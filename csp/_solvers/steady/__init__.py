"""The public questions about a steady state, and their results."""
