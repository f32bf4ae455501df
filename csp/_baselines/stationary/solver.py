"""The four questions: what each reads in a pass, and what its basis must hold."""

from functools import partial

import numpy as np

from csp._baselines.stationary.passes import MAX_STATES, Pass, Reading, converge
from csp._baselines.stationary.rates import Modes
from csp._baselines.stationary.reduction import Response
from csp._interface import steady as shared
from csp._interface.solver import Snapshot
from csp._interface.steady import Curve
from csp._problems.operators import Operator
from csp._problems.steady import Steady

_INNER_SHARE = 0.05  # of the allowed error, for the iterations within one basis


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
        allowed = task.accuracy.allowed(values.real, each=True)
        return Reading(values, modes.errors, lambda errors: allowed, modes.needs())

    return Curve(*converge(task, read, max_states, scaling=0)[1:])


def spectrum(
    task: Steady, frequencies: np.ndarray, operator: Operator, max_states: int = MAX_STATES
) -> Curve:
    """2 Re trace(dA^dag (i w - L)^-1 dA rho). The last value is |<A>|^2."""
    shifts = 1j * frequencies
    tried = shifts[:: max(1, len(shifts) // 400)]

    def values_of(response: Response) -> np.ndarray:
        return (
            2
            * sum(
                x / (shifts - pole) for x, pole in zip(response.amplitudes, response.poles, strict=True)
            ).real
        )

    def read(current: Pass) -> Reading:
        A = current.matrix(operator)
        mean = np.sum(A * current.rho.T)
        A -= mean * np.eye(len(A))
        allowed = partial(shared.allowed_for_spectrum, task, abs(mean) ** 2)
        source = current.L.acting(A) @ current.X
        values, errors, needs = _respond(
            current, source, A.conj().T, values_of, lambda _: (tried, 1), allowed, len(shifts)
        )
        limits = np.r_[allowed(values), np.inf]
        return Reading(np.r_[values, abs(mean) ** 2], np.r_[errors, 0], lambda _: limits, needs)

    # Under the full scaling, the many-photon parts of the source would count as much as those that are read.
    return Curve(*converge(task, read, max_states, scaling=0.5)[1:])


def correlation(
    task: Steady, delays: np.ndarray, order: int, modes: tuple[int, int], max_states: int = MAX_STATES
) -> Curve:
    """g1 is trace(adag e^(L t) a rho)/<n>, and g2 is trace(n_k e^(L t) a_j rho adag_j)/(<n_j><n_k>)."""
    times = np.unique(delays[delays > 0])
    decays = np.geomspace(1 / times[-1], 1 / times[0], 12) if len(times) else np.ones(1)

    def shifts_of(response: Response) -> tuple[np.ndarray, np.ndarray]:
        """The mirror images of the poles, no nearer to them than the longest delay resolves."""
        poles = response.poles
        return np.r_[decays, np.maximum(abs(poles.real), decays[0]) + 1j * poles.imag], np.ones(1)

    def read(current: Pass) -> Reading:
        j, k = modes
        photons = current.expect([f"n{j}", f"n{k}"]).real
        if not (photons > 0).all():
            return Reading(delays * np.nan, 0 * delays, np.zeros_like)
        a = current.matrix({((j, 0, 1),): 1})
        source = current.L.acting(a) @ current.X / photons[0]
        reader = a.conj().T
        if order == 2:
            source, reader = (
                source @ current.L.acting(a).conj().T,
                current.matrix({((k, 1, 1),): 1}) / photons[1],
            )
        kept = current.L.trace(source)
        limit = kept * np.sum(reader * current.rho.T)

        def values_of(response: Response) -> np.ndarray:
            poles = np.minimum(response.poles.real, 0) + 1j * response.poles.imag
            return limit + sum(
                x * np.exp(pole * delays) for x, pole in zip(response.amplitudes, poles, strict=True)
            )

        allowed = task.accuracy.allowed
        source = source - kept * current.X
        values, errors, needs = _respond(
            current, source, reader, values_of, shifts_of, allowed, len(delays), limit
        )
        return Reading(values, errors, lambda _: allowed(values), needs)

    return Curve(*converge(task, read, max_states)[1:])


def _respond(current, source, reader, values_of, shifts_of, allowed, count, limit=0.0):
    if np.linalg.norm(source) < 1e-100:
        return np.full(count, limit), np.zeros(count), []
    response = Response(current.L, current.X, source, reader)
    values, errors = response.converge(values_of, shifts_of, lambda found: _INNER_SHARE * allowed(found))
    texts = [f"n{mode}" for mode in range(current.task.modes)]
    photons = current.expect(texts)
    drift = (current.rounding(texts, photons) / (abs(photons) + 1e-300)).max()
    return values, errors + drift * abs(values), response.needs()
