"""The steady state in one basis."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from csp._baselines.stationary.choice import Chooser
from csp._baselines.stationary.direct import Direct
from csp._baselines.stationary.iterative import Iterative
from csp._baselines.stationary.liouvillian import Liouvillian, Solution
from csp._baselines.stationary.reduction import support
from csp._baselines.stationary.space import Space
from csp._interface import moments
from csp._problems import operators
from csp._problems.operators import Monomial, Operator
from csp._problems.steady import Steady
from csp._states import tables
from csp._states.basis import Basis
from csp._states.basis_states import BasisState
from csp._states.fock import displacement
from csp._support.errors import held_warnings

_FAINT = 1e-5  # photons
_RARE_BRANCH = 0.02  # its weight in the choice of the next basis


class Pass:
    """`rho` is the state, and `X` the same in the scaling of the Liouvillian `L`."""

    X: np.ndarray

    def __init__(self, task: Steady, chooser: Chooser, before: "Pass | None") -> None:
        self.task, self.space = task, chooser.next()
        self.scale = chooser.scale(self.space)
        self._switches, known = chooser.multistable and task.modes > 1, None
        if before is not None:
            overlaps = self.space.projection(before.space)
            self._from_before = overlaps * before.scale / self.scale[:, None]
        if before is not None and task.modes > 1:
            slow = self.carried(before.solved.slow) * (self.scale == 1).all()  # a new scale distorts it
            settled = before.solved.settled and bool(slow.any())
            known = before.solved._replace(state=self.carried(before.X), slow=slow, settled=settled)
        self.L = self._liouvillian(chooser, known.state if known else None)
        unreached = [mode for mode in range(task.modes) if mode not in chooser.reached]
        filled = ~self.space.photons[:, unreached].any(axis=1)
        self._possible = np.outer(filled, filled)
        self._take(self.L.steady(known))
        # The pairs of a faint mode are far below the residual of the whole.
        if before and min(chooser.photons[list(chooser.reached)], default=1) < _FAINT:
            for _ in range(2):
                self.polish()

    def _take(self, solved: Solution) -> None:
        self.solved, self.X = solved, solved.state * self._possible
        self.rho = self.L.unscaled(self.X)

    def polish(self) -> bool:
        """Iterate further, from a fresh residual. Returns whether that can be done."""
        if can := isinstance(self.L, Iterative) and self.solved.doubt is not None:
            polished = self.L.steady(self.solved._replace(settled=True))
            self._take(polished._replace(settled=self.solved.settled))
        return can

    def rare_branches(self) -> list[np.ndarray]:
        """The slowest mode of a bistability holds both branches, however rare one is."""
        return [_RARE_BRANCH * support(self.L, [self.solved.slow])] if self._switches else []

    def carried(self, X: np.ndarray) -> np.ndarray:
        """A matrix of the pass before, in this basis."""
        return self._from_before @ X @ self._from_before.conj().T

    def matrix(self, operator: Operator) -> np.ndarray:
        centres = self.space.centres
        return self.space.dense(operators.displaced(operator, centres) if centres.any() else operator)

    def _liouvillian(self, chooser: Chooser, guess: np.ndarray | None) -> Liouvillian:
        equation, space = self.task.equation, self.space
        H, jumps = self.matrix(equation.parts[0]), []
        rho = np.eye(len(space), 1) * np.eye(1, len(space)) if guess is None else guess
        rho = rho * np.outer(self.scale, self.scale)
        for operator, rate, _ in equation.jumps:
            J = np.sqrt(rate) * self.matrix(operator)
            # With its mean moved into H, a jump is rarer, and G is nearer to the whole equation.
            mean = np.sum(J * rho.T) / np.trace(rho) if space.modes > 1 or space.centres.any() else 0
            if mean and not chooser.charges.of(_added(operator, space.modes)).any():
                H = H + 0.5j * (np.conj(mean) * J - mean * J.conj().T)
                J = J - mean * np.eye(len(space))
            jumps.append(J)
        H = H - H[0, 0].real * np.eye(len(space))
        arguments = H, jumps, self.scale, _sectors(chooser, space)
        return Direct(*arguments) if space.modes == 1 else Iterative(*arguments, tick=self.task.progress)

    def expect(self, texts: Sequence[str], rho: np.ndarray | None = None) -> np.ndarray:
        rho, space = self.rho if rho is None else rho, self.space

        def moment(monomial: Monomial) -> complex:
            return space.mean(space.factors(monomial), rho)

        return moments.evaluate(list(texts), space.modes, moment, partial(self._parity, rho), space.centres)

    def _parity(self, rho: np.ndarray, mode: int) -> float:
        """D(-centre) parity D(centre) = parity D(2 centre)."""
        vectors = self.space.orbitals[mode]
        levels = np.arange(len(vectors))
        shifted = displacement(2 * self.space.centres[mode], levels, len(levels)) @ vectors
        return self.space.mean({mode: vectors.conj().T * (-1.0) ** levels @ shifted}, rho).real

    def rounding(self, texts: Sequence[str], values: np.ndarray) -> np.ndarray:
        """How far the solver's own error may have moved these values."""
        if self.solved.doubt is None:
            return np.full(len(texts), np.inf)
        filled = self.rho.diagonal() != 0  # an exact zero is no accident of rounding
        with held_warnings():
            moved = self.expect(
                texts, self.rho + self.L.unscaled(self.solved.doubt * np.outer(filled, filled))
            )
        return np.where(np.isnan(moved) & ~np.isnan(values), np.inf, abs(moved - values))

    def drift(self) -> float:
        """The same, as a share of all photons."""
        texts = [f"n{mode}" for mode in range(self.task.modes)]
        photons = self.expect(texts)
        return float(self.rounding(texts, photons).sum() / (abs(photons).sum() or 1))

    def state(self) -> BasisState:
        space = self.space
        orbitals = [len(space)] if space.modes == 1 else space.orbitals
        return BasisState._on(Basis(space.products, orbitals, space.centres, space.levels), self.rho)


def _added(operator: Operator, modes: int) -> np.ndarray:
    """The photons that its first term adds to each mode."""
    added = np.zeros(modes, int)
    for mode, p, q in next(iter(operator)):
        added[mode] = p - q
    return added


def _sectors(chooser: Chooser, space: Space) -> np.ndarray:
    if chooser.charges.trivial:
        return np.zeros((len(space), len(space)), int)
    charges, places = tables.distinct(chooser.charges.of(space.photons) + 2**20)
    differences = chooser.charges.of(charges[:, None] - charges).reshape(-1, space.modes)
    labels = tables.labels((differences - differences.min(axis=0)).T, len(differences))
    return labels.reshape(len(charges), -1)[places][:, places]
