"""Initial states factor by factor, so that a number state is never expanded into coherent branches."""

from functools import reduce
from math import prod

import numpy as np

from csp._interface import hamiltonians
from csp._interface.solver import Branches, CoherentSum, factors


def squared_norm(state: CoherentSum) -> float:
    """<psi|psi> of the uncut state."""
    return prod(hamiltonians.squared_norm(*part) for part in factors(state) if isinstance(part, Branches))


def placed(state: CoherentSum) -> list[tuple[range, int | Branches]]:
    """Each factor with the modes that it covers."""
    found, start = [], 0
    for factor in factors(state):
        width = factor.A.shape[1] if isinstance(factor, Branches) else 1
        found.append((range(start, start + width), factor))
        start += width
    return found


def factor_ket(factor: int | Branches, levels: int) -> np.ndarray:
    """One factor on `levels` levels for each of its modes, flattened with the first mode slowest."""
    if not isinstance(factor, Branches):
        return (np.arange(levels) == factor).astype(complex)
    branches = zip(factor.c, hamiltonians.coherent_levels(factor.A, levels), strict=True)
    return np.asarray(sum(c * reduce(np.kron, modes) for c, modes in branches))
