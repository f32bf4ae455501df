"""The variational Kerr update, layer by layer, and how it spends its tolerance."""

from dataclasses import dataclass

import numpy as np

from csp._circuits.circuit import Circuit, angles_by_mode, layers
from csp._circuits.gates import Kerr
from csp._circuits.maps import LinearMap
from csp._methods.base import Branches, Method, Updater
from csp._methods.variational.branches import best_candidates, prune, spawn
from csp._methods.variational.fit import RIDGE, Fit, project, refine
from csp._methods.variational.target import Target
from csp._states.sums import CoherentSum
from csp._support import checks as check
from csp._support import memory

_MAX_INPUT_BRANCHES = 50_000
_POLISH = 10  # moving branches is cheaper than adding them, so go this far below the goal if they can
_MOMENTUM = 0.7  # share of the last drift to repeat; all of it can run away
_FLOOR = 4 * RIDGE  # a loss that more branches cannot improve


@dataclass(frozen=True)
class Variational(Method):
    """Fit the exact result of each Kerr layer with a small sum, and add up the residuals. Not in the paper.

    `tolerance` is the 2-norm error of the whole circuit; 0 asks for the best that `max_branches` give.
    The result keeps the norm of the input. The same `seed` gives the same result.
    """

    tolerance: float = 1e-3
    max_branches: int = 256
    seed: int = 0

    def __post_init__(self) -> None:
        check.store(
            self,
            tolerance=check.real("tolerance", self.tolerance),
            max_branches=check.integer("max_branches", self.max_branches, 1),
            seed=check.integer("seed", self.seed),
        )
        if self.tolerance < 0:
            raise ValueError(f"tolerance must be zero or positive, got {self.tolerance}")

    def _start(self, circuit: Circuit, state: CoherentSum, accounting: bool) -> "_Updater":
        check.integer(
            "the branch count of an initial state for Variational", len(state), 1, _MAX_INPUT_BRANCHES
        )
        memory.require(200 * self.max_branches**2, f"max_branches={self.max_branches}", "lower it")
        return _Updater(self, circuit, state)


class _Updater(Updater):
    def __init__(self, method: Variational, circuit: Circuit, state: CoherentSum) -> None:
        super().__init__(state, accounting=True)
        self.method, self.norm = method, state.norm()
        if not self.norm:
            raise ValueError("the state is zero: its branches cancel")
        self.rng = np.random.default_rng(method.seed)
        self.shares = _shares_of_tolerance(circuit, state) if method.tolerance else []
        # How the last fit moved each branch, and for which angles: the next fit starts from there.
        self.drift, self.last_kappa = np.zeros_like(state.amplitudes), np.zeros(state.modes)
        self.capped = False

    def bound(self, c: np.ndarray) -> float:
        return min(self.error, (2 + 1e-6) * self.norm)

    def follow(self, action: LinearMap) -> None:
        self.drift[:, action.modes] = self.drift[:, action.modes] @ action.matrix.T

    def advice(self) -> str:
        if not self.capped:
            return (
                "Rounding allows about 1e-6 per Kerr layer; ask for a larger tolerance, or try GeneralKerr."
            )
        return (
            f"Raise max_branches from {self.method.max_branches}, shorten or weaken the evolution, "
            "or use a Fock solver: long or strong evolution is beyond a small coherent sum."
        )

    def apply(self, c: np.ndarray, A: np.ndarray, layer: list[Kerr]) -> Branches:
        kappa = _angles(layer, A.shape[1])
        if not kappa.any():
            return c, A
        target = Target(c / self.norm, A, kappa, abs(c) / abs(c).sum())
        fit = self._fit(target, self._goal())
        d = fit.c if abs(fit.c).max() > 1e-30 else np.ones_like(fit.c)
        scale, distance = target.certify(d, fit.B)
        self.error += self.norm * distance
        return target.restore(d * (scale * self.norm), fit.B)

    def _goal(self) -> float:
        """The loss that this layer may leave."""
        if not self.shares:
            return _FLOOR
        of_rest, of_all = self.shares.pop()
        tolerance = self.method.tolerance
        allowed = of_rest * (tolerance - self.error) if self.error < tolerance else of_all * tolerance
        return max(min(0.97 * allowed / self.norm, 0.3) ** 2, _FLOOR)

    def _fit(self, target: Target, goal: float) -> Fit:
        limit, polished = self.method.max_branches, max(goal / _POLISH, _FLOOR)
        fit = refine(target, self._first_guess(target), polished)
        moved = fit.B - target.A if len(target.A) <= limit else 0 * fit.B
        while fit.loss > goal and len(fit.B) < limit:
            count = min(limit - len(fit.B), max(2, len(fit.B) // (4 if self.method.tolerance else 1)))
            grown = refine(target, project(target, spawn(target, fit, count, self.rng)), polished)
            if grown.loss > 0.9 * fit.loss and fit.loss < 1e3 * _FLOOR:
                break
            fit = grown
        self.capped |= fit.loss > goal and len(fit.B) >= limit
        kept = prune(fit, 0.02 * min(goal, fit.loss) + RIDGE)
        self.drift = np.vstack([moved, 0 * fit.B[len(moved) :]])[kept] * target.final_turn()
        self.last_kappa = target.kappa
        return fit if len(kept) == len(fit.B) else project(target, fit.B[kept])

    def _first_guess(self, target: Target) -> Fit:
        if len(target.A) > self.method.max_branches:
            return _best_subset(target, self.method.max_branches)
        if np.array_equal(target.kappa, self.last_kappa):
            fit = project(target, target.A + _MOMENTUM * self.drift / target.turn)
            if fit.loss < 0.01:
                return fit
        # Branches that differ in brightness may do better to follow their own mean fields.
        own_turn = np.exp(2j * target.kappa * (abs(target.A) ** 2 + 0.5 - target.centre))
        return min(project(target, target.A), project(target, target.A * own_turn), key=lambda fit: fit.loss)


def _best_subset(target: Target, limit: int) -> Fit:
    """For an input with more branches than the result may have."""
    A = target.A[np.argsort(-abs(target.c), kind="stable")[: 8 * limit + 1000]]
    pool = A[len(A) % 2 :]
    return project(
        target, np.vstack([A[:1], pool[best_candidates(target, project(target, A[:1]), pool, limit - 1)]])
    )


def _angles(layer: list[Kerr], modes: int) -> np.ndarray:
    kappa = np.zeros(modes)
    for mode, angle in angles_by_mode(layer).items():
        kappa[mode] = angle
    return kappa


def _shares_of_tolerance(circuit: Circuit, state: CoherentSum) -> list[tuple[float, float]]:
    """Each Kerr layer's share of what is left, and of the whole; last layer first.

    Shares follow the squeezing kappa |alpha|^2 along the mean field, so easy layers leave room for hard.
    """
    heaviest = np.argsort(-abs(state.coefficients), kind="stable")[:32]
    c, A, strengths = state.coefficients[heaviest], state.amplitudes[heaviest], []
    for layer in (layer for step in circuit.steps for layer in layers(step)):
        if isinstance(layer, list):
            if (kappa := _angles(layer, circuit.modes)).any():
                strengths.append(np.linalg.norm(kappa * abs(A) ** 2, axis=1).max())
                A = A * np.exp(1j * kappa * (2 * abs(A) ** 2 + 1))
        elif isinstance(layer._map, LinearMap):
            A = layer._map.apply(c, A)[1]
    weights = (np.array(strengths) + 0.2 * np.mean(strengths or [0]) + 1e-100)[::-1]
    return list(zip(weights / np.cumsum(weights), weights / weights.sum(), strict=True))
