"""Inner products of product states: for each pair, a product over the modes of sums over Fock levels.

Bras have shape (N, modes, levels). Kets are laid out for the vector units, as (modes, levels, 2, M) with
real and imaginary parts apart, and with the levels padded to an even count and M to a multiple of 8.
"""

import numpy as np

from csp._support.compiled import blocks, kernel, run_tasks

_BRAS, _KETS = "c16[:, :, ::1]", "f8[:, :, :, ::1]"
_ROWS_PER_TASK = 32


@kernel(f"{_KETS}({_BRAS})")
def as_kets(bras: np.ndarray) -> np.ndarray:
    N, modes, count = bras.shape
    kets = np.zeros((modes, count + count % 2, 2, (N + 7) // 8 * 8))
    for j in range(modes):
        for k in range(N):
            for n in range(count):
                kets[j, n, 0, k], kets[j, n, 1, k] = bras[k, j, n].real, -bras[k, j, n].imag
    return kets


@kernel(f"void(c16[::1], {_KETS}, i8, f8[:, :, ::1], i8)")
def _mode_sums(bra: np.ndarray, kets: np.ndarray, mode: int, out: np.ndarray, row: int) -> None:
    """out[row, :, l] = sum_n bra[n] kets[mode, n, :, l]. Two levels a pass halve the traffic to `out`."""
    width = kets.shape[3]
    for i in range(width):
        out[row, 0, i], out[row, 1, i] = 0.0, 0.0
    for n in range(0, len(bra), 2):
        a, b = bra[n], bra[n + 1] if n + 1 < len(bra) else 0j
        if abs(a.real) + abs(a.imag) + abs(b.real) + abs(b.imag) < 1e-18:
            continue  # far below rounding; in a wide model most branches are dim in most modes
        for i in range(width):
            x, y = kets[mode, n, 0, i], kets[mode, n, 1, i]
            u, v = kets[mode, n + 1, 0, i], kets[mode, n + 1, 1, i]
            out[row, 0, i] += a.real * x - a.imag * y + (b.real * u - b.imag * v)
            out[row, 1, i] += a.real * y + a.imag * x + (b.real * v + b.imag * u)


@kernel("void(f8[:, :, ::1], i8, f8[:, :, ::1], i8)")
def _multiply(left: np.ndarray, row: int, right: np.ndarray, other: int) -> None:
    """left[row] *= right[other], for complex rows held as two real ones."""
    for i in range(left.shape[2]):
        x, y, u, v = left[row, 0, i], left[row, 1, i], right[other, 0, i], right[other, 1, i]
        left[row, 0, i], left[row, 1, i] = x * u - y * v, x * v + y * u


@kernel(f"c16[:, ::1]({_BRAS}, {_KETS}, i8)")
def _overlaps(bras: np.ndarray, kets: np.ndarray, count: int) -> np.ndarray:
    out = np.empty((len(bras), count), np.complex128)
    product, factor = np.empty((1, 2, kets.shape[3])), np.empty((1, 2, kets.shape[3]))
    for k in range(len(bras)):
        _mode_sums(bras[k, 0], kets, 0, product, 0)
        for j in range(1, len(kets)):
            _mode_sums(bras[k, j], kets, j, factor, 0)
            _multiply(product, 0, factor, 0)
        for i in range(count):
            out[k, i] = complex(product[0, 0, i], product[0, 1, i])
    return out


@kernel(f"c16[:, ::1]({_BRAS}, c16[:, ::1], c16[:, ::1], f8[:, ::1], {_KETS})", reorder=True)
def _slopes(bras: np.ndarray, B: np.ndarray, W: np.ndarray, n: np.ndarray, kets: np.ndarray) -> np.ndarray:
    """Running products from both ends leave out one mode without dividing by a factor that may underflow."""
    (N, modes, count), width = bras.shape, kets.shape[3]
    out, lowered = np.empty((N, modes), np.complex128), np.empty(count, np.complex128)
    factors, before = np.empty((modes, 2, width)), np.zeros((modes, 2, width))
    after, slope = np.empty((1, 2, width)), np.empty((1, 2, width))
    for k in range(N):
        for i in range(W.shape[1]):
            before[0, 0, i], before[0, 1, i] = W[k, i].real, W[k, i].imag
        for j in range(modes):
            _mode_sums(bras[k, j], kets, j, factors, j)
            if j + 1 < modes:
                for i in range(width):
                    x, y, u, v = before[j, 0, i], before[j, 1, i], factors[j, 0, i], factors[j, 1, i]
                    before[j + 1, 0, i], before[j + 1, 1, i] = x * u - y * v, x * v + y * u
        for i in range(width):
            after[0, 0, i], after[0, 1, i] = 1.0, 0.0
        for j in range(modes - 1, -1, -1):
            photons = B[k, j].real ** 2 + B[k, j].imag ** 2
            inverse = B[k, j] * (1 / photons) if photons >= 1e-40 else 1e20 + 0j
            for i in range(count):  # <beta|a = <beta|n / beta*
                lowered[i] = bras[k, j, i] * (n[j, i] * inverse - B[k, j])
            _mode_sums(lowered, kets, j, slope, 0)
            _multiply(slope, 0, after, 0)
            real, imag = 0.0, 0.0
            for i in range(width):
                real += before[j, 0, i] * slope[0, 0, i] - before[j, 1, i] * slope[0, 1, i]
                imag += before[j, 0, i] * slope[0, 1, i] + before[j, 1, i] * slope[0, 0, i]
            out[k, j] = complex(real, imag)
            _multiply(after, 0, factors, j)
    return out


def overlaps(bras: np.ndarray, kets: np.ndarray, count: int) -> np.ndarray:
    """<bra_k|ket_l> for the first `count` kets."""
    if (operations := len(bras) * kets.size / 8) < 2e6:
        return _overlaps(bras, kets, count)
    tasks = blocks(len(bras), _ROWS_PER_TASK)
    return np.vstack(run_tasks(lambda rows: _overlaps(bras[rows], kets, count), tasks, operations))


def slopes(bras: np.ndarray, B: np.ndarray, W: np.ndarray, n: np.ndarray, kets: np.ndarray) -> np.ndarray:
    """out[k, j] = sum_l W_kl <B_k|(a_j - B_kj)|ket_l>, for the bras of the coherent states B on levels n."""
    if (operations := len(bras) * kets.size / 4) < 2e6:
        return _slopes(bras, B, W, n, kets)
    tasks = blocks(len(bras), _ROWS_PER_TASK)
    return np.vstack(
        run_tasks(lambda rows: _slopes(bras[rows], B[rows], W[rows], n, kets), tasks, operations)
    )
