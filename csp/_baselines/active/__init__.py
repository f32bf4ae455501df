"""The state behind fock_active: a few Fock modes in a rotated basis, and the gates on them."""
