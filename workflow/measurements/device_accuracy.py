"""The accuracy of `evolve`, and of circuits with loss, against exact answers."""

import warnings

import numpy as np
from threadpoolctl import threadpool_limits

import csp
from workflow.measurements import devices, plain_qutip
from workflow.measurements.common import Rows
from workflow.measurements.devices import OBSERVABLES

PROBLEMS = 200
TOLERANCE = 1e-2
_RESOLVED = 1e-6  # an error of a value below this may be the exact answer's own


def known_models() -> Rows:
    for name in devices.known_models():
        tolerance = 3e-2 if name == "ring" else TOLERANCE
        run = csp.evolve(*devices.known_model(name), OBSERVABLES, tolerance=tolerance, progress=False)
        yield devices.tolerance_row(name, run)
        error = devices.value_error(name, [run.expect[text][-1] for text in OBSERVABLES])
        yield {"quantity": f"{name}: worst error of a value", "measured": error, "at_most": tolerance}


def random_models(count: int = PROBLEMS) -> Rows:
    distances, errors, estimates = [], [], []
    for seed in range(count):
        device = devices.random_model(seed)
        exact = plain_qutip.exact_evolution(*device)[1:]  # the initial values would pass for nothing
        run = csp.evolve(*device, OBSERVABLES, tolerance=TOLERANCE, keep_states=True, progress=False)
        assert run.states is not None
        if run.tolerance_met:
            distances.append(max(map(plain_qutip.Exact.distance, exact, run.states[1:])))
        for text, truth in zip(OBSERVABLES, np.transpose([one.values() for one in exact]), strict=True):
            defined = np.isfinite(truth)
            errors.extend(abs(run.expect[text][1:] - truth)[defined])
            estimates.extend(run.errors[text][1:][defined])

    name, error, estimate = f"{count} random models", np.array(errors), np.array(estimates)
    yield {"quantity": f"{name}: share that meet 1e-2", "measured": len(distances) / count, "at_least": 0.9}
    yield {
        "quantity": f"{name}: worst true distance of those",
        "measured": max(distances),
        "at_most": TOLERANCE,
    }
    resolved = ~(error <= _RESOLVED)  # with any nan, which counts against us
    covered = np.mean(error[resolved] <= estimate[resolved])
    quantity = f"{name}: share of the errors above {_RESOLVED:g} within their estimate"
    yield {"quantity": quantity, "measured": covered, "at_least": 0.95}
    ratio = np.median(np.nan_to_num(estimate[resolved] / error[resolved], nan=np.inf))
    yield {"quantity": f"{name}: median estimate over error", "measured": ratio, "at_most": 30}


def random_circuits(count: int = PROBLEMS) -> Rows:
    bounds, distances = np.empty((2, count))
    for seed in range(count):
        circuit, state = devices.random_circuit(seed)
        result = csp.propagate(circuit, state, csp.Variational(TOLERANCE))
        bounds[seed] = result.error_bound
        distances[seed] = plain_qutip.exact_circuit(circuit, state).distance(result.state)
    name = f"{count} random circuits"
    yield {
        "quantity": f"{name}: share that meet 1e-2",
        "measured": np.mean(bounds <= TOLERANCE),
        "at_least": 0.9,
    }
    yield {
        "quantity": f"{name}: worst true distance over bound",
        "measured": max(distances / bounds),
        "at_most": 1,
    }


def measure() -> Rows:
    # A missed tolerance is counted, so its warning says nothing new.
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=csp.AccuracyWarning):
        yield from known_models()
        yield from random_models()
        yield from random_circuits()
