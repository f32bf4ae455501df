"""Homodyne shots."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import polar

from csp._readout import conditional
from csp._readout.proposals import Mixture, ratio_at, walk
from csp._states.kinds import on_branches, pure_branches
from csp._states.mixtures import CoherentMixture, State
from csp._states.pairs import pair_sums
from csp._states.sums import CoherentSum, scaled_coefficients, unit_coefficients
from csp._states.traces import Dyads, check_nonzero
from csp._support import checks as check
from csp._support import memory
from csp._support.errors import AccuracyWarning, TooLargeError, suggest, warn_of_rounding
from csp._support.public import public

_METHODS = ("auto", "rejection", "conditional")
_PRACTICAL_SECONDS = 600.0
_PILOT = 512
_BRIGHT = 100.0


@public
@dataclass(frozen=True, eq=False)
class Chain:
    """Correlated `shots` of shape (shots, modes), and the fraction of proposals accepted."""

    shots: np.ndarray
    acceptance_rate: float


def sample(state: State, shots: int, seed: Any = None, angles: Any = 0.0, method: str = "auto") -> np.ndarray:
    """Independent shots of X cos(angle) + P sin(angle) on every mode, with shape (shots, modes).

    "auto" is exact rejection sampling, unless cancellation between branches makes it slow; then it draws
    mode by mode ("conditional"). A request estimated at over ten minutes is refused.
    """
    if method not in _METHODS:
        hint = "call csp.metropolis" if method == "metropolis" else suggest(method, _METHODS)
        raise ValueError(f"unknown sampling method {method!r}; {hint}")
    state = on_branches(state, "sample", "csp.sample_counts and csp.wigner take any state")
    shots = _check_shots(shots, state)
    if isinstance(state, CoherentMixture):
        return _mixed_shots(state, shots, _generator(seed), angles, method)
    plain, outcomes = _as_plain_x(state, angles)
    return outcomes(_exact_shots(plain, shots, _generator(seed), method))


def metropolis(state: CoherentSum, shots: int, seed: Any = None, angles: Any = 0.0, thin: int = 1) -> Chain:
    """The paper's independence Metropolis-Hastings chain, keeping every `thin`-th point.

    It starts from one exact shot, so it needs no burn-in.
    """
    state = pure_branches(state, "metropolis", "csp.sample draws exact shots from one")
    shots, thin, rng = _check_shots(shots, state), check.integer("thin", thin, 1), _generator(seed)
    plain, outcomes = _as_plain_x(state, angles)
    _require_practical(shots * thin * _seconds_per_proposal(plain), "ask for fewer shots or less thinning")
    c = scaled_coefficients(plain)
    mixture = Mixture(c, plain.amplitudes, abs(c) ** 2)
    point = _exact_shots(plain, 1, rng, "auto")[0]
    ratio, kept, accepted, mean_ratio = ratio_at(mixture, point), [np.empty((0, state.modes))], 0, 0.0
    for start in range(0, shots * thin, batch := _batch(plain)):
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
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return Chain(outcomes(np.vstack(kept)), float(rate))


def sparsify(state: CoherentSum, branches: int, seed: Any = None) -> CoherentSum:
    """An unbiased random sum of at most `branches` terms. Mean squared error <= (sum |c|)^2/branches."""
    state = pure_branches(state, "sparsify", "to keep a mixture small, give Variational a max_branches")
    c = scaled_coefficients(state)
    branches = check.integer("branches", branches, 1, 2**53)
    counts = _generator(seed).multinomial(branches, abs(c))
    kept = np.flatnonzero(counts)
    weights = abs(state.coefficients).sum() * counts[kept] / branches * np.exp(1j * np.angle(c[kept]))
    return CoherentSum._under(state._gaussian, weights, state.amplitudes[kept])


def _as_plain_x(state: CoherentSum, angles: Any) -> tuple[CoherentSum, Callable[[np.ndarray], np.ndarray]]:
    """An unsqueezed state, and the map from its X outcomes to the outcomes asked for.

    The measured quadratures L a + L* a^dag + d commute, so sqrt(2) L = (real matrix) (unitary). The
    unitary keeps branches coherent, and the real matrix only mixes outcomes.
    """
    angles = check.per_mode("angles", check.real_array("angles", angles), state.modes)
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


def _mixed_shots(
    state: CoherentMixture, shots: int, rng: np.random.Generator, angles: Any, method: str
) -> np.ndarray:
    """Each shot picks an eigenvector of rho by its eigenvalue, and is then drawn from that pure state."""
    F, trace_error = Dyads(state).normalised()
    warn_of_rounding("the mixture's weights", 1, trace_error)
    weights, rotation = np.linalg.eigh(pair_sums(state.amplitudes, F.T))
    vectors = F @ rotation
    weights[weights < 100 * check.EPS * abs(vectors).sum(axis=0) ** 2] = 0  # zero to rounding
    if not weights.any():
        check_nonzero(0)
    chosen = rng.choice(len(weights), shots, p=weights / weights.sum())
    out = np.empty((shots, state.modes))
    for index in np.unique(chosen)[::-1]:  # the heaviest first, so that a refusal comes at once
        own = np.flatnonzero(chosen == index)
        plain, outcomes = _as_plain_x(CoherentSum(vectors[:, index], state.amplitudes), angles)
        out[own] = outcomes(_exact_shots(plain, len(own), rng, method, share=max(len(own) / shots, 0.05)))
    return out


def _exact_shots(
    state: CoherentSum, shots: int, rng: np.random.Generator, method: str, share: float = 1.0
) -> np.ndarray:
    """`share` is the part of the whole request that these shots are."""
    c = scaled_coefficients(state)
    # With weights |c| that sum to 1, the ratio is at most 1: it is the probability of acceptance.
    mixture = Mixture(c, state.amplitudes, abs(c))
    rate = max(float(mixture.propose(_PILOT, rng)[1].mean()), 1e-300)
    if rate < 1e-10:
        unit_coefficients(state)  # names a zero state
    rejection = shots / rate * _seconds_per_proposal(state)
    if method == "rejection" or (method == "auto" and (rate > 0.5 or rejection < 0.1)):
        alternative = np.inf
    else:
        alternative = conditional.cost(state.amplitudes, shots) + 1e-9 * len(c) ** 2
    if method == "conditional" or alternative < rejection:
        _require_practical(alternative / share, "ask for fewer shots, or use a state with fewer branches")
        return conditional.draw(unit_coefficients(state), state.amplitudes, shots, rng)
    advice = "use method='auto'" if method == "rejection" else "ask for fewer shots"
    _require_practical(rejection / share, f"the acceptance rate is about {rate:.1g}; {advice}")
    kept, missing = [np.empty((0, state.modes))], shots
    while missing > 0:
        points, ratios = mixture.propose(min(_batch(state), int(1.05 * missing / rate) + 16), rng)
        kept.append(points[rng.random(len(ratios)) < ratios][:missing])
        missing -= len(kept[-1])
    return np.vstack(kept)


def _seconds_per_proposal(state: CoherentSum) -> float:
    """A fixed model, not a clock, so that the same seed gives the same shots on every run."""
    return 1e-7 + 3e-8 * state.modes + len(state) * (2e-9 + 2e-10 * state.modes)


def _batch(state: CoherentSum) -> int:
    return max(256, 200_000 // state.modes)


def _require_practical(seconds: float, advice: str) -> None:
    if seconds > _PRACTICAL_SECONDS:
        raise TooLargeError(f"sampling would take about {seconds:.2g} s: {advice}")


def _check_shots(shots: int, state: State) -> int:
    shots = check.integer("shots", shots)
    memory.require(24 * shots * state.modes, f"{shots} shots", "draw them in batches")
    return shots


def _generator(seed: Any) -> np.random.Generator:
    if seed is None or isinstance(
        seed, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator
    ):
        return np.random.default_rng(seed)
    return np.random.default_rng(check.integer("seed", seed))
