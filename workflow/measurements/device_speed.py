"""The speed of `evolve` on one thread: against QuTiP, and as the problem grows."""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from mmap import mmap
from time import perf_counter
from typing import Any

import numpy as np
import qutip

import csp
from workflow.measurements import devices
from workflow.measurements.common import Rows, one_thread, peak_memory_mb, seconds
from workflow.measurements.devices import OBSERVABLES, Device

ERROR = 1e-3  # of the worst value of two_cats

# Stability limits the step, so a looser accuracy gains little. dop853, vern9 and the Liouvillian are slower.
_MESOLVE = {"matrix_form": True, "rtol": 1e-4, "atol": 1e-6, "nsteps": 10**7}
_METHODS = ("adams", "vern7", "tsit5")


def cats(count: int) -> Device:
    model = csp.BoseHubbard(count, topology="chain", J=0.1, U=1, detuning=0.5, pump=-4, loss=0.02)
    return Device(model, csp.tensor(*[csp.cat(2)] * count), np.array([0, 2.0]))


def chain(modes: int) -> Device:
    model = csp.BoseHubbard(modes, topology="chain", J=1, U=0.25, detuning=0.3, drive=0.5, loss=1)
    return Device(model, csp.vacuum(modes), np.array([0, 4.0]))


def wide(modes: int) -> Device:
    model = csp.BoseHubbard(modes, J=8 / (modes - 1), U=0.25, detuning=0.3, drive=1, loss=1)
    return Device(model, csp.vacuum(modes), np.array([0, 1.0]))


def _evolve(device: Device, **settings: Any) -> Any:
    return csp.evolve(*device, OBSERVABLES, progress=False, **settings)


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = perf_counter()
    return work(), perf_counter() - began


def _two_cats(**settings: Any) -> list[float]:
    return [values[-1] for values in _evolve(cats(2), **settings).expect.values()]


def two_cats_by_mesolve(cutoff: int, method: str = "adams") -> list[float]:
    a, b = (qutip.expand_operator(qutip.destroy(cutoff), [cutoff] * 2, j, dtype="Dia") for j in (0, 1))
    on_site = sum((c.dag() * c) ** 2 / 2 - 0.5 * c.dag() * c - 2 * (c**2 + c.dag() ** 2) for c in (a, b))
    H = on_site - 0.1 * (a.dag() * b + b.dag() * a)
    plus, minus = (qutip.coherent(cutoff, alpha, method="analytic") for alpha in (2, -2))
    cat = (plus + minus).unit()
    jumps = [np.sqrt(0.02) * c for c in (a, b)]
    options = _MESOLVE | {"method": method}
    rho = qutip.mesolve(H, qutip.tensor(cat, cat), [0, 2], jumps, options=options).final_state
    mean, n, pairs = qutip.expect([a, a.dag() * a, a.dag() ** 2 * a**2], rho)
    return [np.sqrt(2) * mean.real, np.sqrt(2) * mean.imag, n.real, pairs.real / n.real**2]


def _cheapest(solve: Callable[[Any], list[float]], settings: Iterable[Any]) -> tuple[Any, float]:
    """The first of the settings that reaches ERROR, and its time. No solver pays for the search."""
    for setting in settings:
        values, time = _timed(partial(solve, setting))
        if devices.value_error("two_cats", values) <= ERROR:
            return setting, time if time > 1 else seconds(partial(solve, setting), warm_up=False)
    raise RuntimeError(f"no setting brings two_cats to an error of {ERROR:g}")


def against_qutip() -> Rows:
    tolerance, ours = _cheapest(lambda value: _two_cats(tolerance=value), [0.3, 0.1, 3e-2, 1e-2, 3e-3, 1e-3])
    name = "two_cats to 1e-3"
    yield {"quantity": f"{name}: seconds, at tolerance {tolerance:g}", "measured": ours}
    cutoff, _ = _cheapest(two_cats_by_mesolve, range(14, 25))  # fewer levels are far off
    for levels, target in ((cutoff, {"at_least": 10}), (cutoff - 1, {})):  # the second may miss only narrowly
        runs = [_timed(partial(two_cats_by_mesolve, levels, method)) for method in _METHODS]
        values, theirs = min(runs, key=lambda run: run[1])
        rival = f"mesolve at {levels} levels (error {devices.value_error('two_cats', values):.2e})"
        yield {"quantity": f"{name}: speed over {rival}", "measured": theirs / ours, **target}
    in_site_basis = partial(_two_cats, solver="fock", basis="site", accuracy=1e-5)
    cutoff, theirs = _cheapest(lambda levels: in_site_basis(cutoff=levels), range(2, 16))
    yield {
        "quantity": f"{name}: speed over fock in {cutoff} eigenstates of each site",
        "measured": theirs / ours,
    }


def large(name: str, device: Device, tolerance: float) -> Rows:
    figures = np.frombuffer(mmap(-1, 16))  # shared with the process that does the work, so it runs once

    def work() -> None:
        run, time = _timed(partial(_evolve, device, tolerance=tolerance))
        figures[:] = run.error_bound + run.step_error, time

    megabytes = peak_memory_mb(work)
    yield {"quantity": f"{name}: bound plus step error", "measured": figures[0], "at_most": tolerance}
    yield {"quantity": f"{name}: seconds", "measured": figures[1]}
    yield {"quantity": f"{name}: peak MB", "measured": megabytes, "at_most": 1000}


def growth() -> Rows:
    model, vacuum, _ = devices.known_model("steady_mode")
    steady = _evolve(Device(model, vacuum, np.array([0, 30.0]))).state

    def cost(state: Any, duration: float, intervals: int) -> float:
        return seconds(partial(_evolve, Device(model, state, np.linspace(0, duration, intervals + 1))), 1)

    ratios = {
        "ten times the output times": cost(vacuum, 10, 500) / cost(vacuum, 10, 50),
        "ten times the duration in a steady state": cost(steady, 100, 1) / cost(steady, 10, 1),
    }
    for change, ratio in ratios.items():  # "about ten", with room for the noise of two timings
        yield {"quantity": f"steady_mode, {change}: cost ratio", "measured": ratio, "at_most": 12}


def measure() -> Rows:
    # Cutoffs that are too low, and missed tolerances, show in the rows.
    with one_thread(), warnings.catch_warnings(action="ignore", category=csp.AccuracyWarning):
        for small in (cats(2), chain(3), wide(12)):  # compile first
            _evolve(small)
        yield from large("three cats", cats(3), 3e-2)
        yield from large("chain of 24", chain(24), 3e-2)
        yield from large("four cats", cats(4), 5e-2)
        yield from large("wide on 48 modes", wide(48), 5e-3)
        yield from against_qutip()
        yield from growth()
