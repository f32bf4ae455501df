"""The Wigner function of one mode, from its density matrix or its covariances."""

from math import lgamma

import numpy as np

from csp._states.basis_states import BasisState
from csp._states.gaussian import GaussianState
from csp._support.compiled import blocks, kernel, run_tasks
from csp._support.errors import TooLargeError, warn_of_rounding

FAR = 1e12  # no state reaches this far, and squares of it cannot overflow
MAX_TERMS = 3e11  # about ten minutes
_HUGE = 1e100


def _offsets(centre: complex, x: np.ndarray, p: np.ndarray) -> np.ndarray:
    """alpha - centre at each point of the grid."""
    return (np.clip(x, -FAR, FAR) + 1j * np.clip(p, -FAR, FAR)[:, None]) / np.sqrt(2) - centre


def of_gaussian(state: GaussianState, x: np.ndarray, p: np.ndarray) -> np.ndarray:
    """Along the axes of squeezing, the quadratures have the variances N + 1/2 +- |M|."""
    N, M = state._entries(0, 0)
    wide = N.real + 0.5 + abs(M)
    narrow = max(N.real + 0.5 - abs(M), 0.25 / wide)  # only rounding can break the uncertainty relation
    turned = _offsets(state.alpha[0], x, p) * np.exp(-0.5j * np.angle(M))
    height = 1 / (2 * np.pi * np.sqrt(wide * narrow))
    warn_of_rounding("the Wigner function", height, 1e-16 * height * wide / narrow)
    return height * np.exp(-(turned.real**2) / wide - turned.imag**2 / narrow)


def of_levels(state: BasisState, x: np.ndarray, p: np.ndarray) -> np.ndarray:
    """W(alpha) = Tr(rho D(2 alpha) (-1)^n)/pi."""
    rho = state._reduced(0)
    levels = 1 + int(np.flatnonzero(rho.any(axis=0))[-1])
    shifts = 2 * _offsets(state.centres[0], x, p).ravel()
    near = np.flatnonzero(abs(shifts) < 2 * np.sqrt(levels) + 15)  # past the turning point, W vanishes
    if levels**2 * len(near) > MAX_TERMS:
        raise TooLargeError(f"{levels} levels on {len(x)} x {len(p)} points would take too long; use fewer")
    rho, W = np.array(rho[:levels, :levels], complex, order="C"), np.zeros(len(shifts))
    tasks = [near[block] for block in blocks(len(near), 256)]
    sums = run_tasks(lambda task: _laguerre_sums(rho, shifts[task]), tasks, rho.size * len(near))
    W[near] = np.concatenate([np.zeros(0), *sums]) / np.pi
    return W.reshape(len(p), len(x))


@kernel("f8[::1](c16[:, ::1], c16[::1])")
def _laguerre_sums(rho: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """sum_nk (-1)^n rho[n, n + k] <n + k|D(shift)|n> and its conjugate.

    Along each diagonal k the elements obey Laguerre's recurrence, which is stable upwards. Their scale is
    kept apart, as a logarithm, since the first may underflow where later ones do not.
    """
    out, squares = np.zeros(len(shifts)), np.maximum(np.abs(shifts) ** 2, 1e-300)
    logs, angles = np.log(squares), np.angle(shifts)
    for k in range(len(rho)):
        scale = (k * logs - squares - lgamma(k + 1)) / 2
        before, now, total = np.zeros(len(out)), np.ones(len(out)), np.zeros(len(out), np.complex128)
        for n in range(len(rho) - k):
            entry = rho[n, n + k] * (1 - 2 * (n % 2))
            down, up = np.sqrt(n * (n + k)), 1 / np.sqrt((n + 1) * (n + k + 1))
            for i in range(len(out)):
                total[i] += entry * now[i]
                before[i], now[i] = now[i], ((2 * n + k + 1 - squares[i]) * now[i] - down * before[i]) * up
            if n % 8 == 7:
                for i in range(len(out)):
                    if abs(now[i]) > _HUGE:
                        before[i], now[i], total[i] = before[i] / _HUGE, now[i] / _HUGE, total[i] / _HUGE
                        scale[i] += np.log(_HUGE)
        for i in range(len(out)):
            out[i] += (2 if k else 1) * np.exp(scale[i]) * (total[i] * np.exp(1j * k * angles[i])).real
    return out
