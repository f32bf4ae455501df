"""Inner products of product states: for each pair, a product over the modes of sums over Fock levels.

Bras have shape (N, modes, levels), with an even count of levels. Kets are laid out for the vector units, as
(modes, levels, 2, M): real and imaginary parts apart, and M padded to a multiple of 8. A row of complex
numbers is likewise two real rows.
"""

import numpy as np

from csp._support.compiled import blocks, kernel, run_tasks

_BRAS, _KETS, _ROWS = "c16[:, :, ::1]", "f8[:, :, :, ::1]", "f8[:, :, ::1]"
_BRAS_PER_TASK = 32
_WORTH_THREADS = 2e6


@kernel(f"{_KETS}({_BRAS})")
def as_kets(bras: np.ndarray) -> np.ndarray:
    N, modes, count = bras.shape
    kets = np.zeros((modes, count, 2, (N + 7) // 8 * 8))
    for j in range(modes):
        for n in range(count):
            for k in range(N):
                kets[j, n, 0, k] = bras[k, j, n].real
                kets[j, n, 1, k] = -bras[k, j, n].imag
    return kets


@kernel(f"f8[:, ::1]({_KETS})", reorder=True)
def _weights(kets: np.ndarray) -> np.ndarray:
    """For each mode and pair of levels, the weight that all the kets together have there."""
    out = np.zeros((len(kets), kets.shape[1] // 2))
    for j in range(len(kets)):
        for n in range(kets.shape[1]):
            total = 0.0
            for i in range(kets.shape[3]):
                total += kets[j, n, 0, i] ** 2 + kets[j, n, 1, i] ** 2
            out[j, n // 2] += total
    return out


@kernel(f"void(c16[::1], c16[::1], {_KETS}, f8[:, ::1], i8, {_ROWS}, i8)", reorder=True)
def _mode_sums(
    one: np.ndarray,
    two: np.ndarray,
    kets: np.ndarray,
    weights: np.ndarray,
    mode: int,
    out: np.ndarray,
    row: int,
) -> None:
    """out[row] = sum_n one[n] kets[mode, n], and out[row + 1] likewise for the bra `two`.

    Two bras and two levels a pass halve the memory traffic, which is what limits this loop.
    """
    width = kets.shape[3]
    for i in range(width):
        out[row, 0, i] = out[row, 1, i] = out[row + 1, 0, i] = out[row + 1, 1, i] = 0.0
    for n in range(0, len(one), 2):
        a, b, c, d = one[n], one[n + 1], two[n], two[n + 1]
        size = (a * a.conjugate() + b * b.conjugate() + c * c.conjugate() + d * d.conjugate()).real
        if size * weights[mode, n // 2] < 1e-34:  # these terms are below a tenth of a rounding
            continue
        for i in range(width):
            x, y = kets[mode, n, 0, i], kets[mode, n, 1, i]
            u, v = kets[mode, n + 1, 0, i], kets[mode, n + 1, 1, i]
            out[row, 0, i] += a.real * x - a.imag * y + b.real * u - b.imag * v
            out[row, 1, i] += a.real * y + a.imag * x + b.real * v + b.imag * u
            out[row + 1, 0, i] += c.real * x - c.imag * y + d.real * u - d.imag * v
            out[row + 1, 1, i] += c.real * y + c.imag * x + d.real * v + d.imag * u


@kernel(f"void({_ROWS}, i8, {_ROWS}, i8)")
def _multiply(left: np.ndarray, row: int, right: np.ndarray, other: int) -> None:
    """left[row] *= right[other]."""
    for i in range(left.shape[2]):
        x, y, u, v = left[row, 0, i], left[row, 1, i], right[other, 0, i], right[other, 1, i]
        left[row, 0, i] = x * u - y * v
        left[row, 1, i] = x * v + y * u


@kernel(f"c16[:, ::1]({_BRAS}, {_KETS}, i8)")
def _overlaps(bras: np.ndarray, kets: np.ndarray, count: int) -> np.ndarray:
    out = np.empty((len(bras), count), np.complex128)
    products, factors = np.empty((2, 2, kets.shape[3])), np.empty((2, 2, kets.shape[3]))
    weights = _weights(kets)
    for k in range(0, len(bras), 2):
        partner = min(k + 1, len(bras) - 1)
        _mode_sums(bras[k, 0], bras[partner, 0], kets, weights, 0, products, 0)
        for j in range(1, len(kets)):
            _mode_sums(bras[k, j], bras[partner, j], kets, weights, j, factors, 0)
            _multiply(products, 0, factors, 0)
            _multiply(products, 1, factors, 1)
        for i in range(count):
            out[k, i] = complex(products[0, 0, i], products[0, 1, i])
            out[partner, i] = complex(products[1, 0, i], products[1, 1, i])
    return out


@kernel(f"c16[:, ::1]({_BRAS}, c16[:, ::1], c16[:, ::1], f8[:, ::1], {_KETS})", reorder=True)
def _slopes(bras: np.ndarray, B: np.ndarray, W: np.ndarray, n: np.ndarray, kets: np.ndarray) -> np.ndarray:
    """Running products from both ends leave out one mode without dividing by a factor that may underflow."""
    (N, modes, count), width = bras.shape, kets.shape[3]
    out, lowered = np.empty((N, modes), np.complex128), np.empty(count, np.complex128)
    sums = np.empty((2 * modes, 2, width))  # each mode's factor, then its slope
    running, weights = np.zeros((1, 2, width)), _weights(kets)
    for k in range(N):
        for i in range(W.shape[1]):
            running[0, 0, i], running[0, 1, i] = W[k, i].real, W[k, i].imag
        for j in range(modes):
            photons = B[k, j].real ** 2 + B[k, j].imag ** 2
            inverse = B[k, j] * (1 / photons) if photons >= 1e-40 else 1e20 + 0j
            for i in range(count):  # <beta|a = <beta|n / beta*
                lowered[i] = bras[k, j, i] * (n[j, i] * inverse - B[k, j])
            _mode_sums(bras[k, j], lowered, kets, weights, j, sums, 2 * j)
            _multiply(sums, 2 * j + 1, running, 0)
            _multiply(running, 0, sums, 2 * j)
        for i in range(width):
            running[0, 0, i], running[0, 1, i] = 1.0, 0.0
        for j in range(modes - 1, -1, -1):
            real, imag = 0.0, 0.0
            for i in range(width):
                real += running[0, 0, i] * sums[2 * j + 1, 0, i] - running[0, 1, i] * sums[2 * j + 1, 1, i]
                imag += running[0, 0, i] * sums[2 * j + 1, 1, i] + running[0, 1, i] * sums[2 * j + 1, 0, i]
            out[k, j] = complex(real, imag)
            _multiply(running, 0, sums, 2 * j)
    return out


def overlaps(bras: np.ndarray, kets: np.ndarray, count: int) -> np.ndarray:
    """<bra_k|ket_l> for the first `count` kets."""
    if (operations := len(bras) * kets.size / 8) < _WORTH_THREADS:
        return _overlaps(bras, kets, count)
    tasks = blocks(len(bras), _BRAS_PER_TASK)
    return np.vstack(run_tasks(lambda rows: _overlaps(bras[rows], kets, count), tasks, operations))


def slopes(bras: np.ndarray, B: np.ndarray, W: np.ndarray, n: np.ndarray, kets: np.ndarray) -> np.ndarray:
    """out[k, j] = sum_l W_kl <B_k|(a_j - B_kj)|ket_l>, for the bras of the coherent states B on levels n."""
    if (operations := len(bras) * kets.size / 4) < _WORTH_THREADS:
        return _slopes(bras, B, W, n, kets)

    def work(rows: slice) -> np.ndarray:
        return _slopes(bras[rows], B[rows], W[rows], n, kets)

    return np.vstack(run_tasks(work, blocks(len(bras), _BRAS_PER_TASK), operations))
