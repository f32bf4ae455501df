"""Random coherent dyads: the positive-P representation. Read from solver.py down."""
