"""The variational update, layer by layer, and how it spends its tolerance."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from csp._methods.base import Branches, Method, Updater
from csp._methods.mixed import eigenvectors
from csp._methods.variational.certificate import certify_mixed, certify_pure
from csp._methods.variational.exact.target import Target
from csp._methods.variational.fit import FLOOR, Fit
from csp._methods.variational.layers import Layer, Stage, stages
from csp._methods.variational.search import Search
from csp._problems.circuit import Circuit
from csp._problems.maps import LinearMap
from csp._states.mixtures import CoherentMixture, State, has_loss
from csp._support import checks as check
from csp._support import memory
from csp._support.compiled import kernel
from csp._support.public import public

_MAX_INPUT_BRANCHES = 50_000
_EVEN = 0.3  # what each layer's share gets whatever its strength, over the mean strength
_WEIGHT = 1.3  # eigenvectors count by p^1.3: between the 2-norm of sqrt(rho) and that of rho
_LEFT_OUT = 0.1  # the weight of the eigenvectors that are not fitted, as a share of a layer's allowance


@public
@dataclass(frozen=True)
class Variational(Method):
    """Fit the exact result of each on-site layer with few branches, and add up the residuals.

    `tolerance` is the error of the whole circuit: in the 2-norm, or the trace distance for a mixture.
    0 asks for the best that `max_branches` give. The result keeps the norm of the input. The same `seed`
    gives the same result. This method is not in the paper.
    """

    tolerance: float = 1e-3
    max_branches: int = 256
    seed: int = 0

    _fits_any_site_gate = True

    def __post_init__(self) -> None:
        check.store(
            self,
            tolerance=check.real("tolerance", self.tolerance),
            max_branches=check.integer("max_branches", self.max_branches, 1),
            seed=check.integer("seed", self.seed),
        )
        if self.tolerance < 0:
            raise ValueError(f"tolerance must be zero or positive, got {self.tolerance}")

    def _start(self, circuit: Circuit, state: Any, accounting: bool) -> "_Updater":
        what = "the branch count of an initial state for Variational"
        check.integer(what, len(state), 1, _MAX_INPUT_BRANCHES)
        memory.require(200 * self.max_branches**2, f"max_branches={self.max_branches}", "lower it")
        if has_loss(circuit, state):
            memory.require(200 * len(state) ** 2, f"a mixture of {len(state)} branches", "start from fewer")
        return _Updater(self, circuit, state)


class _Updater(Updater):
    def __init__(self, method: Variational, circuit: Circuit, state: State) -> None:
        super().__init__(state, accounting=True)
        self.method = method
        self.norm = state.trace() ** 0.5 if isinstance(state, CoherentMixture) else state.norm()
        if not self.norm:
            raise ValueError("the state is zero: its branches cancel")
        self._mixed = mixed = has_loss(circuit, state)
        # Readout divides by the norm, so a faint state must be fitted as well as a normalised one.
        self.tolerance = method.tolerance * min(1, self.norm ** (2 if mixed else 1))
        self.search = Search(method.max_branches, method.seed, thrifty=method.tolerance > 0)
        self._stages = stages(circuit, mixed)
        self.shares = _shares_of_tolerance(chain(*self._stages), state) if method.tolerance else []
        self.leverage = 1.0  # of a mixture: its trace distance over the root of its loss, at the last layer
        self.last_distance = 0.0

    def stages(self, circuit: Circuit) -> Iterable[Iterable[Any]]:
        return self._stages

    def bound(self, c: np.ndarray) -> float:
        largest = 2 * self.norm if c.ndim == 1 else self.norm**2
        return min(self.error, (1 + 1e-6) * largest)

    def follow(self, action: LinearMap) -> None:
        self.search.follow(action)

    def mix(self) -> None:
        """|| |a><a| - |b><b| ||_1/2 <= ||a - b|| (||a|| + ||b||)/2, and the two norms are equal."""
        self.error *= self.norm

    def advice(self) -> str:
        if not self.search.capped:
            return "Rounding allows about 1e-6 per layer; ask for a larger tolerance, or try fock_total."
        return (
            f"Raise max_branches from {self.method.max_branches}, or shorten or weaken the evolution: "
            f"long or strong evolution is beyond a small coherent sum. Or try the solver {self._rival()}."
        )

    def _rival(self) -> str:
        """What wins on the frontier where we run out of branches."""
        layers = [stage for stage in chain(*self._stages) if isinstance(stage, Layer)]
        if any(layer.kappa[layer.pumped].any() for layer in layers):
            return 'fock, with basis="site" for Kerr cats'
        chains = "" if self._mixed else ", tdvp for a chain"
        return f"fock_total for dim states{chains}, or fock_displaced for bright ones"

    def apply(self, c: np.ndarray, A: np.ndarray, layer: Any) -> Branches:
        return self._apply_to_pure(c, A, layer) if c.ndim == 1 else self._apply_to_mixed(c, A, layer)

    def _apply_to_pure(self, c: np.ndarray, A: np.ndarray, layer: Layer) -> Branches:
        goal = _goal(0.97 * self._allowance() / self.norm)
        target = Target(c[:, None] / self.norm, A, layer, goal)
        fit = self.search.start(target, goal)
        fit = self.search.trim(target, self.search.grow(target, fit, goal), goal)
        d, distance = certify_pure(target, _not_zero(fit))
        self.error += self.norm * distance
        return target.restore(d * self.norm, fit.B)

    def _apply_to_mixed(self, C: np.ndarray, A: np.ndarray, layer: Layer) -> Branches:
        """Fit all the eigenvectors that matter on one set of branches."""
        trace = self.norm**2
        allowed = min(self._allowance() / trace, 0.3)
        negligible = _LEFT_OUT * max(allowed, self.last_distance if self.search.capped else 0, 1e-7)
        p, columns, left_out = eigenvectors(C / trace, A, negligible)
        scales = np.sqrt(p * (p**_WEIGHT).sum() / p**_WEIGHT)
        allowed = max(allowed - left_out, 0)
        goal = _goal(0.9 * allowed / self.leverage)
        target = Target(np.ascontiguousarray(columns / scales), A, layer, goal)
        fit = self.search.start(target, goal)
        for _ in range(3):  # the loss only tracks the trace distance, so the goal may need correcting
            fit = self.search.trim(target, self.search.grow(target, fit, self._lenient(goal)), goal)
            d, distance = certify_mixed(target, _not_zero(fit), scales)
            self.leverage = min(max(distance / max(fit.loss, FLOOR) ** 0.5, 0.3), 5)
            if distance**2 <= self._lenient(allowed**2) or fit.loss > goal or goal <= FLOOR:
                break
            goal = _goal(0.9 * allowed / self.leverage)
        self.error += trace * (left_out + distance)
        self.last_distance = distance
        d, B = target.restore(d * self.norm, fit.B)
        return d @ d.conj().T, B

    def _lenient(self, goal: float) -> float:
        """A new branch slows every later layer, so miss a goal a little while those can make up for it."""
        return goal * (1 + min(len(self.shares) / 8, 1))

    def _allowance(self) -> float:
        """The distance that the next layer may add."""
        if not self.shares:
            return 0.0
        of_rest, of_all = self.shares.pop()
        tolerance = self.tolerance
        return of_rest * (tolerance - self.error) if self.error < tolerance else of_all * tolerance


def _goal(distance: float) -> float:
    """The loss that a layer may leave."""
    return max(min(distance, 0.3) ** 2, FLOOR)


def _not_zero(fit: Fit) -> Fit:
    """A fit that found nothing must still be a state."""
    return fit if fit.loss < 1 else fit._replace(c=np.ones_like(fit.c))


def _shares_of_tolerance(stages: Iterable[Stage], state: State) -> list[tuple[float, float]]:
    """Each layer's share of what is left, and of the whole; last layer first.

    Shares follow the squeezing along the mean field, so easy layers leave room for hard.
    """
    sizes = state.matrix.diagonal().real if isinstance(state, CoherentMixture) else abs(state.coefficients)
    A, strengths = state.amplitudes[np.argsort(-sizes, kind="stable")[:32]], []
    for stage in stages:
        if isinstance(stage, Layer):
            strengths.append(_follow_mean_fields(A, stage.kappa, stage.theta, stage.pairing))
        elif isinstance(action := stage._map, LinearMap):
            A = action.move(A)
    weights = (np.array(strengths) + _EVEN * np.mean(strengths or [0]) + 1e-100)[::-1]
    return list(zip((weights / np.cumsum(weights)).tolist(), (weights / weights.sum()).tolist(), strict=True))


@kernel("f8(c16[:, :], f8[::1], f8[::1], c16[::1])")
def _follow_mean_fields(A: np.ndarray, kappa: np.ndarray, theta: np.ndarray, pairing: np.ndarray) -> float:
    """Turn each branch as a layer would on its own, in place. Returns the most that any is squeezed."""
    strongest = 0.0
    for k in range(len(A)):
        squared = 0.0
        for j in range(A.shape[1]):
            photons = A[k, j].real ** 2 + A[k, j].imag ** 2
            squared += (abs(kappa[j]) * photons + abs(pairing[j]) / 2) ** 2
            A[k, j] *= np.exp(1j * (kappa[j] * (2 * photons + 1) + theta[j]))
        strongest = max(strongest, squared)
    return strongest**0.5
