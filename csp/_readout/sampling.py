"""Homodyne shots."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import polar

from csp._readout import shots as exact
from csp._readout.detectors import Homodyne
from csp._readout.proposals import Mixture, ratio_at, walk
from csp._states.basis_states import BasisState
from csp._states.gaussian import GaussianState
from csp._states.kinds import as_state, pure_branches
from csp._states.sums import CoherentSum, scaled_coefficients
from csp._support import checks as check
from csp._support import memory
from csp._support.errors import suggest, warn
from csp._support.public import public

_METHODS = ("auto", "rejection", "conditional")
_BRIGHT = 100.0


@public
@dataclass(frozen=True, eq=False)
class Chain:
    """Correlated `shots` of shape (shots, modes), and the fraction of proposals accepted."""

    shots: np.ndarray
    acceptance_rate: float


def sample(state: Any, shots: int, seed: Any = None, angles: Any = 0.0, method: str = "auto") -> np.ndarray:
    """Independent shots of X cos(angle) + P sin(angle) on every mode, with shape (shots, modes).

    `method` is for states of coherent branches. "auto" is exact rejection sampling, unless cancellation
    makes it slow; then it draws mode by mode ("conditional"). A request of over ten minutes is refused.
    """
    if method not in _METHODS:
        hint = "call csp.metropolis" if method == "metropolis" else suggest(method, _METHODS)
        raise ValueError(f"unknown sampling method {method!r}; {hint}")
    state = as_state(state)
    shots, rng, angles = (
        exact.checked(shots, state.modes),
        exact.generator(seed),
        _angles(angles, state.modes),
    )

    def of_sum(pure: CoherentSum, count: int, share: float) -> np.ndarray:
        plain, outcomes = _as_plain_x(pure, angles)
        return outcomes(exact.of_sum(plain, count, rng, Homodyne, method, share))

    if isinstance(state, GaussianState):
        return _of_gaussian(state, shots, rng, np.exp(-1j * angles))
    if isinstance(state, BasisState):
        return _of_basis(state, shots, rng, angles)
    return exact.of_branches(state, shots, rng, of_sum)


def _angles(angles: Any, modes: int) -> np.ndarray:
    return check.per_mode("angles", check.real_array("angles", angles), modes)


def _of_gaussian(state: GaussianState, shots: int, rng: np.random.Generator, turns: np.ndarray) -> np.ndarray:
    """The covariance of X is 1/2 + Re(N + M), once each mode is turned to its angle."""
    noise, means = rng.normal(size=(shots, state.modes)), np.sqrt(2) * (state.alpha * turns).real
    if state._independent:
        return means + noise * np.sqrt(0.5 + (state._N + state._M * turns**2).real)
    turned = state.N * np.outer(turns, turns.conj()) + state.M * np.outer(turns, turns)
    variances, axes = np.linalg.eigh(np.eye(state.modes) / 2 + turned.real)
    return means + noise @ (axes * np.sqrt(variances.clip(0))).T


def _of_basis(state: BasisState, shots: int, rng: np.random.Generator, angles: np.ndarray) -> np.ndarray:
    """Each mode is measured about its centre, which only shifts the outcomes."""
    basis, boxes, orbitals = state._basis, [], []
    for mode, angle in enumerate(angles):
        levels = np.arange(basis.cutoff(mode))
        memory.require(64 * (3 * len(levels) + 100) * len(levels), f"{len(levels)} levels", "use fewer")
        boxes.append(Homodyne(np.sqrt(levels[-1]) * np.array([-1 - 1j, 1 + 1j])))
        turned = boxes[-1].number_states(len(levels)) * np.exp(-1j * angle * levels)
        orbitals.append(basis.times_orbitals(mode, turned))
    means = np.sqrt(2) * (basis.centres * np.exp(-1j * angles)).real
    return means + exact.of_basis(state, shots, rng, boxes, orbitals)


def metropolis(state: CoherentSum, shots: int, seed: Any = None, angles: Any = 0.0, thin: int = 1) -> Chain:
    """The paper's independence Metropolis-Hastings chain, keeping every `thin`-th point.

    It starts from one exact shot, so it needs no burn-in.
    """
    state = pure_branches(state, "metropolis", "csp.sample draws exact shots from one")
    shots, thin, rng = (
        exact.checked(shots, state.modes),
        check.integer("thin", thin, 1),
        exact.generator(seed),
    )
    plain, outcomes = _as_plain_x(state, _angles(angles, state.modes))
    exact.require_practical(
        shots * thin * exact.seconds_per_proposal(plain), "ask for fewer shots or less thinning"
    )
    c = scaled_coefficients(plain)
    mixture = Mixture(c, plain.amplitudes, abs(c) ** 2)
    point = exact.of_sum(plain, 1, rng, Homodyne)[0]
    ratio, kept, accepted, mean_ratio = ratio_at(mixture, point), [np.empty((0, state.modes))], 0, 0.0
    for start in range(0, shots * thin, batch := exact.batch(plain)):
        points, ratios = mixture.propose(min(batch, shots * thin - start), rng)
        held = walk(ratios, rng.random(len(ratios)), ratio)
        accepted += int((held == np.arange(len(held))).sum())
        mean_ratio += ratios.sum() / (shots * thin)
        points, ratios = np.vstack([points, point]), np.append(ratios, ratio)  # index -1
        kept.append(points[held[(thin - 1 - start) % thin :: thin]])
        point, ratio = points[held[-1]], ratios[held[-1]]
    rate = accepted / max(1, shots * thin)
    if shots * thin >= 100 and (rate < 0.01 or mean_ratio < 0.1 * np.vdot(c, c).real):
        message = f"branches cancel, so the chain may mix badly (acceptance rate {rate:.2g}); use csp.sample"
        warn(message)
    return Chain(outcomes(np.vstack(kept)), float(rate))


def sparsify(state: CoherentSum, branches: int, seed: Any = None) -> CoherentSum:
    """An unbiased random sum of at most `branches` terms. Mean squared error <= (sum |c|)^2/branches."""
    state = pure_branches(state, "sparsify", "to keep a mixture small, give Variational a max_branches")
    c = scaled_coefficients(state)
    branches = check.integer("branches", branches, 1, 2**53)
    counts = exact.generator(seed).multinomial(branches, abs(c))
    kept = np.flatnonzero(counts)
    weights = abs(state.coefficients).sum() * counts[kept] / branches * np.exp(1j * np.angle(c[kept]))
    return CoherentSum._under(state._gaussian, weights, state.amplitudes[kept])


def _as_plain_x(
    state: CoherentSum, angles: np.ndarray
) -> tuple[CoherentSum, Callable[[np.ndarray], np.ndarray]]:
    """An unsqueezed state, and the map from its X outcomes to the outcomes asked for.

    The measured quadratures L a + L* a^dag + d commute, so sqrt(2) L = (real matrix) (unitary). The
    unitary keeps branches coherent, and the real matrix only mixes outcomes.
    """
    c, A, centre = _centred(state.coefficients, state.amplitudes)
    if state._gaussian is None:
        turns = np.exp(-1j * angles)
        return _unlimited(c, A * turns), lambda x: x + np.sqrt(2) * (centre * turns).real
    L, d = state._gaussian.quadratures(np.arange(state.modes), angles)
    unitary, stretch = polar(np.sqrt(2) * L, side="left")
    return _unlimited(c, A @ unitary.T), lambda x: x @ stretch.real.T + (d + 2 * (L @ centre).real)


def _centred(c: np.ndarray, A: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A bright sum displaced by -z, and z. Where it stands, each phase would carry |A|^2 roundings.

    D(-z)|z + d> = exp(i Im(z^dag d)) |d>.
    """
    centre = A[abs(c).argmax()]
    if np.linalg.norm(centre) < _BRIGHT:
        return c, A, np.zeros_like(centre)
    offsets = A - centre
    angles = (offsets.astype(np.clongdouble) @ centre.conj()).imag
    return c * np.exp(1j * angles).astype(complex), offsets, centre


def _unlimited(c: np.ndarray, A: np.ndarray) -> CoherentSum:
    """Centring or mixing the modes may take a valid state past the limit on amplitudes."""
    state = CoherentSum.__new__(CoherentSum)
    state._c, state._A = c, np.ascontiguousarray(A)
    return state
