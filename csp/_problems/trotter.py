"""The gates into which a lattice's evolution is split, and its Trotter circuits."""

from itertools import pairwise
from typing import Any

import numpy as np

from csp._problems.circuit import Circuit
from csp._problems.gates import DPLO, Gate, Kerr
from csp._problems.lattice import Controls, Lattice
from csp._problems.model_gates import LossyDPLO, OnSite
from csp._support import checks as check
from csp._support import memory

MAX_GATES = 10_000_000


def trotter_circuit(lattice: Lattice, time: float, steps: int, order: int) -> Circuit:
    for feature, words in lattice.features.items():
        if feature not in ("loss", "pump"):
            raise ValueError(f"a Trotter circuit has no gate for {words}; run the model in true time")
    check.integer("the number of modes in a circuit", lattice.modes, 1, check.MAX_DENSE_MODES)
    time = check.real("time", time)
    steps = check.integer("steps", steps, 1, MAX_GATES // (lattice.modes + 2))
    order = check.integer("order", order, 1, 2)
    if time < 0 and lattice.loss.any():
        raise ValueError(f"time cannot be negative in a model with loss, got {time:g}")
    times = [time * index / steps for index in range(steps + 1)]
    if not lattice.varies:
        return Circuit._from_steps(lattice.modes, [_step(lattice, 0, time / steps, order)] * steps, times)
    memory.require(64 * order * steps * lattice.modes**2, f"{steps} pulsed steps", "use fewer steps")
    gates = [_step(lattice, start, end - start, order) for start, end in pairwise(times)]
    return Circuit._from_steps(lattice.modes, gates, times)


def _step(lattice: Lattice, start: float, dt: float, order: int) -> tuple[Gate, ...]:
    first = linear_gate(lattice, lattice.controls(start + dt / order / 2), dt / order)
    on_site = on_site_gates(lattice, lattice.controls(start + dt / 2), dt)
    if order == 1:
        return first, *on_site
    last = linear_gate(lattice, lattice.controls(start + 3 * dt / 4), dt / 2) if lattice.varies else first
    return first, *on_site, last


def linear_gate(lattice: Lattice, controls: Controls, dt: float, shift: Any = 0.0) -> Gate:
    """`shift` moves a term shift_j n_j from the on-site layer to this one."""
    K = lattice.K(np.where(lattice.pumped, 0, controls.detuning) - shift)
    if lattice.loss.any():
        return LossyDPLO(K, controls.drive, lattice.loss, dt)
    return DPLO(K, controls.drive, dt)


def on_site_gates(lattice: Lattice, controls: Controls, dt: float, shift: Any = 0.0) -> list[Gate]:
    if not (lattice.pumped.any() or np.any(shift)):
        return [Kerr(-U * dt / 2, mode) for mode, U in enumerate(lattice.U)]
    return [OnSite(lattice.U, np.where(lattice.pumped, controls.detuning, 0) + shift, controls.pump, dt)]
