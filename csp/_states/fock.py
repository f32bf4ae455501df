"""Coherent states in the Fock basis, in forms that hold for bright states."""

import numpy as np
from scipy.special import gammaln, xlogy

_BRIGHT = 1000  # below it, the plain formula for a Poisson weight keeps twelve digits


def log_poisson(n: np.ndarray, photons: np.ndarray) -> np.ndarray:
    """log(photons^n exp(-photons)/n!)."""
    if np.max(n, initial=0) >= _BRIGHT:
        return precise_log_poisson(n, photons).astype(float)
    return xlogy(n, photons) - photons - gammaln(n + 1.0)


def precise_log_poisson(n: np.ndarray, photons: np.ndarray) -> np.ndarray:
    """The same in the precision of `photons`, with no large terms that cancel.

    It is n (log(1 + t) - t) with t = photons/n - 1, plus the value at photons = n from Stirling's series.
    """
    count = np.maximum(n, 1).astype(float)
    series = 1 / (12 * count) - 1 / (360 * count**3) + 1 / (1260 * count**5) - 1 / (1680 * count**7)
    direct = count * np.log(count) - count - gammaln(count + 1)
    at_mean = np.where(count < 20, direct, -0.5 * np.log(2 * np.pi * count) - series)
    t = (photons - count) / count
    with np.errstate(divide="ignore"):
        logarithm = np.where(t < -0.5, np.log(photons / count), np.log1p(t))
    return np.where(n == 0, -photons, at_mean + count * (logarithm - t))


def log_fock_amplitude(n: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """log <n|alpha>."""
    return 0.5 * log_poisson(n, abs(alpha) ** 2) + 1j * (n * np.angle(alpha))


def window(photons: np.ndarray, log_tail: float) -> tuple[np.ndarray, np.ndarray]:
    """Levels [low, high) that leave a Poisson weight of at most exp(-log_tail) on either side.

    Chernoff: the weight from n outwards is at most exp(-h), h = n log(n/photons) - n + photons. As h is
    convex, Newton's method from Bernstein's safe estimate stays on the safe side.
    """
    photons = np.maximum(photons, 1e-100)
    reach = np.sqrt(2 * photons * log_tail)
    high = photons + reach + 2 * log_tail / 3
    for _ in range(3):
        slope = np.log(high / photons)
        high = (high - photons + log_tail) / slope
    return np.maximum(photons - reach, 0).astype(np.int64), np.ceil(high).astype(np.int64) + 1


def kerr_phases(kappa: float | np.ndarray, n: np.ndarray) -> np.ndarray:
    """exp(i kappa n^2). Splitting kappa keeps the large product exact up to n = 23,000."""
    leading = np.float32(kappa).astype(float)
    squares = np.square(n, dtype=float)
    return np.exp(1j * (leading * squares)) * np.exp(1j * ((kappa - leading) * squares))


def displacement(shift: complex, rows: np.ndarray, count: int) -> np.ndarray:
    """<n|D(shift)|k> for each n in `rows` and k below `count`."""
    rows, columns = np.asarray(rows), np.arange(count)
    if not shift:
        return (rows[:, None] == columns).astype(complex)
    size = abs(shift)
    matrix = _below_diagonal(size, rows, count)
    if (low := rows < count).any():  # <n|D|k> = (-1)^(k - n) <k|D|n> for a real shift
        mirror = _below_diagonal(size, columns, int(rows[low].max()) + 1)[:, rows[low]].T
        gaps = columns - rows[low, None]
        matrix[low] = np.where(gaps > 0, mirror * (-1.0) ** gaps, matrix[low])
    return matrix * np.exp(1j * np.angle(shift) * (rows[:, None] - columns))


def _below_diagonal(shift: float, rows: np.ndarray, count: int) -> np.ndarray:
    """d_k = <n|D(shift)|k> for k <= n, where the recurrence below is stable, and zero elsewhere.

    n D = D (a^dag + shift)(a + shift) gives shift sqrt(k + 1) d_(k+1) = (n - k - shift^2) d_k - shift sqrt(k)
    d_(k-1). Each row keeps its scale apart, as a logarithm, since d_0 may underflow where d_k does not.
    """
    shift = max(shift, 1e-100)
    scale = 0.5 * log_poisson(rows, np.array(shift**2))
    before, now, out = np.zeros(len(rows)), np.ones(len(rows)), np.zeros((len(rows), count))
    for k in range(count):
        out[:, k] = now * np.exp(np.where(k <= rows, scale, -np.inf))
        following = ((rows - k - shift**2) * now - shift * np.sqrt(k) * before) / (shift * np.sqrt(k + 1))
        size = np.hypot(now, following)
        before, now, scale = now / size, following / size, scale + np.log(size)
    return out
