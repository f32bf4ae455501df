"""What csp is measured against. These solvers take gate data from csp and none of its numerics."""
