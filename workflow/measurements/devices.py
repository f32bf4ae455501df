"""Lossy and pulsed problems: nine models with known final values, and seeded random models and circuits."""

import json
from typing import Any, NamedTuple

import numpy as np

import csp
from csp._support.places import ROOT
from workflow.measurements.common import complex_normal, random_mixer

OBSERVABLES = ["X0", "P0", "n0", "g2(0)"]

# A typical total photon number by the number of modes: what an exact density matrix can still follow.
_PHOTONS = {1: 5.0, 2: 1.2, 3: 0.3}


class Device(NamedTuple):
    """The first three arguments of `csp.evolve`."""

    model: csp.BoseHubbard
    state: Any
    times: np.ndarray


def known_models() -> dict[str, dict[str, Any]]:
    """The entries of references/recorded/lossy.json. Each has its exact values under "final"."""
    entries = json.loads((ROOT / "references" / "recorded" / "lossy.json").read_text(encoding="utf-8"))
    return {name: entry for name, entry in entries.items() if name != "about"}


def known_model(name: str) -> Device:
    entry = known_models()[name]
    arguments: dict[str, Any] = {
        key: csp.Pulse(**value["pulse"]) if isinstance(value, dict) else value
        for key, value in entry["model"].items()
    }
    model, initial = csp.BoseHubbard(**arguments), entry["initial"]
    if initial == "vacuum":
        state = csp.vacuum(model.modes)
    elif "coherent" in initial:
        state = csp.coherent(initial["coherent"])
    else:
        state = csp.tensor(*(csp.cat(factor["cat"]) for factor in initial["tensor"]))
    return Device(model, state, np.array([0.0, entry["time"]]))


def value_error(name: str, values: list[float]) -> float:
    """The worst error of a known model's final OBSERVABLES, relative where a value is above 1."""
    exact = np.array([known_models()[name]["final"][text] for text in OBSERVABLES])
    return float((abs(values - exact) / np.maximum(1, abs(exact))).max())


def tolerance_row(name: str, run: Any) -> dict[str, object]:
    """Whether a run of `csp.evolve` met its tolerance, as a row of a measurement."""
    worst = (run.error_bounds + run.step_errors).max()
    return {"quantity": f"{name}: bound plus step error", "measured": worst, "at_most": run.tolerance}


def random_model(seed: int) -> Device:
    """1 to 3 modes; 60% have loss, 40% a pump, and 40% a pulse on one of drive, detuning and pump."""
    rng = np.random.default_rng([1, seed])
    modes = int(rng.choice([1, 2, 3], p=[0.4, 0.4, 0.2]))
    lossy, pumped, pulsed = rng.random(3) < [0.6, 0.4, 0.4]
    photons = _PHOTONS[modes] * (1 if lossy else 2)
    duration = rng.uniform(0.5, 4)
    loss = lossy * _log_uniform(rng, 0.03, 2) * rng.uniform(0.5, 1, modes)
    memory = duration / (1 + loss.mean() * duration / 2)  # for how long a drive or a pump adds up
    squeezing = pumped * rng.uniform(0.3, 1) * {1: 0.7, 2: 0.25, 3: 0.08}[modes]
    controls: dict[str, Any] = {
        "detuning": rng.uniform(-1.5, 1.5, modes),
        "drive": np.sqrt(photons) / memory * rng.uniform(0.2, 1) * _direction(rng, modes),
        "pump": squeezing / memory * _direction(rng, modes),
    }
    if pulsed:
        name = rng.choice(["drive", "drive", "detuning", "pump" if pumped else "drive"])
        controls[name] = [_random_pulse(rng, peak, duration) for peak in controls[name]]
    U = rng.choice([-1, 1]) * _log_uniform(rng, 0.03, 1.5) * rng.uniform(0.5, 1, modes)
    topology = str(rng.choice(["chain", "all_to_all"]))
    model = csp.BoseHubbard(modes, J=rng.uniform(0.1, 1.2), U=U, topology=topology, loss=loss, **controls)
    between = np.sort(rng.uniform(0, duration, rng.integers(1, 5)))
    return Device(model, _random_state(rng, modes, photons), np.array([0, *between, duration]))


def random_circuit(seed: int) -> tuple[csp.Circuit, Any]:
    """1 to 3 modes and 1 to 4 rounds. Each has linear optics, then Squeeze, Kerr and Loss in any order."""
    rng = np.random.default_rng([2, seed])
    modes = int(rng.choice([1, 2, 3], p=[0.4, 0.45, 0.15]))
    rounds = int(rng.integers(1, 5))
    squeezing = {1: 0.6, 2: 0.25, 3: 0.1}[modes] / np.sqrt(rounds)
    gates: list = []
    for _ in range(rounds):
        gates.append(random_mixer(rng, modes, 0.5, drive=0.3 * np.sqrt(_PHOTONS[modes])))
        squeezed, kerr, lossy = rng.integers(modes, size=3)
        others = [
            csp.Squeeze(squeezing * rng.uniform(0.2, 1), rng.uniform(0, 2 * np.pi), squeezed),
            csp.Kerr(rng.choice([-1, 1]) * _log_uniform(rng, 0.02, 0.8), kerr),
            csp.Loss(rng.uniform(0.4, 1), lossy),
        ]
        gates += [others[index] for index in rng.permutation(3)]
    gates.append(csp.Loss(rng.uniform(0.7, 1), int(rng.integers(modes))))  # every Squeeze is mid-circuit
    return csp.Circuit(modes, gates), _random_state(rng, modes, _PHOTONS[modes])


def _random_state(rng: np.random.Generator, modes: int, photons: float) -> Any:
    alpha = np.sqrt(photons * rng.uniform(0.2, 1)) * _direction(rng, modes)
    kind = rng.choice(["vacuum", "coherent", "cat"], p=[0.25, 0.4, 0.35])
    if kind == "cat":
        return csp.cat(alpha, int(rng.choice([-1, 1])))
    return csp.coherent(alpha) if kind == "coherent" else csp.vacuum(modes)


def _random_pulse(rng: np.random.Generator, peak: complex, duration: float) -> csp.Pulse:
    start, middle, end = np.sort(rng.uniform(0, duration, 3))
    shapes = [
        ([start, end], [0, peak]),  # a ramp
        ([start, middle, end], [0, 2 * peak, 0]),  # a triangle
        ([start, start, end, end], [0, 1.5 * peak, 1.5 * peak, 0]),  # a square, with two jumps
    ]
    return csp.Pulse(*shapes[rng.integers(3)])


def _direction(rng: np.random.Generator, modes: int) -> np.ndarray:
    vector = complex_normal(rng, modes)
    return vector / np.linalg.norm(vector)


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
