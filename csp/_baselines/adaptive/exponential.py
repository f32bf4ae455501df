"""Krogstad's exponential method of order 4, for a density matrix.

High levels turn and decay fast and hold little, yet they set an explicit method's step. Here the diagonal
of the equation, D_ij = G_ii + conj(G_jj), is exact. With f the whole slope, z = h D, and the functions
phi_k(z) = sum_n z^n/(n + k)!, a stage Y leaves the remainder d = f(Y) - f(y) - D (Y - y), and

    Y2 = y + h phi_1(z/2) f(y)/2            Y3 = Y2 + h phi_2(z/2) d2
    Y4 = Euler + 2 h phi_2(z) d3            Euler = y + h phi_1(z) f(y)
    y(t + h) = Euler + h (2 phi_2 - 4 phi_3)(d2 + d3) + h (4 phi_3 - phi_2) d4.
"""

import numpy as np

from csp._baselines.adaptive.records import END, START, TRIAL, NumberRows, Panels, compiled
from csp._support.compiled import inlined
from csp._support.simd.lanes import Lanes, add_product, constant, load, multiply, store, subtract

# The slopes of the stages go to the vectors from FIRST to END. The other vectors hold these.
_D, _OF_SLOPE_2, _OF_D2, _OF_SLOPE, _OF_D3, _OF_BOTH, _OF_D4, _BOTH, FIRST = range(1, 10)
EULER, FOURTH, LAST = range(END + 1, END + 4)


@inlined
def _phis(w: complex, exponential: complex) -> tuple[complex, complex, complex]:
    square = w.real**2 + w.imag**2
    if square < 0.01:
        third = 1 / 6 + w * (1 / 24 + w * (1 / 120 + w * (1 / 720 + w * (1 / 5040 + w * (1 / 40320)))))
        second = 0.5 + w * third
        return 1 + w * second, second, third
    inverse = complex(w.real / square, -w.imag / square)
    first = (exponential - 1) * inverse
    second = (first - 1) * inverse
    return first, second, (second - 0.5) * inverse


@inlined
def _set_entry(flat: np.ndarray, k: int, D: complex, e: complex, h: float) -> None:
    """`e` is exp(h D/2). The functions of z follow from those of z/2."""
    first, second, third = _phis(0.5 * h * D, e)
    whole_2 = 0.25 * h * (e * second + first + second)
    whole_3 = 0.125 * h * (e * third + 0.5 * first + second + third)
    flat[_D, k], flat[_OF_SLOPE_2, k], flat[_OF_D2, k] = D, 0.5 * h * first, h * second
    flat[_OF_SLOPE, k], flat[_OF_D3, k] = 0.5 * h * (e + 1) * first, 2 * whole_2
    flat[_OF_BOTH, k], flat[_OF_D4, k] = 2 * whole_2 - 4 * whole_3, 4 * whole_3 - whole_2


@compiled
def set_factors(flat: NumberRows, lines: NumberRows, head: int, size: int, h: float) -> None:
    """For steps of length h. The `head` of the unknowns, which is the frame, has no diagonal part."""
    for k in range(head):
        _set_entry(flat, k, 0j, 1 + 0j, h)
    for i in range(size):
        flat[LAST, i] = np.exp(0.5 * h * lines[0, i])
    for i in range(size):
        for j in range(i + 1):
            D, e = lines[0, i] + lines[0, j].conjugate(), flat[LAST, i] * flat[LAST, j].conjugate()
            _set_entry(flat, head + i * (i + 1) // 2 + j, D, e, h)


@inlined
def _plus(total: Lanes, vectors: np.ndarray, factor: int, row: int, value: Lanes) -> Lanes:
    return add_product(total, load(vectors, factor, row), value)


@compiled
def mix(vectors: Panels, stage: int, part: int, parts: int) -> None:
    """Put this stage's Y in TRIAL. After the last, leave measures of error in EULER, FOURTH and LAST."""
    for row in range(vectors.shape[1] * part // parts, vectors.shape[1] * (part + 1) // parts):
        y, slope, Y = load(vectors, START, row), load(vectors, 0, row), load(vectors, TRIAL, row)
        if stage == FIRST:
            store(vectors, TRIAL, row, _plus(y, vectors, _OF_SLOPE_2, row, slope))
            continue
        d = _plus(subtract(load(vectors, stage - 1, row), slope), vectors, _D, row, subtract(y, Y))
        if stage == FIRST + 1:
            store(vectors, TRIAL, row, _plus(Y, vectors, _OF_D2, row, d))
            store(vectors, _BOTH, row, d)
        elif stage == FIRST + 2:
            euler = _plus(y, vectors, _OF_SLOPE, row, slope)
            store(vectors, TRIAL, row, _plus(euler, vectors, _OF_D3, row, d))
            store(vectors, _BOTH, row, add_product(load(vectors, _BOTH, row), constant(1), d))
            store(vectors, EULER, row, euler)
        elif stage == END:
            end = _plus(load(vectors, EULER, row), vectors, _OF_BOTH, row, load(vectors, _BOTH, row))
            store(vectors, TRIAL, row, _plus(end, vectors, _OF_D4, row, d))
            store(vectors, FOURTH, row, Y)
            store(vectors, LAST, row, d)
        else:
            store(vectors, EULER, row, subtract(Y, load(vectors, EULER, row)))
            store(vectors, FOURTH, row, subtract(Y, load(vectors, FOURTH, row)))
            store(
                vectors,
                LAST,
                row,
                multiply(load(vectors, _OF_D4, row), subtract(d, load(vectors, LAST, row))),
            )
