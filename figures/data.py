"""The tables of a result folder: all that a figure reads."""

from csp._harness.results.frames import Tables, select

__all__ = ["KEY", "Tables", "select"]

KEY = ["experiment", "run"]
