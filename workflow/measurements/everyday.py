"""Twelve everyday problems in time, from the vacuum unless they say otherwise."""

from typing import Any, NamedTuple

import numpy as np

import csp
from csp import BoseHubbard, Model


class Problem(NamedTuple):
    model: Model
    end: float
    observables: list[str]
    initial: Any = None

    @property
    def state(self) -> Any:
        return csp.vacuum(self.model.modes) if self.initial is None else self.initial

    @property
    def times(self) -> np.ndarray:
        return np.linspace(0, self.end, 21)

    def evolve(self, **options: Any) -> csp.Evolution:
        return csp.evolve(self.model, self.state, self.times, self.observables, **options)


def problems() -> dict[str, Problem]:
    """`thermal_kerr` is the benchmark model of the QuantumToolbox.jl paper."""
    sweep = csp.Pulse([0, 50, 100], [0, 6, 0])
    cat = {"a0^2*adag1 + h.c.": 1, "adag1 + h.c.": -4, "n0*n1": 0.05}
    qubit = {"adag0*a1 + h.c.": 2, "n1": 10, "adag0 + h.c.": 1.5}
    n0, with_parity = ["n0"], ["n0", "parity(0)"]
    return {
        "thermal_kerr": Problem(
            BoseHubbard(1, U=0.05, detuning=-0.075, drive=2, loss=1, thermal=0.2), 10, n0
        ),
        "strong_dimer": Problem(BoseHubbard(2, J=10, U=20, detuning=15, drive=4.5, loss=1), 10, n0),
        "trimer": Problem(BoseHubbard(3, J=1, U=4, detuning=3, drive=1, loss=1), 10, n0),
        "blockade": Problem(
            BoseHubbard(2, J=3, U=0.0856, detuning=-0.2322, drive=[0.1, 0], loss=1), 40, ["n0", "g2(0)"]
        ),
        "bistable": Problem(BoseHubbard(1, U=0.2, detuning=3.1, drive=3.2, loss=1), 100, n0),
        "hysteresis": Problem(BoseHubbard(1, U=0.2, detuning=3, drive=sweep, loss=1), 100, n0),
        "transmon": Problem(BoseHubbard(1, U=-1.2566, detuning=-0.6283, drive=0.06283, loss=1e-4), 100, n0),
        "bright_dimer": Problem(
            BoseHubbard(2, J=0.5, U=0.01, detuning=-0.25, drive=[4, 0], loss=1, thermal=0.05), 10, n0
        ),
        "josephson": Problem(BoseHubbard(2, J=1, U=0.2), 10, n0, csp.coherent([3, 0])),
        "two_cats": Problem(
            BoseHubbard(2, J=0.1, U=1, detuning=0.5, pump=-4, loss=0.02),
            2,
            with_parity,
            csp.tensor(csp.cat(2), csp.cat(2)),
        ),
        "cat_with_buffer": Problem(Model(2, cat, {"a1": 8, "a0": 0.01, "adag0": 0.0009}), 5, with_parity),
        "qubit_and_cavity": Problem(
            Model(2, qubit, {"a0": 1, "a1": 0.05, "n1": 0.1}, levels=[None, 2]), 10, ["n0", "n1"]
        ),
    }
