"""Number states that are added as the state reaches them. Read solver.py first."""
