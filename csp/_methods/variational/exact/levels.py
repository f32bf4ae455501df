"""Fock vectors of coherent states on a window of levels, accurate to rounding at any brightness.

The vectors of all branches are one matrix in panels: a column for each, with the rows of each mode in turn.
"""

import math

import numpy as np

from csp._methods.variational.exact.windows import log_poisson
from csp._support import memory
from csp._support.compiled import exponentiate, inlined, kernel
from csp._support.simd.lanes import LANES, Lanes, add_product, constant, load, multiply, store, subtract
from csp._support.simd.panels import PANELS, empty, zeros

_FEW_LEVELS = 100  # a window of at most this many, from level 0, is filled by one recurrence
_RUN = 8  # others start it afresh after this many rows, since it cannot rise from an underflow


class Levels:
    """Row i of a vector holds level n[i], and mode j has the rows from starts[j] up to starts[j + 1]."""

    def __init__(self, window: np.ndarray) -> None:
        self.window, self.starts = window, _starts(window)
        self._require_memory(1)
        self._tables = _tables(window, self.starts)
        self.n = self._tables[0]

    def rows(self, mode: int) -> slice:
        return slice(self.starts[mode], self.starts[mode + 1])

    def vectors(self, A: np.ndarray) -> np.ndarray:
        """<n|A_kj>."""
        self._require_memory(len(A))
        return _vectors(A, self.starts, self._tables)

    def _require_memory(self, branches: int) -> None:
        """For three sets of vectors in whole panels: the target's, a fit's and a trial's."""
        rows, columns = self.starts.item(-1), math.ceil(branches / LANES) * LANES
        if not memory.fits(size := 3 * 16 * rows * columns):
            memory.require(size, f"a Fock window of {rows} levels", "use fewer branches, or fock_displaced")


@kernel("i8[::1](i8[:, ::1])")
def _starts(window: np.ndarray) -> np.ndarray:
    starts = np.zeros(window.shape[1] + 1, np.int64)
    for j in range(window.shape[1]):
        low, high, stride = window[0, j], window[1, j], window[2, j]
        starts[j + 1] = starts[j] + max((high - low + stride - 1) // stride, 2)
    return starts


@inlined
def _is_dim(n: np.ndarray, first: int, last: int) -> bool:
    """Whether these rows are the lowest few levels."""
    return last - first <= _FEW_LEVELS and n[last - 1] == last - first - 1


@inlined
def _reference(n: np.ndarray, first: int, last: int) -> float:
    """The photon number r^2 in the middle of a window."""
    return (n[first] + n[last - 1]) / 2


@kernel("f8[:, ::1](i8[:, ::1], i8[::1])")
def _tables(window: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """For each row: its level n, log <n|r>, and <n|r> over that of the row before.

    A dim window takes r = 1 and needs no logs.
    """
    tables = np.zeros((3, starts[-1]))
    n, logs, rises = tables[0], tables[1], tables[2]
    for j, stride in enumerate(window[2]):
        first, last = starts[j], starts[j + 1]
        for row in range(first, last):
            n[row] = window[0, j] + stride * (row - first)
        if _is_dim(n, first, last):
            for row in range(first + 1, last):
                rises[row] = 1 / math.sqrt(n[row])
            continue
        for row in range(first, last):  # each sampled level stands for `stride` levels
            logs[row] = 0.5 * (log_poisson(n[row], _reference(n, first, last)) + math.log(stride))
        for row in range(first + 1, last):
            rises[row] = math.exp(logs[row] - logs[row - 1])
    return tables


@inlined
def not_vacuum(alpha: complex) -> complex:
    """The same state to rounding, but one that we can divide by."""
    return alpha if alpha.real**2 + alpha.imag**2 >= 1e-40 else 1e-20 + 0j


@inlined
def _fill(
    out: np.ndarray, panel: int, first: int, last: int, start: Lanes, ratio: Lanes, rises: np.ndarray
) -> None:
    """Each row is the one before times ratio = (alpha/r)^stride, and times its rise."""
    amplitude, tiny = start, constant(1e-50 + 1e-50j)
    store(out, panel, first, amplitude)
    for row in range(first + 1, last):
        factor = multiply(ratio, constant(rises[row]))
        # Adding and removing `tiny` rounds far smaller numbers to zero. Subnormal ones would be slow.
        amplitude = subtract(add_product(tiny, amplitude, factor), tiny)
        store(out, panel, row, amplitude)


@inlined
def _anchors(alphas: np.ndarray, n: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """<n|alpha> = <n|r> (alpha/r)^n exp((r^2 - |alpha|^2)/2) on every _RUN-th level; then the ratio."""
    count, reference, stride = (len(n) + _RUN - 1) // _RUN, _reference(n, 0, len(n)), n[1] - n[0]
    out = zeros(count + 1, LANES)
    x, y = np.empty((len(alphas), count + 1)), np.empty((len(alphas), count + 1))
    for lane in range(len(alphas)):
        alpha = not_vacuum(alphas[lane])
        brightness = (alpha.real**2 + alpha.imag**2) / reference
        growth, offset = 0.5 * math.log(brightness), 0.5 * reference * (1 - brightness)
        angle = math.atan2(alpha.imag, alpha.real)
        for i in range(count):
            x[lane, i], y[lane, i] = logs[i * _RUN] + n[i * _RUN] * growth + offset, n[i * _RUN] * angle
        # Past exp(100) for each row, the anchors have underflowed; an infinite ratio would make them nan.
        x[lane, count], y[lane, count] = min(stride * growth, 100), stride * angle
    exponentiate(x.ravel(), y.ravel(), x.size)
    for lane in range(len(alphas)):
        for i in range(count + 1):
            out[0, i, lane] = complex(x[lane, i], y[lane, i])
    return out


@kernel(f"{PANELS}(c16[:, ::1], i8[::1], f8[:, ::1])")
def _vectors(A: np.ndarray, starts: np.ndarray, tables: np.ndarray) -> np.ndarray:
    n, logs, rises = tables[0], tables[1], tables[2]
    out = empty(len(n), len(A))
    for panel in range(len(out)):
        branches, seeds = A[panel * LANES : (panel + 1) * LANES], zeros(2, LANES)
        for j in range(A.shape[1]):
            first, last = starts[j], starts[j + 1]
            if _is_dim(n, first, last):
                for lane in range(len(branches)):
                    alpha = seeds[0, 1, lane] = not_vacuum(branches[lane, j])
                    seeds[0, 0, lane] = math.exp(-0.5 * (alpha.real**2 + alpha.imag**2))
                _fill(out, panel, first, last, load(seeds, 0, 0), load(seeds, 0, 1), rises)
                continue
            anchors = _anchors(branches[:, j], n[first:last], logs[first:last])
            ratio = load(anchors, 0, (last - first + _RUN - 1) // _RUN)
            for i, row in enumerate(range(first, last, _RUN)):
                _fill(out, panel, row, min(row + _RUN, last), load(anchors, 0, i), ratio, rises)
    return out
