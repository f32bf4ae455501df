"""Solve in ever larger bases, until the answers agree and nothing speaks against them."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from csp._baselines.stationary.choice import Chooser, NumberStates, OrbitalProducts
from csp._baselines.stationary.passes import Pass
from csp._problems.steady import Steady, not_unique, unstable
from csp._support import memory
from csp._support.errors import TooLargeError, held_warnings, warn

MAX_STATES = 1000
_ROUNDING = 1e-13  # of a value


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
    misplaced: float


def converge(
    task: Steady, read: Callable[[Pass], Reading], max_states: int, scaling: float = 1, ghosts: bool = False
) -> Converged:
    most = _room(task, max_states)
    chooser = (NumberStates if task.modes == 1 else OrbitalProducts)(task.equation, most, scaling, ghosts)
    history: list[_Record] = []
    current, was_noisy = None, np.False_
    while True:
        task.progress(0.0)
        current = Pass(task, chooser, current)
        with held_warnings() as messages:
            reading = read(current)
        chooser.learn(current.space, current.rho, [*reading.needs, *current.rare_branches()])
        history.append(_record(current, reading, chooser))
        _require_bounded(history, chooser)
        complete = chooser.is_complete(current.space)
        of_basis = np.zeros(len(reading.values)) if complete else _basis_errors(history, chooser)
        allowed = reading.allowed(of_basis + reading.noise)
        for _ in range(2):  # iterate further only where a larger basis would not help
            if _is_noisy(of_basis, reading.noise, allowed).any() and current.polish():
                with held_warnings():
                    reading = read(current)
        noise = reading.noise + _ROUNDING * abs(reading.values)
        errors, noisy = of_basis + noise, _is_noisy(of_basis, noise, allowed)
        improvable = (errors > allowed) & ~(was_noisy & noisy)
        if _is_stuck(history, chooser, complete) or complete or not improvable.any():
            break
        if (size := history[-1].size) >= most or size in [record.size for record in history[:-1]]:
            advice = "raise max_states, or " if size >= max_states else "memory or rounding ends it, so "
            messages.append(f"the basis has reached {size} states; {advice}ask for fewer digits")
            break
        was_noisy = noisy
    for message in dict.fromkeys(messages):
        warn(message)
    if _has_doubts(current, chooser):
        errors = np.full(errors.shape, np.inf)
    return Converged(current, reading.values, errors, {"states": history[-1].size, "passes": len(history)})


def _is_noisy(of_basis: np.ndarray, noise: np.ndarray, allowed: np.ndarray) -> Any:
    return (of_basis + noise > allowed) & (of_basis < 3 * noise) & np.isfinite(noise)


def _record(current: Pass, reading: Reading, chooser: Chooser) -> _Record:
    gap, resolved = current.solved.gap, current.solved.doubt is not None
    misplaced = chooser.misplaced(current.space, gap)
    return _Record(len(current.space), reading.values, gap, resolved, chooser.photons.sum(), misplaced)


def _room(task: Steady, max_states: int) -> int:
    """The largest basis that memory allows. It must have room for two excitations, wherever they are."""
    bytes_for_each_entry = 4000 if task.modes == 1 else 1500 + 100 * len(task.equation.jumps)
    most = max_states
    while not memory.fits(bytes_for_each_entry * most**2):
        most = int(0.9 * most)
    if task.modes > 1 and (needed := (task.modes + 1) * (task.modes + 2) // 2) > most:
        limit = "max_states is" if most == max_states else "memory allows"
        raise TooLargeError(f"{task.modes} modes need at least {needed:,} states, and {limit} {most:,}")
    return most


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
    return np.fmax(errors, np.where(last.values, last.misplaced, 0) * abs(last.values))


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
