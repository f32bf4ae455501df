"""Jobs that measure the library itself. Each module's `measure` gives the rows of one table."""
