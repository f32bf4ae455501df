"""Our own rivals to coherent sums. They share no numerics with `_methods` or with `references`."""
