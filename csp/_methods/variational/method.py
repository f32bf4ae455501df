"""The variational Kerr update, layer by layer, and how it spends its tolerance."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from csp import _checks as check
from csp import _memory
from csp._circuit import Circuit, angles_by_mode, layers
from csp._gates import Kerr
from csp._maps import LinearMap
from csp._methods.base import Branches, Method, Updater
from csp._methods.variational.branches import best_candidates, prune, spawn
from csp._methods.variational.fit import RIDGE, Fit, gram, project, refine
from csp._methods.variational.target import Target
from csp._state import CoherentSum

_MAX_INPUT_BRANCHES = 50_000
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
        check.integer("the branch count of an initial state for Variational", len(state), 1, _MAX_INPUT_BRANCHES)
        _memory.require(200 * self.max_branches**2, f"max_branches={self.max_branches}", "lower it")
        return _Updater(self, circuit, state)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


class _Updater(Updater):
    def __init__(self, method: Variational, circuit: Circuit, state: CoherentSum) -> None:
        super().__init__(state, accounting=True)
        self.method, self.norm = method, state.norm()
        if not self.norm:
            raise ValueError("the state is zero: its branches cancel")
        self.rng = np.random.default_rng(method.seed)
        self.shares = _shares_of_tolerance(circuit, state) if method.tolerance else []
        self.drift: np.ndarray | None = None  # how the last fit moved each branch, per unit of Kerr angle
        self.capped = False

    def bound(self, c: np.ndarray) -> float:
        return min(self.error, (2 + 1e-6) * self.norm)

    def follow(self, action: LinearMap) -> None:
        pass

    def advice(self) -> str:
        if not self.capped:
            return "Rounding allows about 1e-6 per Kerr layer; ask for a larger tolerance, or try GeneralKerr."
        return (
            f"Raise max_branches from {self.method.max_branches}, shorten or weaken the evolution, "
            "or use a Fock solver: long or strong evolution is beyond a small coherent sum."
        )

    def apply(self, c: np.ndarray, A: np.ndarray, layer: list[Kerr]) -> Branches:
        kappa = _angles(layer, A.shape[1])
        if not kappa.any():
            return c, A
        # The matrices are small, and NumPy's and SciPy's thread pools would only spin against each other.
        with _blas().limit(limits=1):
            c = c / self.norm
            target = Target(c, A, kappa, abs(c) / abs(c).sum())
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
        limit = self.method.max_branches
        fit = refine(target, _first_guess(target, limit), max(goal / 30, _FLOOR))
        while fit.loss > goal and len(fit.B) < limit:
            count = min(limit - len(fit.B), max(2, len(fit.B) // (4 if self.method.tolerance else 1)))
            grown = refine(target, project(target, spawn(target, fit, count, self.rng)), max(goal / 30, _FLOOR))
            if grown.loss > 0.9 * fit.loss and fit.loss < 1e3 * _FLOOR:
                break
            fit = grown
        self.capped |= fit.loss > goal and len(fit.B) >= limit
        kept = prune(fit, 0.02 * min(goal, fit.loss) + RIDGE)
        return fit if len(kept) == len(fit.B) else project(target, fit.B[kept])


def _first_guess(target: Target, limit: int) -> Fit:
    """The branches as they are, or each turned by its own mean field, whichever fits better."""
    A, c = target.A, target.c
    if len(A) > limit:
        order = np.argsort(-abs(c), kind="stable")
        A = A[order[: 2 * min(len(A) // 2, 4 * limit + 500)]]
        A = np.vstack([A[:1], A[best_candidates(target, project(target, A[:1]), A, limit - 1)]])
    fit = project(target, A)
    own = A * np.exp(2j * target.kappa * (abs(A) ** 2 + 0.5 - target.centre))
    return min(fit, project(target, own), key=lambda fit: fit.loss)


def _angles(layer: list[Kerr], modes: int) -> np.ndarray:
    kappa = np.zeros(modes)
    for mode, angle in angles_by_mode(layer).items():
        kappa[mode] = angle
    return kappa


def _shares_of_tolerance(circuit: Circuit, state: CoherentSum) -> list[tuple[float, float]]:
    """Each Kerr layer's share of what is left, and of the whole; last layer first.

    Shares follow the squeezing kappa |alpha|^2 along the mean field, so that easy layers leave room for hard ones.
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
