"""Whether positive_p's error bars hold where it does not warn, on random models, against plain QuTiP."""

from typing import Any, NamedTuple

import numpy as np
import qutip
from threadpoolctl import threadpool_limits

import csp
from csp._support.errors import held_warnings
from workflow.measurements.common import Rows
from workflow.measurements.plain_models import PlainModel, Values

_TERMS = ("plain", "thermal", "dephasing", "two_photon_loss", "pump", "pulse", "warm start", "two modes")
_WEAK = 0.05
_MOST_STATES = 150
_TRAJECTORIES = (1000, 10_000, 100_000)


class Problem(NamedTuple):
    model: csp.Model
    kerr: float  # U over the loss
    bistable: bool  # or near it
    alpha: np.ndarray
    thermal: float  # photons at the start
    times: np.ndarray | None  # None for the steady state
    observables: list[str]
    cutoff: int


def problem(seed: int) -> Problem:
    """The loss is 1. Each model has one of _TERMS for certain, and may have others. A third are steady."""
    rng = np.random.default_rng([20, seed])
    has = {term: term == _TERMS[seed % len(_TERMS)] or rng.random() < 0.1 for term in _TERMS}
    steady = seed % 3 == 0 and not (has["pulse"] or has["warm start"])
    modes, kerr = 1 + has["two modes"], 10 ** rng.uniform(-3, np.log10(2))
    photons = 10 ** (rng.uniform(-2, -0.8) if modes == 2 else rng.uniform(-1.5, 1.2))
    U, shifted, faint = rng.choice([-1, 1]) * kerr, rng.normal(0, 0.8), 0.1 if modes == 2 else 1
    detuning = shifted + U * photons
    drive = np.sqrt(photons * (shifted**2 + 0.25)) * np.exp(2j * np.pi * rng.random())
    pulse = csp.Pulse([0, 1, 2.5, 2.5, 10], drive * np.array([0, 1, 1, 0.4j, 0.8]))
    model: Any = csp.BoseHubbard(
        modes,
        J=rng.uniform(0.2, 1),
        U=U,
        detuning=detuning + U / 2,
        drive=[pulse if has["pulse"] else drive, 0][:modes],
        loss=1,
        pump=has["pump"] * faint * rng.uniform(0.05, 0.3) * np.exp(2j * np.pi * rng.random()),
        thermal=has["thermal"] * faint * rng.uniform(0.05, 0.5),
        dephasing=has["dephasing"] * rng.uniform(0.02, 0.4),
        two_photon_loss=has["two_photon_loss"] * kerr * rng.uniform(0.2, 1),
    )
    observables = ["n0", "a0", "g2(0)", "var(X0)"]
    if modes == 2:
        model += csp.Model(2, {"n0*n1": U * rng.uniform(-1, 1), "1j*adag0*a1 + h.c.": rng.uniform(0, 0.4)})
        observables += ["g2(0, 1)", "mean(n)"]
    alpha = np.sqrt(photons) * rng.choice([0, 0.7]) * np.exp(2j * np.pi * rng.random(modes))
    times = None if steady else np.linspace(0, rng.uniform(3, 10), 5)
    thermal = has["warm start"] * faint * rng.uniform(0.1, 0.8)
    # A mean field has two branches only beyond a detuning of sqrt(3)/2, on the side that U shifts it to.
    bistable = np.sign(U) * detuning > 0.7 and kerr * photons > 0.15
    cutoff = 5 if modes == 2 else int(12 + 2.5 * photons)
    return Problem(model, kerr, bistable, alpha, thermal, times, observables, cutoff)


def _plain_values(case: Problem, cutoff: int) -> Values:
    plain = PlainModel(case.model, cutoff)
    if case.times is None:
        states = [qutip.steadystate(plain.H, plain.jumps)]
    else:
        shifts = [qutip.displace(cutoff, alpha) for alpha in case.alpha]
        start = qutip.tensor([D * qutip.thermal_dm(cutoff, case.thermal) * D.dag() for D in shifts])
        states = plain.states(start, case.times, corners=[1, 2.5])[1:]
    found = {text: plain.values(text, states) for text in case.observables if text != "var(X0)"}
    return found | {"var(X0)": plain.values("X0^2", states) - plain.values("X0", states) ** 2}


def exact(case: Problem) -> tuple[Values, Values]:
    """The values after the start, and how far they moved when the cutoff last rose."""
    cutoff, coarse = case.cutoff, _plain_values(case, case.cutoff)
    while True:
        cutoff += max(1, cutoff // 4)
        fine = _plain_values(case, cutoff)
        moved = {text: abs(fine[text] - coarse[text]) + 1e-8 for text in fine}
        settled = all((moved[text] < 1e-5 * abs(fine[text]).max() + 2e-8).all() for text in fine)
        if settled or cutoff**case.model.modes >= _MOST_STATES / case.model.modes**2 * 1.5:
            return fine, moved
        coarse = fine


def sampled(case: Problem, **settings: Any) -> tuple[Values, Values] | None:
    """positive_p's values and errors, or None if it warns or refuses."""
    settings |= {"solver": "positive_p", "progress": False}
    with held_warnings() as messages:
        if case.times is None:
            try:
                run: Any = csp.steady_state(case.model, case.observables, rtol=0.5, atol=1e3, **settings)
            except csp.TooLargeError:
                return None
            found: Any = run.expect, run.errors
        else:
            start = csp.GaussianState(case.alpha, case.thermal) if case.thermal else csp.coherent(case.alpha)
            run = csp.evolve(case.model, start, case.times, case.observables, **settings)
            found = tuple({text: row[1:] for text, row in part.items()} for part in (run.expect, run.errors))
    return None if messages else found


def error_bars(count: int = 100, first: int = 0) -> Rows:
    held, calm_and_weak, silent = [], [], 0
    for seed in range(first, first + count):
        case = problem(seed)
        found = sampled(
            case, trajectories=_TRAJECTORIES[seed // 3 % 3] // (10 if case.times is None else 1), seed=seed
        )
        if case.kerr <= _WEAK and not case.bistable:
            calm_and_weak.append(found is not None)
        if found is not None:
            (values, errors), (truth, doubt), silent = found, exact(case), silent + 1
            held += [np.ravel(abs(values[o] - truth[o]) <= errors[o] + doubt[o]) for o in case.observables]
    name = f"positive_p on {count} models with U/loss from 0.001 to 2"
    yield {"quantity": f"{name}: runs with no warning", "measured": silent}
    quantity = f"{name}: share of values with no warning that lie within their error"
    yield {"quantity": quantity, "measured": np.concatenate(held).mean(), "at_least": 0.98}
    quantity = f"{name}: share with no warning, up to {_WEAK} and away from a bistability"
    yield {"quantity": quantity, "measured": np.mean(calm_and_weak), "at_least": 0.9}


def measure() -> Rows:
    with threadpool_limits(1):
        yield from error_bars()
