"""`python -m csp` is the `csp` command."""

from csp._harness.cli import main

main()
