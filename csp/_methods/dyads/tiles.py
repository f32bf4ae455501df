"""The order in which a step visits the modes, so that a large lattice stays in the processor's cache.

A Runge-Kutta stage on a tile of modes needs the stage before on the tiles that are linked to it. So the four
stages can sweep the lattice together, a few rows apart, and trial states need room for those rows alone.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

_TILE = 64  # modes
STAGES = 4


class Sweep(NamedTuple):
    visits: np.ndarray  # rows of: the stage, the first mode, the mode past the last, and the first's place
    places: np.ndarray  # of each mode among the trial states
    room: int  # the number of places


def sweep_of(links: Any) -> Sweep:
    """`links` is a sparse matrix with an entry wherever one mode's drift depends on another."""
    modes, near = links.shape[0], _linked_tiles(links)
    reached = [-1] * len(near)  # the last stage of each tile
    waiting = [len(tiles) for tiles in near]  # the tiles that still need its trial states
    homes, free, visits = np.zeros(len(near), int), list(range(len(near)))[::-1], []

    def visit(stage: int, tile: int) -> None:
        if reached[tile] >= stage:
            return
        if stage:
            for other in near[tile]:
                visit(stage - 1, other)
        else:
            homes[tile] = free.pop()
        reached[tile] = stage
        visits.append((stage, _TILE * tile, min(_TILE * (tile + 1), modes), _TILE * homes[tile]))

    for tile, others in enumerate(near):
        visit(STAGES - 1, tile)
        for other in others:
            waiting[other] -= 1
            if not waiting[other]:
                free.append(homes[other])
    places = (_TILE * homes[:, None] + np.arange(_TILE)).ravel()[:modes]
    return Sweep(np.array(visits), places, int(places.max()) + 1)


def _linked_tiles(links: Any) -> list[list[int]]:
    """Each tile is among its own."""
    rows, columns = (index // _TILE for index in links.nonzero())
    count = -(-links.shape[0] // _TILE)
    linked = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(count, count))
    return list((linked + linked.T + sparse.eye_array(count)).tolil().rows)
