"""Whether steady states, rates, spectra and correlations are as accurate as they say."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

import csp
from csp._support.errors import held_warnings
from workflow.measurements import steady_problems as problems
from workflow.measurements.common import Rows, one_thread, peak_memory_mb
from workflow.measurements.steady_problems import OBSERVABLES

RTOL = 1e-4


def measure() -> Rows:
    with one_thread(), held_warnings():
        yield from named()
        yield from random_models()
        yield from kerr_resonators()


def steady_error(model: csp.Model, exact: dict[str, float], rtol: float = RTOL) -> tuple[bool, float]:
    """Whether it claims to meet rtol, and its worst true relative error."""
    steady = csp.steady_state(model, list(exact), rtol=rtol, progress=False)
    return steady.tolerance_met, max(abs(steady.expect[text] / value - 1) for text, value in exact.items())


def curve_errors(problem: dict[str, Any]) -> Iterator[tuple[str, bool, float]]:
    """The same for its other questions. Each value is judged against its own size."""
    model = problems.model_of(problem)
    if exact := problem.get("decay_rates"):
        rates = csp.decay_rates(model, len(exact), progress=False)
        found, wanted = (
            rates.values + 1j * rates.frequencies,
            exact + 1j * np.array(problem.get("frequencies", 0)),
        )
        error = max(abs(rates.values / exact - 1).max(), abs(found / wanted - 1).max())
        yield "decay rates", rates.tolerance_met, error
    if own := problem.get("spectrum"):
        spectrum = csp.spectrum(model, own["frequencies"], progress=False)
        yield "spectrum", spectrum.tolerance_met, abs(spectrum.values / own["values"] - 1).max()
    if own := problem.get("correlation"):
        correlation = csp.correlation(model, own["delays"], own["kind"], progress=False)
        yield "correlation", correlation.tolerance_met, abs(correlation.values / own["values"] - 1).max()


def named() -> Rows:
    for name, problem in problems.recorded()["named"].items():
        rtol = problems.accuracy_of(name)
        if "values" in problem:
            met, error = steady_error(problems.model_of(problem), problem["values"], rtol)
            if name == "frozen_switching":
                yield {
                    "quantity": f"{name}: is right, or warns",
                    "measured": int(error <= rtol or not met),
                    "at_least": 1,
                }
            else:
                yield _row(f"{name}: error at rtol {rtol:g}", met, error, rtol)
        for question, met, error in curve_errors(problem):
            yield _row(f"{name}: error of the {question}", met, error, 1e-2 if name == "larger_cat" else 1e-3)
    lattice = problems.recorded()["named"]["hard_core_lattice"]
    peak = peak_memory_mb(lambda: steady_error(problems.model_of(lattice), lattice["values"], 1e-3))
    yield {"quantity": "hard_core_lattice: peak memory in MB", "measured": peak, "at_most": 1000}


def _row(quantity: str, met: bool, error: float, limit: float) -> dict[str, object]:
    return {
        "quantity": f"{quantity} (inf if it is not met)",
        "measured": error if met else np.inf,
        "at_most": limit,
    }


def random_error(seed: int, recorded: list[float]) -> tuple[bool, float]:
    return steady_error(problems.random_model(seed), dict(zip(OBSERVABLES, recorded, strict=False)))


def random_models() -> Rows:
    met, errors = np.transpose([random_error(*each) for each in enumerate(problems.recorded()["random"])])
    name = f"{len(met)} random steady states"
    yield {"quantity": f"{name}: share that meet rtol 1e-4", "measured": met.mean(), "at_least": 0.9}
    worst = errors[met == 1].max() / RTOL
    yield {"quantity": f"{name}: worst error of those, over rtol", "measured": worst, "at_most": 3}


def resonators() -> Iterator[tuple[float, float, float]]:
    """U, detuning and drive: from 1e-8 to 300 photons, and across bistabilities of ever smaller gap."""
    shifts = ((0.01, 0), (1, -1), (1, 1), (5, 0.5), (30, 0))  # the Kerr shift, and the detuning
    for photons, (shift, detuning) in product((1e-8, 1e-5, 1e-2, 1, 10, 60, 300), shifts):
        U = shift / max(photons, 1)
        yield U, detuning + U / 2, np.sqrt(photons * ((U * photons - detuning) ** 2 + 0.25))
    for (photons, detuning), share in product(
        ((10, 3), (40, 3), (60, 3), (75, 3), (30, 10), (100, 1.5)), (0.2, 0.45, 0.8)
    ):
        U = detuning / photons
        yield U, detuning + U / 2, problems.bistable_drive(U, detuning, share)


def kerr_resonators() -> Rows:
    errors, gaps = [], [0.0]
    for U, detuning, drive in resonators():
        model = csp.BoseHubbard(1, U=U, detuning=detuning, drive=drive, loss=1)
        met, error = steady_error(model, problems.drummond_walls(U, detuning, drive))
        if met:
            errors.append(error)
        else:
            gaps.append(abs(csp.decay_rates(model, progress=False).values[0]))
    name = f"{len(errors) + len(gaps) - 1} Kerr resonators"
    yield {
        "quantity": f"{name}: worst error against Drummond and Walls",
        "measured": max(errors),
        "at_most": RTOL,
    }
    yield {"quantity": f"{name}: how many warn", "measured": len(gaps) - 1}
    yield {"quantity": f"{name}: largest gap among those that warn", "measured": max(gaps), "at_most": 1e-8}
