"""Steady states, rates, spectra and correlations by QuTiP's own routines, on a product of number bases.

An error is the change from a lower cutoff. With no `cutoff`, it rises until the accuracy is met.
"""

from collections.abc import Callable
from functools import cached_property, partial
from math import ceil, prod
from typing import Any

import numpy as np
import qutip

from csp._interface import moments
from csp._interface import steady as shared
from csp._interface.solver import Operator, Snapshot, TooLargeError, warn
from csp._interface.steady import Curve, Steady

_MOST_STATES = {1: 600, 2: 170}  # by the number of modes: beyond these, LU takes many minutes
_MOST_STATES_OF_MANY = 130
_MOST_DENSE = 64  # states, where the Liouvillian is diagonalised


class _System:
    def __init__(self, task: Steady, cutoff: int) -> None:
        self.levels = _levels(task, cutoff)
        self.a = [self._on(mode, qutip.destroy(count)) for mode, count in enumerate(self.levels)]
        self.H = self.matrix(task.equation.parts[0])
        self.jumps = [np.sqrt(rate) * self.matrix(L) for L, rate, _ in task.equation.jumps]

    def _on(self, mode: int, operator: qutip.Qobj) -> qutip.Qobj:
        factors = [operator if j == mode else qutip.qeye(count) for j, count in enumerate(self.levels)]
        return qutip.tensor(factors).to("CSR")

    def matrix(self, operator: Operator) -> qutip.Qobj:
        one = qutip.qeye_like(self.a[0])
        terms = (
            prod((self.a[j].dag() ** p * self.a[j] ** q for j, p, q in key), start=value * one)
            for key, value in operator.items()
        )
        return sum(terms, 0 * one)

    @cached_property
    def rho(self) -> qutip.Qobj:
        return qutip.steadystate(self.H, self.jumps)

    def expect(self, texts: list[str]) -> np.ndarray:
        def parity(mode: int) -> float:
            return qutip.expect(
                self._on(mode, qutip.qdiags((-1.0) ** np.arange(self.levels[mode]), 0)), self.rho
            )

        return moments.evaluate(
            texts, len(self.a), lambda key: qutip.expect(self.matrix({key: 1}), self.rho), parity
        )


def steady(task: Steady, cutoff: int | None = None) -> Snapshot:
    texts = shared.watched(task)

    def allowed(system: _System, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
        return shared.allowed_for_values(task, texts, values, system.expect, errors)

    system, curve = _search(task, cutoff, lambda system: system.expect(texts), allowed)
    known = dict(zip(texts, curve.errors, strict=True))
    return Snapshot(
        system.expect,
        lambda: curve.diagnostics,
        system.rho,
        lambda asked: [known.get(t, np.nan) for t in asked],
    )


def decay_rates(task: Steady, count: int, cutoff: int | None = None) -> Curve:
    def read(system: _System) -> np.ndarray:
        values = qutip.liouvillian(system.H, system.jumps).eigenenergies()
        values = np.delete(values, abs(values).argmin())
        values = values[values.imag > -1e-6 * abs(values.real) - 1e-13 * abs(values).max()]
        values = np.r_[values[np.argsort(-values.real)], np.full(count, np.nan)][:count]
        return values.real + 1j * abs(values.imag)

    return _search(
        task,
        cutoff,
        read,
        lambda _, x, __: task.accuracy.allowed(x.real, each=True),
        _MOST_DENSE,
        ghosts=True,
    )[1]


def spectrum(task: Steady, frequencies: np.ndarray, operator: Operator, cutoff: int | None = None) -> Curve:
    def read(system: _System) -> np.ndarray:
        A = system.matrix(operator)
        mean = qutip.expect(A, system.rho)
        values = qutip.spectrum(system.H, frequencies, system.jumps, (A - mean).dag(), A - mean)
        return np.r_[values, abs(mean) ** 2]

    def allowed(system: _System, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
        return np.r_[shared.allowed_for_spectrum(task, values[-1], values[:-1]), np.inf]

    return _search(task, cutoff, read, allowed, _MOST_DENSE)[1]


def correlation(
    task: Steady, delays: np.ndarray, order: int, modes: tuple[int, int], cutoff: int | None = None
) -> Curve:
    times, places = np.unique(np.r_[0, delays], return_inverse=True)
    options = {"atol": 1e-12, "rtol": 1e-9, "nsteps": 10**8}

    def read(system: _System) -> np.ndarray:
        first, second = (system.a[mode] for mode in modes)
        photons = [qutip.expect(a.dag() * a, system.rho) for a in (first, second)][:order]
        if min(photons) <= 0:
            return delays * np.nan
        given = system.H, system.rho / prod(photons), times, system.jumps, first.dag()
        if order == 1:
            return qutip.correlation_2op_1t(*given, first, options=options)[places[1:]]
        return qutip.correlation_3op_1t(*given, second.dag() * second, first, options=options)[places[1:]]

    return _search(task, cutoff, read, lambda _, values, __: task.accuracy.allowed(values))[1]


def _search(
    task: Steady,
    cutoff: int | None,
    read: Callable[[_System], np.ndarray],
    allowed: Callable[[_System, np.ndarray, np.ndarray], np.ndarray],
    most: int | None = None,
    ghosts: bool = False,
) -> tuple[_System, Curve]:
    most = most or _MOST_STATES.get(task.modes, _MOST_STATES_OF_MANY)
    size = partial(_size, task)
    needed = _holding_every_branch(task, ghosts)
    levels = cutoff or needed + _step(needed)
    while not cutoff and size(levels) > most and levels > max(needed - 2, 4):
        levels -= 1
    if size(levels) > most * (4 if cutoff else 1):
        raise TooLargeError(
            f"fock would need {size(levels):.3g} states, which is beyond it; leave out the solver"
        )
    lower = max(levels - _step(levels), 2)
    before = None if size(lower) == size(levels) else read(_System(task, lower))
    while True:
        task.progress(0.0)
        values = read(system := _System(task, levels))
        errors = 1e-13 * abs(values) + (
            0 if before is None else np.nan_to_num(abs(values - before), nan=np.inf)
        )
        if all(task.equation.levels) and system.levels == list(task.equation.levels):
            errors = 1e-13 * abs(values)
        elif before is None:
            errors = np.full(len(values), np.inf)
        errors[np.isnan(values)] = np.nan
        higher = levels + _step(levels)
        if (
            cutoff
            or not (errors > allowed(system, values, errors)).any()
            or not size(levels) < size(higher) <= most
        ):
            break
        levels, before = higher, values
    if levels < needed - 4 and size(levels) < size(needed):
        warn(f"a classical solution of the model needs about {needed} levels, and the cutoff is {levels}")
        errors = np.full(len(values), np.inf)
    return system, Curve(values, errors, {"cutoff": levels, "states": size(levels)})


def _holding_every_branch(task: Steady, ghosts: bool) -> int:
    """Cutoffs below a bright branch would agree with each other on the dim one."""
    found = shared.branches(task.equation)
    found = shared.with_ghosts(task.equation, found) if ghosts else found
    amplitude = max(abs(found.amplitudes).max(), found.rings.max())
    return ceil(amplitude**2 + 2 * amplitude + 3)


def _step(levels: int) -> int:
    """Even, since a parity may leave every other level empty."""
    return 2 * max(1, round(levels / 14))


def _levels(task: Steady, cutoff: int) -> list[int]:
    return [min(own or cutoff, cutoff) for own in task.equation.levels]


def _size(task: Steady, cutoff: int) -> Any:
    return min(prod(_levels(task, cutoff)), 10**100)
