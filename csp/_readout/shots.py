"""Exact, independent shots of either detector: which sampler runs, and what is refused."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from csp._readout import conditional
from csp._readout.detectors import Counter, Detector
from csp._readout.proposals import Mixture, PoissonMixture
from csp._states.basis_states import BasisState
from csp._states.mixtures import CoherentMixture, State
from csp._states.pairs import pair_sums
from csp._states.sums import CoherentSum, scaled_coefficients, unit_coefficients
from csp._states.traces import Dyads, check_nonzero
from csp._support import checks as check
from csp._support import memory
from csp._support.errors import TooLargeError, warn_of_rounding

_PRACTICAL_SECONDS = 600.0
_PILOT = 512

# (pure state, shots, the part of the whole request that they are) -> their outcomes
Sampler = Callable[[CoherentSum, int, float], np.ndarray]


def of_branches(state: State, shots: int, rng: np.random.Generator, sampler: Sampler) -> np.ndarray:
    """In a mixture, each shot picks an eigenvector of rho by its eigenvalue, and is drawn from that."""
    if not isinstance(state, CoherentMixture):
        return sampler(state, shots, 1.0)
    F, trace_error = Dyads(state).normalised()
    warn_of_rounding("the mixture's weights", 1, trace_error)
    weights, rotation = np.linalg.eigh(pair_sums(state.amplitudes, F.T))
    vectors = F @ rotation
    weights[weights < 100 * check.EPS * abs(vectors).sum(axis=0) ** 2] = 0  # zero to rounding
    if not weights.any():
        check_nonzero(0)
    out = np.empty((shots, state.modes))
    for index, own in _shared_out(weights, shots, rng):
        out[own] = sampler(CoherentSum(vectors[:, index], state.amplitudes), len(own), _share(own, shots))
    return out


def of_basis(
    state: BasisState,
    shots: int,
    rng: np.random.Generator,
    detectors: Sequence[Detector],
    orbitals: list[np.ndarray],
) -> np.ndarray:
    """Mode by mode. `orbitals` are the state's own, written in each detector's basis."""
    out = np.empty((shots, state.modes))
    for index, own in _shared_out((abs(state._kets) ** 2).sum(axis=0), shots, rng):
        tensors = conditional.of_table(state.products, state._kets[:, index], orbitals)
        seconds = len(own) * sum(
            3e-10 * t.size + 4e-8 * len(v) for t, v in zip(tensors, orbitals, strict=True)
        )
        require_practical(seconds / _share(own, shots), "ask for fewer shots")
        out[own] = conditional.draw(detectors, orbitals, tensors, len(own), rng)
    return out


def _shared_out(
    weights: np.ndarray, shots: int, rng: np.random.Generator
) -> Iterator[tuple[int, np.ndarray]]:
    """Each pure state with its shots. The weights rise; the heaviest is first, so a refusal comes at once."""
    chosen = rng.choice(len(weights), shots, p=weights / weights.sum())
    return ((index, np.flatnonzero(chosen == index)) for index in np.unique(chosen)[::-1])


def _share(own: np.ndarray, shots: int) -> float:
    return max(len(own) / shots, 0.05)


def of_sum(
    state: CoherentSum,
    shots: int,
    rng: np.random.Generator,
    kind: type[Detector],
    method: str = "auto",
    share: float = 1.0,
) -> np.ndarray:
    """By rejection, unless cancellation between branches makes it slower than going mode by mode."""
    c, A = scaled_coefficients(state), state.amplitudes
    # With weights |c| that sum to 1, the ratio is at most 1: it is the probability of acceptance.
    mixture = PoissonMixture(c, A) if kind is Counter else Mixture(c, A, abs(c))
    rate = max(float(mixture.propose(_PILOT, rng)[1].mean()), 1e-300)
    if rate < 1e-10:
        unit_coefficients(state)  # names a zero state
    rejection = shots / rate * seconds_per_proposal(state)
    if method == "conditional" or (method == "auto" and rate <= 0.5 and rejection >= 0.1):
        detectors = [kind(alpha) for alpha in A.T]
        seconds = conditional.cost(len(c), [each.size for each in detectors], shots) + 1e-9 * len(c) ** 2
        if method == "conditional" or seconds < rejection:
            require_practical(seconds / share, "ask for fewer shots, or use a state with fewer branches")
            orbitals, tensors = conditional.of_sum(unit_coefficients(state), detectors)
            return conditional.draw(detectors, orbitals, tensors, shots, rng)
    advice = "use method='auto'" if method == "rejection" else "ask for fewer shots"
    require_practical(rejection / share, f"the acceptance rate is about {rate:.1g}; {advice}")
    kept, missing = [np.empty((0, state.modes))], shots
    while missing > 0:
        points, ratios = mixture.propose(min(batch(state), int(1.05 * missing / rate) + 16), rng)
        kept.append(points[rng.random(len(ratios)) < ratios][:missing])
        missing -= len(kept[-1])
    return np.vstack(kept)


def seconds_per_proposal(state: CoherentSum) -> float:
    """A fixed model, not a clock, so that the same seed gives the same shots on every run."""
    return 1e-7 + 3e-8 * state.modes + len(state) * (2e-9 + 2e-10 * state.modes)


def batch(state: CoherentSum) -> int:
    return max(256, 200_000 // state.modes)


def require_practical(seconds: float, advice: str) -> None:
    if seconds > _PRACTICAL_SECONDS:
        raise TooLargeError(f"sampling would take about {seconds:.2g} s: {advice}")


def checked(shots: int, modes: int) -> int:
    shots = check.integer("shots", shots)
    memory.require(24 * shots * modes, f"{shots} shots", "draw them in batches")
    return shots


def generator(seed: Any) -> np.random.Generator:
    if seed is None or isinstance(
        seed, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator
    ):
        return np.random.default_rng(seed)
    return np.random.default_rng(check.integer("seed", seed))
