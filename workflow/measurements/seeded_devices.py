"""`rtol` on seeded random models of one to three modes, against plain QuTiP.

Its values take minutes, so they are recorded: `python -m workflow.measurements.seeded_devices` renews them.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import csp
from csp import BoseHubbard, Model
from csp._interface.accuracy import Accuracy
from csp._support.errors import held_warnings
from workflow.measurements.common import Rows

COUNT, RTOL = 300, 1e-3
RECORD = Path(__file__).with_suffix(".npz")


class Draw(NamedTuple):
    model: Model
    state: Any
    times: np.ndarray
    observables: list[str]
    cutoff: Any  # the first for QuTiP; above the bright branch, if there is one
    atol: float = 1e-12


def _log(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _times(end: float) -> np.ndarray:
    return np.linspace(0, end, 9)


def one_mode(rng: np.random.Generator) -> Draw:
    """With every kind of noise, and at times a pump or a pulse."""
    drive, end = _log(rng, 0.2, 1.5), _log(rng, 2, 15)
    extras = {name: _log(rng, 0.01, 0.3) for name in ("thermal", "dephasing", "two_photon_loss", "pump")}
    chosen: dict[str, Any] = {name: value for name, value in extras.items() if rng.random() < 0.35}
    pulse = csp.Pulse(np.sort(rng.uniform(0, end, 4)), drive * np.array([0, 1.5, 1j, 0]))
    chosen["drive"] = pulse if rng.random() < 0.3 else drive
    model = BoseHubbard(1, U=_log(rng, 0.02, 1), detuning=rng.uniform(-1, 2), loss=1, **chosen)
    state = [csp.vacuum(1), csp.coherent([rng.uniform(0.5, 2)]), csp.fock([2]), csp.cat(1.5)][rng.integers(4)]
    return Draw(model, state, _times(end), ["n0", "X0", "g2(0)" if rng.random() < 0.5 else "a0^2"], 22)


def bistable(rng: np.random.Generator) -> Draw:
    """Between the turning points of the classical response, where the bright state fills slowly."""
    detuning, bright = rng.uniform(1.5, 3.5), rng.uniform(6, 22)
    U = detuning / bright
    turns = (2 * detuning + np.array([1, -1]) * np.sqrt(detuning**2 - 0.75)) / (3 * U)
    low, high = np.sqrt(turns * ((detuning - U * turns) ** 2 + 0.25))
    model = BoseHubbard(1, U=U, detuning=detuning + U / 2, drive=rng.uniform(low, high), loss=1)
    return Draw(model, csp.vacuum(1), _times(_log(rng, 10, 50)), ["n0", "g2(0)"], int(1.7 * bright + 14))


def weak_drive(rng: np.random.Generator) -> Draw:
    modes, drive = int(rng.integers(1, 4)), _log(rng, 1e-4, 3e-2)
    terms: dict = {"J": _log(rng, 0.5, 3), "U": _log(rng, 0.05, 5), "detuning": rng.uniform(-1, 1), "loss": 1}
    model = BoseHubbard(modes, drive=[drive, 0, 0][:modes], **terms)
    last = modes - 1 if rng.random() < 0.5 else 0
    observables = [f"n{last}", f"g2({last})"]
    return Draw(model, csp.vacuum(modes), _times(_log(rng, 3, 10)), observables, 4, 1e-11 * drive**4)


def lossy_dimer(rng: np.random.Generator) -> Draw:
    terms: dict = {
        "J": _log(rng, 0.3, 2),
        "U": _log(rng, 0.2, 3),
        "detuning": rng.uniform(-1, 1.5),
        "loss": 1,
    }
    model = BoseHubbard(2, drive=[_log(rng, 0.15, 0.7), 0], **terms) + Model(
        2, {"n0*n1": rng.uniform(0, 0.5)}
    )
    return Draw(model, csp.vacuum(2), _times(_log(rng, 1, 5)), ["n0", "adag0*a1", "g2(0, 1)"], 6, 1e-17)


def closed(rng: np.random.Generator) -> Draw:
    modes = int(rng.integers(1, 4))
    size, drive = rng.uniform(0.5, 1) * [3, 1.8, 1.2][modes - 1], rng.uniform(0, 0.3) * (rng.random() < 0.5)
    first = [csp.coherent([size]), csp.cat(size), csp.fock([3])][rng.integers(3)]
    state = csp.tensor(first, *[csp.coherent([0.4j])] * (modes - 1))
    model = BoseHubbard(modes, J=1, U=_log(rng, 0.03, 1), detuning=rng.uniform(-1, 1), drive=drive)
    return Draw(model, state, _times(_log(rng, 1, 6)), ["n0", "a0", "parity(0)"], [30, 14, 10][modes - 1])


def with_qubits(rng: np.random.Generator) -> Draw:
    qubits = range(1, int(rng.integers(2, 4)))
    H = {"adag0 + h.c.": _log(rng, 0.1, 1), "n0": rng.uniform(-1, 1)}
    for j in qubits:
        H |= {f"adag0*a{j} + h.c.": _log(rng, 0.3, 3), f"n{j}": rng.uniform(-3, 3)}
    jumps = {"a0": 1, "a1": _log(rng, 0.02, 0.5), "n1": _log(rng, 0.01, 0.2)}
    model = Model(1 + len(qubits), H, jumps, levels=[None, *(2 for _ in qubits)])
    return Draw(model, csp.vacuum(model.modes), _times(_log(rng, 2, 8)), ["n0", "n1", "P0"], 10)


FAMILIES: list[Callable[[np.random.Generator], Draw]] = [
    one_mode, bistable, weak_drive, lossy_dimer, closed, with_qubits,
]  # fmt: skip


def drawn(seed: int) -> Draw:
    return FAMILIES[seed % len(FAMILIES)](np.random.default_rng(seed))


def exact(draw: Draw) -> np.ndarray:
    """The values and how far they moved when the cutoff last rose, by time and observable."""
    from workflow.measurements.plain_models import exact_values

    most = 200 if draw.model._equation.jumps else 8000
    found = exact_values(*draw[:5], rtol=2e-6, most=most, atol=draw.atol)
    return np.array([np.transpose(list(each.values())) for each in found], complex)


def recorded() -> dict[int, np.ndarray]:
    with np.load(RECORD) as record:
        return {int(seed): record[seed] for seed in record}


def _judged(draw: Draw, run: csp.Evolution, exact: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The errors and their estimates, over what rtol allows. A parity near zero has a spread of 1."""
    values, estimates = (np.transpose(list(each.values())) for each in (run.expect, run.errors))
    allowed = [
        Accuracy(RTOL).allowed_for(text, draw.model.modes, own, estimate, lambda: 0.7)
        for text, own, estimate in zip(draw.observables, exact.T, estimates.T, strict=True)
    ]
    defined = np.where(np.isnan(exact), np.nan, np.maximum(np.transpose(allowed), 1e-300))
    return abs(values - exact) / defined, estimates / defined


def measure(count: int = COUNT) -> Rows:
    record, judged = recorded(), []
    for seed in range(count):
        draw = drawn(seed)
        with held_warnings():
            run = csp.evolve(*draw[:4], rtol=RTOL, progress=False)
        judged += [_judged(draw, run, record[seed][0])] if run.tolerance_met else []
    errors, estimates = (np.array([np.nanmax(pair[k]) for pair in judged]) for k in (0, 1))
    ratios = np.concatenate([estimate[error > 1e-9] / error[error > 1e-9] for error, estimate in judged])
    name = "random models at rtol 1e-3"
    yield {"quantity": f"{name}: share that meet it", "measured": len(judged) / count, "at_least": 0.95}
    yield {
        "quantity": f"{name}: share of those that truly do",
        "measured": np.mean(errors <= 1),
        "at_least": 0.99,
    }
    yield {"quantity": f"{name}: worst error over the allowed", "measured": errors.max(), "at_most": 3}
    for what, found in (("each model's largest", estimates / errors), ("each value", ratios)):
        yield {
            "quantity": f"{name}: median estimate over error, of {what}",
            "measured": np.median(found),
            "at_most": 10,
        }
    yield {"quantity": f"{name}: share of values within their estimate", "measured": np.mean(ratios >= 1)}


if __name__ == "__main__":
    np.savez_compressed(RECORD, **{str(seed): exact(drawn(seed)) for seed in range(COUNT)})  # type: ignore[arg-type]
