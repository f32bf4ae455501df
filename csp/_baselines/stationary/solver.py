"""The four questions: what each reads in a pass, and what its basis must hold."""

from collections.abc import Callable
from functools import partial

import numpy as np

from csp._baselines.stationary.passes import Pass
from csp._baselines.stationary.rates import Modes
from csp._baselines.stationary.reduction import Response, ShiftsOf, ValuesOf, support
from csp._baselines.stationary.search import MAX_STATES, Reading, converge
from csp._interface import steady as shared
from csp._interface.solver import Snapshot
from csp._interface.steady import Curve
from csp._problems.operators import Operator
from csp._problems.steady import Steady
from csp._support.checks import EPS

_INNER_SHARE = 0.1  # of the allowed error, for the iterations within one basis


def steady(task: Steady, max_states: int = MAX_STATES) -> Snapshot:
    texts = shared.watched(task)

    def read(current: Pass) -> Reading:
        values = current.expect(texts)
        allowed = partial(shared.allowed_for_values, task, texts, values, current.expect)
        return Reading(values, current.rounding(texts, values), allowed)

    last, values, errors, diagnostics = converge(task, read, max_states)
    known = dict(zip(texts, errors, strict=True))
    return Snapshot(
        last.expect, lambda: diagnostics, last.state(), lambda asked: [known.get(t, np.nan) for t in asked]
    )


def decay_rates(task: Steady, count: int, max_states: int = MAX_STATES) -> Curve:
    before: list[np.ndarray] = []

    def read(current: Pass) -> Reading:
        L, X = current.L, current.X
        seeds = [current.carried(each) for each in before] + [current.solved.slow]
        for mode in range(task.modes):
            a = current.matrix({((mode, 0, 1),): 1})
            seeds += [a.conj().T @ X - X @ a.conj().T, a @ X, a.conj().T @ a @ X]
        seeds += L.slowest_pairs(8 + 4 * count)
        rtol = task.accuracy.rtol or 1e-6
        modes = Modes(L, X, seeds, count, _INNER_SHARE * rtol)
        before[:] = modes.matrices
        values = modes.eigenvalues.real + 1j * abs(modes.eigenvalues.imag)
        rounding = 10 * EPS * np.linalg.norm(abs(L.G) @ abs(X))
        allowed = task.accuracy.allowed(values.real, each=True)
        return Reading(values, modes.errors + rounding, lambda errors: allowed, modes.needs())

    return Curve(*converge(task, read, max_states, scaling=0, ghosts=True)[1:])


def spectrum(
    task: Steady, frequencies: np.ndarray, operator: Operator, max_states: int = MAX_STATES
) -> Curve:
    """2 Re trace(dA^dag (i w - L)^-1 dA rho). The last value is |<A>|^2."""
    shifts = 1j * frequencies
    tried = np.unique(shifts)[:: max(1, len(shifts) // 400)]

    def values_of(poles: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
        return (
            2 * sum((x / (shifts - pole) for x, pole in zip(amplitudes, poles, strict=True)), 0 * shifts).real
        )

    responder = _Responder(values_of, lambda poles: tried)

    def read(current: Pass) -> Reading:
        A = current.matrix(operator)
        mean = np.sum(A * current.rho.T)
        A -= mean * np.eye(len(A))
        allowed = partial(shared.allowed_for_spectrum, task, abs(mean) ** 2)
        values, noise, needs = responder.respond(
            current, current.L.acting(A) @ current.X, A.conj().T, allowed
        )
        limits = np.r_[allowed(values), np.inf]
        return Reading(np.r_[values, abs(mean) ** 2], np.r_[noise, 0], lambda errors: limits, needs)

    # Under the full scaling, the many-photon parts of the source would count as much as those that are read.
    return Curve(*converge(task, read, max_states, scaling=0.5)[1:])


def correlation(
    task: Steady, delays: np.ndarray, order: int, modes: tuple[int, int], max_states: int = MAX_STATES
) -> Curve:
    """g1 is trace(adag e^(L t) a rho)/<n>, and g2 is trace(n_k e^(L t) a_j rho adag_j)/(<n_j><n_k>)."""
    times = np.unique(delays[delays > 0])
    decays = np.geomspace(1 / times[-1], 1 / times[0], 12) if len(times) else np.ones(1)

    def shifts_of(poles: np.ndarray) -> np.ndarray:
        """The mirror images of the poles, no nearer to them than the longest delay resolves."""
        return np.r_[decays, np.maximum(1.1 * abs(poles.real), decays[0]) + 1j * poles.imag]

    def values_of(poles: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
        poles = np.minimum(poles.real, 0) + 1j * poles.imag
        return sum(
            (x * np.exp(pole * delays) for x, pole in zip(amplitudes, poles, strict=True)), 0j * delays
        )

    responder = _Responder(values_of, shifts_of)

    def read(current: Pass) -> Reading:
        (j, k), L = modes, current.L
        photons = current.expect([f"n{j}", f"n{k}"]).real
        if not (photons > 0).all():
            return Reading(delays * np.nan, 0 * delays, np.zeros_like)
        a = current.matrix({((j, 0, 1),): 1})
        source, reader = L.acting(a) @ current.X / photons[0], a.conj().T
        if order == 2:
            source, reader = source @ L.acting(a).conj().T, current.matrix({((k, 1, 1),): 1}) / photons[1]
        kept = L.trace(source)  # this part stays for ever
        limit = kept * np.sum(reader * current.rho.T)
        decaying, noise, needs = responder.respond(
            current, source - kept * current.X, reader, lambda found: task.accuracy.allowed(limit + found)
        )
        allowed = task.accuracy.allowed(limit + decaying)
        return Reading(limit + decaying, noise, lambda errors: allowed, needs)

    return Curve(*converge(task, read, max_states)[1:])


class _Responder:
    """A `Response` in each pass, which starts from that of the pass before."""

    def __init__(self, values_of: ValuesOf, shifts_of: ShiftsOf) -> None:
        self.values_of, self.shifts_of = values_of, shifts_of
        self.known: tuple[Pass | None, list[np.ndarray]] = (None, [])

    def respond(
        self,
        current: Pass,
        source: np.ndarray,
        reader: np.ndarray,
        allowed: Callable[[np.ndarray], np.ndarray],
    ) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
        """The values, noise and needs of a `Reading`."""
        if np.linalg.norm(source) < 1e-100:
            nothing = self.values_of(np.zeros(0), np.zeros(0))
            return nothing, abs(nothing), []
        owner, known = self.known
        seeds = known if owner is current else [current.carried(X) for X in known if current.task.modes > 1]
        response = Response(current.L, current.X, source, reader, seeds)
        values, errors = response.converge(
            self.values_of, self.shifts_of, lambda x: _INNER_SHARE * allowed(x)
        )
        self.known = current, (leading := response.leading())
        needs = support(
            current.L, [source * (np.linalg.norm(leading[0]) / np.linalg.norm(source)), *leading[:4]]
        )
        return values, errors + current.drift() * abs(values), [needs]
