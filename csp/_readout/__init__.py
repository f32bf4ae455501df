"""Numbers and shots from a coherent sum."""
