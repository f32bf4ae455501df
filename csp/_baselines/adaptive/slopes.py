"""The rate of change of a ket, and of the lower half of a density matrix.

Each kernel does one of `parts` equal parts of its work, so that threads can share it.
"""

import numpy as np

from csp._baselines.adaptive.records import Numbers, Rules, Scratch, Space, compiled
from csp._support.compiled import inlined
from csp._support.simd.gathers import gather
from csp._support.simd.lanes import LANES, add_product, conjugate, constant, load, store

_WIDE = np.uint64(LANES)  # an unsigned index needs no check for a negative value


@compiled
def of_ket(scratch: Scratch, ket: Numbers, energy: float, out: Numbers, part: int, parts: int) -> None:
    """(G + i energy) ket."""
    starts, columns, entries, size = scratch.starts, scratch.columns, scratch.entries, len(scratch.starts) - 1
    for row in range(np.uint64(size * part // parts), np.uint64(size * (part + 1) // parts)):
        total = complex(-energy * ket[row].imag, energy * ket[row].real)
        for k in range(np.uint64(starts[row]), np.uint64(starts[row + np.uint64(1)])):
            total += entries[k] * ket[np.uint64(columns[k])]
        out[row] = total


@inlined
def _rows(size: int, part: int, parts: int) -> range:
    """Of a triangle, in equal areas."""
    return range(int(size * np.sqrt(part / parts)), int(size * np.sqrt((part + 1) / parts)))


@compiled
def unfold(scratch: Scratch, half: Numbers, part: int, parts: int) -> None:
    """All of rho, in panels of LANES columns: one panel stays in the fastest cache while G acts on it."""
    rho = scratch.rho
    for signed in _rows(len(scratch.starts) - 1, part, parts):
        i, first = np.uint64(signed), np.uint64(signed * (signed + 1) // 2)
        for j in range(i):
            value = half[first + j]
            rho[j // _WIDE, i, j % _WIDE] = value
            rho[i // _WIDE, j, i % _WIDE] = value.conjugate()
        rho[i // _WIDE, i, i % _WIDE] = half[first + i].real


@compiled
def multiply(scratch: Scratch, part: int, parts: int) -> None:
    """G rho."""
    starts, columns, entries = scratch.starts, scratch.columns, scratch.entries
    rho, product = scratch.rho, scratch.product
    for panel in range(len(rho) * part // parts, len(rho) * (part + 1) // parts):
        for row in range(len(starts) - 1):
            total = constant(0)
            for k in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                total = add_product(total, constant(entries[k]), load(rho, panel, columns[k]))
            store(product, panel, row, total)


@compiled
def fold(rules: Rules, space: Space, scratch: Scratch, out: Numbers, part: int, parts: int) -> None:
    """The lower half of G rho + (G rho)^dag + sum L rho L^dag."""
    rho, product, lines, rows = scratch.rho, scratch.product, scratch.lines, scratch.rows
    begins, shift, source = rules.jump_lines, rules.line_shift, space.source
    own, moved, flat = (
        2 * part,
        2 * part + 1,
        scratch.flat_rows[2 * part],
    )  # a row of the sum, and one of L rho
    for i in _rows(space.size, part, parts):
        panels, column = i // LANES + 1, i // LANES * product.shape[1] * LANES + i % LANES
        for panel in range(panels):
            mirror = conjugate(gather(product, column, scratch.strides, 0, panel))
            store(rows, own, panel, add_product(load(product, panel, i), constant(1), mirror))
        for jump in range(len(begins) - 1):
            empty = True
            for e in range(begins[jump], begins[jump + 1]):
                if lines[e, i] != 0:
                    factor, origin = constant(lines[e, i]), source[shift[e], i]
                    for panel in range(len(rho)):
                        before = constant(0) if empty else load(rows, moved, panel)
                        store(rows, moved, panel, add_product(before, factor, load(rho, panel, origin)))
                    empty = False
            for f in range(begins[jump], begins[jump + (not empty)]):
                for panel in range(panels):
                    entries = gather(rows, moved * len(flat), source, shift[f], panel)
                    factors = conjugate(load(scratch.line_panels, f, panel))
                    store(rows, own, panel, add_product(load(rows, own, panel), factors, entries))
        first = np.uint64(i * (i + 1) // 2)
        for j in range(np.uint64(i + 1)):
            out[first + j] = flat[j]
