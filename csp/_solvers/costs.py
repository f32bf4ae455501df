"""What a pass of a Fock solver will cost, counted from the problem and never timed.

Work is in the units of `adaptive`, about a nanosecond. These are rough, and only rank the choices.
"""

from math import comb, prod

import numpy as np

from csp._interface.solver import AnyState, Circuit, OnSite, Settings, Task, gates, is_mixed, plain_branches
from csp._states.projection import placed_factors

MOST_WORK = 6e11  # about ten minutes
MOST_CUTOFF = 10_000

_OF_LAYER, _OF_AMPLITUDE = 2e5, 30.0  # for a step of a circuit, and for each amplitude and mode in it
_LAYERS_IN_TIME = 100  # a run in true time costs about as much as so many steps


def kerr_gates(circuit: Circuit) -> int:
    return sum(circuit.modes if isinstance(g, OnSite) else isinstance(g, gates.Kerr) for g in circuit.gates)


def branches(state: AnyState) -> int:
    """Of a coherent sum or mixture, with a number state counted as one."""
    factors = placed_factors(state) if plain_branches(state) else []  # type: ignore[arg-type]
    return prod(len(each) for _, each in factors if getattr(each, "_photons", None) is None)


def photons(state: AnyState, displaced: bool, each: bool = False) -> float:
    """About the most that a branch has in all: beyond the mean field if `displaced`, or beyond its own."""
    total = 0.0
    for _, factor in placed_factors(state) if plain_branches(state) else []:  # type: ignore[arg-type]
        if (count := getattr(factor, "_photons", None)) is not None:
            total += count
        elif not each:
            offsets = factor.amplitudes - displaced * factor.amplitudes.mean(axis=0)
            total += (abs(offsets) ** 2).sum(axis=1).max()
    return float(total)


def cutoff_for(mean: float) -> int:
    """That leaves about a hundredth of a Poisson distribution."""
    return int(mean + 2.5 * np.sqrt(mean) + 2)


class FockCost:
    """Call it with a cutoff. `first` is the lowest that could hold the initial state."""

    def __init__(self, name: str, task: Task, state: AnyState, settings: Settings) -> None:
        self.per_mode, self.mixed, self.modes = name == "fock", is_mixed(task, state), task.modes
        each = name == "fock_active" or settings.get("frames") == "each"
        self.parts = min(branches(state), 10**30) if each else 1
        self.layers = max(len(task.steps), 1) if task.kind == "circuit" else _LAYERS_IN_TIME
        initial = photons(state, displaced=name == "fock_displaced", each=each)
        if name == "fock_active" and task.kind == "circuit":
            self.modes = max(1, min(task.modes, kerr_gates(task) + int(initial)))
        self.first = min(cutoff_for(initial / (task.modes if self.per_mode else 1)), MOST_CUTOFF)
        if name == "fock_active" or settings.get("basis") == "site":
            self.first = max(self.first, 4) if name == "fock_active" else 3

    def __call__(self, cutoff: int) -> float:
        states = cutoff**self.modes if self.per_mode else comb(self.modes + cutoff, cutoff)
        amplitudes = float(min(self.parts * states ** (1 + self.mixed), 10**100))
        return self.layers * (_OF_LAYER * self.parts + _OF_AMPLITUDE * amplitudes * min(self.modes, cutoff))
