"""Seeded small problems that try to fool a solver: any polynomial model, and Kerr modes under hard drives."""

from typing import Any, NamedTuple

import numpy as np

import csp
from workflow.measurements.plain_models import Values, exact_values

_LEVELS: list[list[int | None]] = [
    [None],
    [None],
    [None, 2],
    [None, 3],
    [2, 2, 3],
    [None, None],
    [None, 2, 2],
]
_ONE_MODE = ["adag{j}", "adag{j}^2", "adag{j}^3", "adag{j}^2*a{j}"]
_TWO_MODES = ["adag{j}*a{k}", "adag{j}*adag{k}", "a{j}^2*adag{k}", "n{j}*adag{k}", "n{j}*n{k}"]
_JUMPS = ["adag{j}", "n{j}", "a{j}^2", "a{j}^2 - 0.5", "a{j} + 0.4*adag{j}", "X{j}"]
_JOINT_JUMPS = ["a{j} + 1j*a{k}", "a{j}*a{k}", "adag{j}*a{k}", "n{j} - n{k}", "a{j} - 0.3*adag{k}"]
DRIVES = ("square", "switch_off", "sampled", "weak", "bistable")


class Problem(NamedTuple):
    model: csp.Model
    state: csp.CoherentSum
    times: np.ndarray
    observables: list[str]
    max_step: float | None = None
    drive: float = 1.0  # its peak
    oracle: dict[str, Any] = {}

    def exact(self) -> tuple[Values, Values]:
        """The values by plain QuTiP, and how far they may be off."""
        return exact_values(*self[:4], **self.oracle)


def polynomial(seed: int) -> Problem:
    """Up to three modes, some of them qubits or qutrits. A few have no jump, or only Bose-Hubbard terms."""
    rng = np.random.default_rng([17, seed])
    levels = _LEVELS[rng.integers(len(_LEVELS))]
    modes, oscillators = len(levels), levels.count(None)
    plain, strength = not any(levels) and rng.random() < 0.4, 0.3 / max(1, oscillators) ** 2

    def chosen(one_mode: list[str], two_modes: list[str]) -> str:
        j, k = rng.permutation(max(modes, 2))[:2] % modes
        texts = one_mode + two_modes * (modes > 1)
        return texts[rng.integers(len(texts))].format(j=j, k=k)

    H: dict[str, Any] = {f"n{j}": rng.normal() for j in range(modes)}
    H |= {f"adag{j}^2*a{j}^2": rng.uniform(0.2, 0.6) for j in range(modes)}
    for _ in range(rng.integers(2, 5)):
        text = chosen(_ONE_MODE[:2], _TWO_MODES[:1]) if plain else chosen(_ONE_MODE, _TWO_MODES)
        size = strength * rng.uniform(0.3, 1) * np.exp(2j * np.pi * rng.random())
        H[f"{text} + h.c."] = _shaped(rng, size / (3 if "^3" in text else 1))
    jumps: dict[str, Any] = {}
    if rng.random() < 0.8:
        jumps = {f"a{j}": rng.uniform(0.3, 1) for j in range(modes)}
        for _ in range(0 if plain else rng.integers(1, 3)):
            jumps[chosen(_JUMPS, _JOINT_JUMPS)] = _shaped(rng, strength * rng.uniform(0.1, 0.5))
    alpha = [0 if own else 2 * strength * complex(*rng.normal(size=2)) for own in levels]
    observables = ["n0", "X0", f"n{modes - 1}", f"adag0*a{modes - 1}", "parity(0)"]
    model, oracle = csp.Model(modes, H, jumps, levels), {"cutoff": 6, "most": 100, "corners": [0.7, 1.2]}
    return Problem(
        model,
        csp.coherent(alpha),
        np.linspace(0, 2, 4),
        list(dict.fromkeys(observables)),
        max_step=0.5,
        oracle=oracle,
    )


def _shaped(rng: np.random.Generator, size: Any) -> Any:
    """Mostly the number itself; else a pulse or a function of that size."""
    shape = rng.integers(6)
    if shape == 0:
        return csp.Pulse([0, 0.7, 1.2, 1.2, 2], size * np.array([0, 1, 1, 0.3, 0.5]))
    return (lambda t: size * np.sin(2 * t) ** 2) if shape == 1 else size


def driven(seed: int) -> Problem:
    """A lossy Kerr mode, or two, from the vacuum. The kinds of DRIVES take turns."""
    rng, kind = np.random.default_rng([16, seed]), DRIVES[seed % len(DRIVES)]
    if kind == "bistable":
        return _bistable(rng)
    modes, end = (2 if rng.random() < 0.2 else 1), rng.uniform(3, 8)
    peak = 10 ** rng.uniform(-5, -1) if kind == "weak" else rng.uniform(0.15, 1.2) / modes
    U = 0.0 if rng.random() < 0.15 else rng.choice([-1, 1]) * 10 ** rng.uniform(-1.5, 0.5)
    drive, corners, max_step = _drive(rng, kind, peak, end)
    terms: dict[str, Any] = {
        "U": U,
        "detuning": rng.normal(U / 2, 0.7),
        "loss": rng.uniform(0.5, 1.5),
        "J": rng.uniform(0.3, 2),
    }
    model = csp.BoseHubbard(modes, drive=[drive] + [0] * (modes - 1), **terms)
    oracle = {"corners": corners, "cutoff": 4 if kind == "weak" else 7, "most": 80}
    oracle["atol"] = max(1e-11 * min(1, peak) ** 4, 1e-16 * peak**2)
    times, observables = np.linspace(0, end, 5), ["n0", "X0", "g2(0)"]
    return Problem(model, csp.vacuum(modes), times, observables, max_step, peak, oracle)


def _drive(rng: np.random.Generator, kind: str, peak: float, end: float) -> tuple[Any, Any, float | None]:
    """With its corners, and the `max_step` that a user would give."""
    if kind == "square":
        period, duty = rng.uniform(0.7, 2), rng.uniform(0.2, 0.8)
        corners = (period * (np.arange(end / period + 1)[:, None] + [0, duty])).ravel()
        return (lambda t: peak * (t / period % 1 < duty)), corners, period / 4
    if kind == "switch_off":
        off = end * rng.uniform(0.3, 0.9)
        return (lambda t: peak * (t < off)), [off], end / 10
    if kind == "sampled":
        times = np.linspace(0, end, rng.integers(20, 200))
        shape = np.sin(np.pi * times / end) ** 2 * np.exp(1j * rng.normal() * times)
        shape[rng.integers(len(times))] += rng.choice([0, 5])  # a lone spike
        return csp.Pulse(times, peak * shape), times, None
    return peak, [], None


def _bistable(rng: np.random.Generator) -> Problem:
    """Between the turning points of the mean field, so that weight leaks slowly to the bright branch."""
    U, detuning = rng.uniform(0.2, 0.5), rng.uniform(2, 3.2)
    turning = (2 * detuning + np.array([-1, 1]) * np.sqrt(detuning**2 - 0.75)) / (3 * U)
    drive = rng.uniform(*np.sqrt(turning * ((detuning - U * turning) ** 2 + 0.25))[::-1])
    model = csp.BoseHubbard(1, U=U, detuning=detuning + U / 2, drive=drive, loss=1)
    times, oracle = np.linspace(0, rng.uniform(5, 30), 5), {"cutoff": int(2 * detuning / U) + 15}
    return Problem(model, csp.vacuum(1), times, ["n0", "X0", "g2(0)"], None, drive, oracle)
