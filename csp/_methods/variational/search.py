"""Find a small set of branches for each layer in turn, starting from what the last layer did."""

import numpy as np

from csp._methods.variational.branches import best_candidates, prune, spawn
from csp._methods.variational.exact.target import Target
from csp._methods.variational.fit import FLOOR, RIDGE, Fit, project
from csp._methods.variational.refine import refine
from csp._problems.maps import LinearMap

_MOMENTUM = 0.6  # share of the last drift to repeat; all of it can run away
_RIDGE_SHARE = 1e-4  # of the goal: it costs little, and keeps branches from crowding
_FEW_MODES = 6  # up to here, RIDGE is enough
_PRUNE, _PRUNE_MIXED = 0.02, 0.2  # shares of the loss; photon loss keeps making branches redundant
_GROUP, _GROWTH = 16, 0.25  # newcomers at a time: a full group, or this share of those already added


class Search:
    def __init__(self, limit: int, seed: int, thrifty: bool) -> None:
        """A `thrifty` search adds few branches at a time; otherwise it heads for the limit."""
        self.limit, self.thrifty, self.rng = limit, thrifty, np.random.default_rng(seed)
        self.capped = False  # whether the limit has held a fit back
        # How the last fit moved each branch beyond its first guess, and how strong that layer was.
        self._drift: np.ndarray | None = None
        self._last: Target | None = None
        self._base = self._moved = np.zeros((0, 0), complex)  # of this layer, in its turned frame

    def follow(self, action: LinearMap) -> None:
        if self._drift is not None:
            self._drift[:, action.modes] = self._drift[:, action.modes].dot(action.matrix.T)

    def start(self, target: Target, goal: float) -> Fit:
        """The layer's own branches, moved."""
        # The certificate charges about EPS levels N sum |c|^2 for rounding; levels and N grow with the modes.
        least_ridge = RIDGE * max(1, len(target.layer.active) / _FEW_MODES) ** 2
        guess = self._first_guess(target, max(least_ridge, _RIDGE_SHARE * goal))
        fit = refine(target, guess, goal, self.limit)
        self._moved = fit.B - self._base if len(target.A) <= self.limit else 0 * fit.B
        return fit

    def grow(self, target: Target, fit: Fit, goal: float) -> Fit:
        """Add branches until the loss is within the goal, or more are not allowed or do not help."""
        stalls = 0
        while fit.loss > goal and len(fit.B) < self.limit and stalls < 3:
            grown = project(target, spawn(target, fit, self._count(target, fit), self.rng), fit.ridge)
            grown = refine(target, grown, goal, self.limit)
            # Near the floor, rounding may be why nothing is gained; or it was an unlucky draw.
            if len(grown.B) == len(fit.B) or 0.9 * fit.loss < grown.loss < 1e3 * FLOOR:
                stalls += 1
            else:
                fit = grown
        self.capped |= fit.loss > goal and len(fit.B) >= self.limit
        return fit

    def _count(self, target: Target, fit: Fit) -> int:
        """How many to add. First a pair for every mode: with fewer, like modes would get unlike errors.

        After that a pair for each second moment, up to a full group: fewer gain too little to repay a step.
        """
        modes = len(target.layer.active)
        beyond = len(fit.B) - (2 * modes + 1)  # negative while some mode still lacks its pair
        least = -beyond if beyond < 0 else min(modes * (modes + 1), _GROUP)
        count = max(2, least, int(_GROWTH * (beyond + 1)) if self.thrifty else len(fit.B))
        return min(count, self.limit - len(fit.B))

    def trim(self, target: Target, fit: Fit, goal: float) -> Fit:
        """Drop the branches that no longer help."""
        kept = prune(fit, (_PRUNE if fit.c.shape[1] == 1 else _PRUNE_MIXED) * min(goal, fit.loss) + RIDGE)
        if len(self._moved) < len(fit.B):
            self._moved = np.concatenate([self._moved, 0 * fit.B[len(self._moved) :]])
        if len(kept) < len(fit.B):
            self._moved, fit = self._moved[kept], project(target, fit.B[kept], fit.ridge)
        self._drift, self._last = self._moved * target.final_turn, target
        return fit

    def _first_guess(self, target: Target, ridge: float) -> Fit:
        if len(target.A) > self.limit:
            return _best_subset(target, self.limit, ridge)
        self._base = target.mean_fields() if target.layer.pumped else target.A
        if self._drift is not None and (repeat := self._repeat(target)):
            fit = project(target, self._base + _MOMENTUM * repeat * self._drift / target.turn, ridge)
            if fit.loss < 0.01:
                return fit
        # Branches that differ in brightness may do better to follow their own mean fields.
        guesses = project(target, target.A, ridge), project(target, target.mean_fields(), ridge)
        return min(guesses, key=lambda fit: fit.loss)

    def _repeat(self, target: Target) -> float:
        """This layer's Kerr angles as a multiple of the last one's, or 0 if they are not one."""
        if self._last is None:
            return 0.0
        now, last = target.layer.kappa, self._last.layer.kappa
        if now is last:
            return 1.0
        shared = now @ last
        if shared**2 <= 0.99 * (now @ now) * (last @ last):
            return 0.0
        ratio = shared / (last @ last)
        return ratio if 0 < ratio < 3 else 0.0


def _best_subset(target: Target, limit: int, ridge: float) -> Fit:
    """For an input with more branches than the result may have."""
    A = target.A[np.argsort(-target.sizes, kind="stable")[: 8 * limit + 1000]]
    pool = A[len(A) % 2 :]
    chosen = best_candidates(target, project(target, A[:1], ridge), pool, limit - 1)
    return project(target, np.concatenate([A[:1], pool[chosen]]), ridge)
