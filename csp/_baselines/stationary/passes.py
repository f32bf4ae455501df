"""Solve in ever larger bases, until the answers agree and nothing speaks against them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from csp._baselines.stationary.choice import Chooser, NumberStates, OrbitalProducts
from csp._baselines.stationary.direct import Direct
from csp._baselines.stationary.iterative import Iterative
from csp._baselines.stationary.liouvillian import Liouvillian, Solution
from csp._baselines.stationary.reduction import support
from csp._baselines.stationary.space import Space
from csp._interface import moments
from csp._problems import operators
from csp._problems.operators import Monomial, Operator
from csp._problems.steady import Steady, not_unique, unstable
from csp._states import tables
from csp._states.basis import Basis
from csp._states.basis_states import BasisState
from csp._states.fock import displacement
from csp._support.errors import TooLargeError, held_warnings, warn

MAX_STATES = 1000
_FAINT = 1e-5  # photons
_RARE_BRANCH = 0.02
_ROUNDING = 1e-13  # of a value


class Pass:
    """The steady state in one basis."""

    def __init__(self, task: Steady, chooser: Chooser, before: "Pass | None") -> None:
        self.task, self.space = task, chooser.next()
        self.scale = chooser.scale(self.space)
        self._switches, known = chooser.multistable and task.modes > 1, None
        if before is not None:
            overlaps = self.space.projection(before.space)
            self._from_before = overlaps * before.scale / self.scale[:, None]
        if before is not None and task.modes > 1:
            slow = self.carried(before.solved.slow) if (self.scale == 1).all() else 0 * overlaps @ overlaps.T
            settled = before.solved.settled and slow.any()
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
        with held_warnings():
            moved = self.expect(texts, self.rho + self.L.unscaled(self.solved.doubt * self._possible))
        return abs(moved - values)

    def drift(self) -> float:
        """The same, as the largest relative change of a mode's photons."""
        texts = [f"n{mode}" for mode in range(self.task.modes)]
        photons = self.expect(texts)
        return float((self.rounding(texts, photons) / (abs(photons) + 1e-300)).max())

    def state(self) -> BasisState:
        space = self.space
        orbitals = [len(space)] if space.modes == 1 else space.orbitals
        return BasisState._on(Basis(space.products, orbitals, space.centres, space.levels), self.rho)


class Reading(NamedTuple):
    """What a question reads in one pass. `noise` is the part of the error that no larger basis would cure.

    `needs` are density matrices, besides the steady state, that the basis must hold.
    """

    values: np.ndarray
    noise: np.ndarray
    allowed: Callable[[np.ndarray], np.ndarray]  # from the errors, what each may be
    needs: Sequence[np.ndarray] = ()


class Converged(NamedTuple):
    last: Pass
    values: np.ndarray
    errors: np.ndarray
    diagnostics: dict[str, float]


class _Record(NamedTuple):
    size: int
    values: np.ndarray
    gap: float
    resolved: bool
    photons: float


def converge(task: Steady, read: Callable[[Pass], Reading], max_states: int, scaling: float = 1) -> Converged:
    require_room(task, max_states)
    chooser = (NumberStates if task.modes == 1 else OrbitalProducts)(task.equation, max_states, scaling)
    history: list[_Record] = []
    current, finished, noisy = None, False, np.False_
    while not finished:
        task.progress(0.0)
        current = Pass(task, chooser, current)
        with held_warnings() as messages:
            reading = read(current)
        chooser.learn(current.space, current.rho, [*reading.needs, *current.rare_branches()])
        history.append(_record(current, reading, chooser))
        _require_bounded(history, chooser)
        complete = chooser.is_complete(current.space)
        of_basis = np.zeros(len(reading.noise)) if complete else _basis_errors(history, chooser)
        if not complete and (misplaced := chooser.misplaced(current.space, current.solved.gap)):
            of_basis = np.fmax(of_basis, np.where(reading.values, misplaced, 0) * abs(reading.values))
        allowed = reading.allowed(of_basis + reading.noise)
        for _ in range(2):  # iterate further only where a larger basis would not help
            if _is_noisy(of_basis, reading.noise, allowed).any() and current.polish():
                with held_warnings():
                    reading = read(current)
        noise = reading.noise + _ROUNDING * abs(reading.values)
        errors = of_basis + noise
        was_noisy, noisy = noisy, _is_noisy(of_basis, noise, allowed)
        hopeless = was_noisy & noisy
        full = len(current.space) >= max_states or history[-1].size in [
            record.size for record in history[:-1]
        ]
        finished = _is_stuck(history, chooser, complete) or complete or (~(errors > allowed) | hopeless).all()
        if full and not finished:
            warn(
                f"the basis has reached {history[-1].size} states; raise max_states, or ask for fewer digits"
            )
            finished = True
    assert current is not None
    for message in dict.fromkeys(messages):
        warn(message)
    if _has_doubts(current, chooser):
        errors = np.full(errors.shape, np.inf)
    diagnostics = {"states": history[-1].size, "passes": len(history)}
    return Converged(current, reading.values, errors, diagnostics)


def _is_noisy(of_basis: np.ndarray, noise: np.ndarray, allowed: np.ndarray) -> Any:
    return (of_basis + noise > allowed) & (of_basis < 3 * noise) & np.isfinite(noise)


def _record(current: Pass, reading: Reading, chooser: Chooser) -> _Record:
    gap, resolved = current.solved.gap, current.solved.doubt is not None
    return _Record(len(current.space), reading.values, gap, resolved, chooser.photons.sum())


def require_room(task: Steady, max_states: int) -> None:
    """A basis must have room for two excitations, wherever they are."""
    if task.modes > 1 and (needed := (task.modes + 1) * (task.modes + 2) // 2) > max_states:
        raise TooLargeError(
            f"{task.modes} modes need at least {needed:,} states, and max_states is {max_states:,}; "
            "for weak Kerr terms use solver='positive_p', and else fewer modes"
        )


def _basis_errors(history: list[_Record], chooser: Chooser) -> np.ndarray:
    """The last change, or more where the change before it or the weight left out says that it was luck."""
    needed = 2 if chooser.modes == 1 else 3
    last = history[-1]
    if len(history) < needed:
        return np.full(last.values.shape, np.inf)
    recent = history[-needed:]
    left_out = np.array([chooser.left_out(record.size) for record in recent]) + 1e-300
    gains = np.minimum(left_out[1:] / left_out[:-1], 0.9)
    if left_out[-1] < 1e-14:  # they are rounding noise
        gains = np.minimum(gains, 0.1)
    changes = [_change(last.values, recent[-2].values)]
    if needed == 3:
        changes.append(_change(recent[1].values, recent[0].values) * gains[0])
    errors = np.max(changes, axis=0) * max(1, 2 * gains[-1] / (1 - gains[-1]))
    if last.gap < 0.5 * recent[-2].gap and chooser.modes > 1:
        errors = errors * recent[-2].gap / last.gap
    return errors


def _change(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """A value that only one of them defines has changed without limit."""
    return np.where(np.isnan(new) != np.isnan(old), np.inf, np.nan_to_num(abs(new - old)))


def _is_stuck(history: list[_Record], chooser: Chooser, complete: bool) -> bool:
    """Whether the gap is lost in rounding, and not by the accident of one basis."""
    count = 1 if complete else 2 if chooser.modes == 1 else 3
    if len(history) < count or any(record.resolved for record in history[-count:]):
        return False
    if not chooser.multistable:
        raise ValueError(not_unique("some quantity is conserved, or decays too slowly to tell"))
    return True


def _require_bounded(history: list[_Record], chooser: Chooser) -> None:
    """Photons that rise with every basis, and no classical solution that would stop them."""
    photons = np.array([record.photons for record in history[-5:]])
    rising = len(photons) == 5 and (photons[1:] > 1.1 * photons[:-1]).all()
    if rising and not chooser.confined and history[-1].size > 150:
        raise ValueError(unstable(f"its photons rise with every basis, to {photons[-1]:.3g} so far"))


def _has_doubts(last: Pass, chooser: Chooser) -> bool:
    """Warn of what no estimate covers."""
    if len(chooser.missed):
        photons = (abs(chooser.missed) ** 2).sum(axis=1).max()
        warn(
            f"the model has a classical branch of {photons:.3g} photons, beyond max_states; "
            "these values leave it out, and are right only if it is rarely visited"
        )
    elif last.solved.doubt is None:
        warn(
            "the model switches between its branches too slowly for double precision, so their shares of the "
            "steady state are unknown; a device would stay on the branch where it starts, so use evolve"
        )
    return bool(len(chooser.missed)) or last.solved.doubt is None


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
