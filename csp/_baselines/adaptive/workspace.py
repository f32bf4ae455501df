"""The memory in which the kernels work."""

import numpy as np

from csp._baselines.adaptive.records import STAGES, VECTORS, Room, Scratch, Space
from csp._baselines.adaptive.rules import Tables
from csp._support.simd import panels
from csp._support.simd.lanes import LANES


def workspace(tables: Tables, space: Space, mixed: bool, length: int, threads: int) -> tuple[Scratch, Room]:
    """For unknowns of this `length`."""
    size, count, rules = space.size, len(space.states), tables.rules
    most, side = size * int(rules.jump_lines[0]) + 1, -(-size // LANES) * LANES if mixed else 1
    rows, vectors = _rows(2 * threads, side), _rows(VECTORS, length)
    lines = _rows(len(rules.line_shift), count)
    scratch = Scratch(
        z=np.zeros(2 * tables.modes + 2 * tables.signals, complex),
        coefficients=np.zeros(len(rules.channels), complex),
        lines=lines.reshape(len(lines), -1),
        line_panels=lines,
        starts=np.zeros(size + 1, np.int64),
        columns=np.empty(most, np.int64),
        entries=np.empty(most, complex),
        rho=panels.zeros(side, side),
        product=panels.zeros(side, side),
        rows=rows,
        flat_rows=rows.reshape(2 * threads, -1),
        strides=np.arange(0, side * LANES, LANES, dtype=np.uint32)[None],
    )
    small = np.empty(STAGES), np.empty(size), np.empty(count), np.zeros((2, count))
    return scratch, Room(vectors, vectors.reshape(VECTORS, -1), *small)


def _rows(count: int, length: int) -> np.ndarray:
    """Vectors of zeros, each cut into lanes."""
    return panels.zeros(-(-length // LANES), count * LANES)
