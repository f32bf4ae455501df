"""Which modes of a lattice are linked."""

from math import isqrt
from typing import Any

import numpy as np

from csp._support import checks as check
from csp._support import memory
from csp._support.errors import suggest

TOPOLOGIES = ("all_to_all", "chain", "ring", "square", "torus")


def links(topology: Any, modes: int, shape: Any) -> tuple[np.ndarray, Any]:
    """The rows (j, k) at which the matrix T is not zero, and its values there."""
    if named := isinstance(topology, str):
        topology = "_".join(topology.lower().replace("-", " ").split())
    if named and topology not in TOPOLOGIES:
        raise ValueError(f"unknown topology {topology!r}; {suggest(topology, TOPOLOGIES)}")
    if shape is not None and not (named and topology in ("square", "torus")):
        raise ValueError("shape applies only to topology 'square' or 'torus'")
    if not named:
        return _given_links(topology, modes)
    if topology == "all_to_all":
        memory.require(80 * modes**2, f"linking all pairs of {modes} modes", "choose another topology")
        return np.argwhere(~np.eye(modes, dtype=bool)), 1.0
    columns = _columns(modes, shape) if topology in ("square", "torus") else modes
    return _neighbours(np.arange(modes).reshape(-1, columns), joined=topology in ("ring", "torus")), 1.0


def _neighbours(sites: np.ndarray, joined: bool) -> np.ndarray:
    """Along a side of two sites, joining the edges adds no second link."""
    found = []
    for grid in (sites, sites.T):
        if joined and len(grid) > 2:
            grid = np.vstack([grid, grid[:1]])
        pairs = np.column_stack([grid[:-1].ravel(), grid[1:].ravel()])
        found += [pairs, pairs[:, ::-1]]
    return np.vstack(found)


def _given_links(topology: Any, modes: int) -> tuple[np.ndarray, np.ndarray]:
    matrix = check.symmetric("topology", _adjacency(topology), conjugate=True)
    if len(matrix) != modes:
        raise ValueError(f"topology has shape {matrix.shape}, but there are {modes} modes")
    return np.argwhere(matrix), matrix[matrix != 0]


def _adjacency(topology: Any) -> Any:
    """In a matrix of True and False, True is a link."""
    matrix = check.dense(topology)
    try:
        return np.asarray(matrix) * 1.0 if np.asarray(matrix).dtype == bool else matrix
    except ValueError:  # ragged rows, which the caller reports
        return matrix


def _columns(modes: int, shape: Any) -> int:
    sides = (isqrt(modes),) * 2 if shape is None else shape
    if np.shape(sides) != (2,) or np.prod([check.integer("shape", side, 1) for side in sides]) != modes:
        raise ValueError(f"a square lattice of {modes} modes needs shape=(rows, columns) with that product")
    return int(sides[1])
