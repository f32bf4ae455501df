"""The driven, lossy Bose-Hubbard model and its Trotter circuits."""

from dataclasses import dataclass, field
from itertools import pairwise
from math import isqrt
from typing import Any, NamedTuple

import numpy as np

from csp._problems.circuit import Circuit
from csp._problems.gates import DPLO, Gate, Kerr
from csp._problems.model_gates import LossyDPLO, OnSite
from csp._problems.pulses import Schedule, require_constant
from csp._support import checks as check
from csp._support import memory
from csp._support.errors import suggest
from csp._support.public import public

TOPOLOGIES = ("all_to_all", "chain", "ring", "square")
MAX_GATES = 10_000_000


class Controls(NamedTuple):
    """The coefficients that may change in time, with one value for each mode."""

    detuning: np.ndarray
    drive: np.ndarray
    pump: np.ndarray


@public
@dataclass(frozen=True, eq=False)
class BoseHubbard:
    """Coupled Kerr resonators, with jump operators sqrt(loss_j) a_j and the Hamiltonian

    H = -J sum_jk T_jk a_j^dag a_k + sum_j (U_j n_j^2/2 - detuning_j n_j)
        + sum_j (drive_j a_j^dag + pump_j a_j^dag^2/2 + h.c.).

    `topology` is "all_to_all", "chain", "ring", "square" or the Hermitian matrix T itself. A square
    lattice has open edges and is numbered row by row; `shape` = (rows, columns) makes it a rectangle.
    `U`, `loss`, `detuning` and the complex `drive` and `pump` take one value, or one for each mode.
    For the last three, a value may also be a `Pulse` or a function of t.
    """

    modes: int
    J: float = 1.0
    U: Any = 0.0
    detuning: Any = 0.0
    drive: Any = 0.0
    topology: Any = "all_to_all"
    shape: tuple[int, int] | None = None
    loss: Any = 0.0
    pump: Any = 0.0
    _hopping: np.ndarray = field(init=False, repr=False)
    _schedules: tuple[Schedule, ...] = field(init=False, repr=False)  # in the order of Controls

    def __post_init__(self) -> None:
        m = check.integer("modes", self.modes, 1, check.MAX_MODES)
        for name in ("J", "U", "loss"):
            require_constant(name, getattr(self, name))
        schedules = tuple(
            Schedule(name, getattr(self, name), m, name == "detuning") for name in Controls._fields
        )
        check.store(
            self,
            modes=m,
            J=check.real("J", self.J),
            U=check.per_mode("U", check.real_array("U", self.U), m),
            loss=check.per_mode("loss", check.real_array("loss", self.loss), m),
            **{schedule.name: schedule.given for schedule in schedules},
            _hopping=_hopping_matrix(self.topology, m, self.shape),
            _schedules=schedules,
        )
        if self.loss.min() < 0:
            raise ValueError(f"loss is a rate and cannot be negative, got {self.loss.min():g}")

    def __setstate__(self, stored: dict[str, Any]) -> None:
        """Built afresh, since a model pickled by release 1.0 has no loss, pump or schedules."""
        check.store(self, **stored)
        self.__post_init__()

    def trotter(self, time: float, steps: int, order: int = 1) -> Circuit:
        """Order 1: linear step, then Kerr gates, as in the paper. Order 2: half linear, Kerr, half linear.

        Loss joins the linear step. The pump, and the detuning of a pumped mode, join the Kerr gates.
        Time starts at 0, and each part takes a pulse at its own middle.
        """
        time = check.real("time", time)
        steps = check.integer("steps", steps, 1, MAX_GATES // (self.modes + 2))
        order = check.integer("order", order, 1, 2)
        if time < 0 and self.loss.any():
            raise ValueError(f"time cannot be negative in a model with loss, got {time:g}")
        times = [time * index / steps for index in range(steps + 1)]
        if not self._varies:
            return Circuit._from_steps(self.modes, [self._step(0, time / steps, order)] * steps, times)
        memory.require(64 * order * steps * self.modes**2, f"{steps} pulsed steps", "use fewer steps")
        gates = [self._step(start, end - start, order) for start, end in pairwise(times)]
        return Circuit._from_steps(self.modes, gates, times)

    def _step(self, start: float, dt: float, order: int) -> tuple[Gate, ...]:
        first = self._linear_gate(self._controls(start + dt / order / 2), dt / order)
        on_site = self._on_site_gates(self._controls(start + dt / 2), dt)
        if order == 1:
            return first, *on_site
        last = self._linear_gate(self._controls(start + 3 * dt / 4), dt / 2) if self._varies else first
        return first, *on_site, last

    @property
    def _varies(self) -> bool:
        return any(schedule.varying for schedule in self._schedules)

    @property
    def _pumped(self) -> np.ndarray:
        return self._schedules[-1].used

    def _controls(self, t: float) -> Controls:
        return Controls(*(schedule.at(t) for schedule in self._schedules))

    def _linear_gate(self, controls: Controls, dt: float, shift: Any = 0.0) -> Gate:
        """`shift` moves a term shift_j n_j from the on-site layer to this one."""
        detuning = np.where(self._pumped, 0, controls.detuning) - shift
        K = -self.J * self._hopping - np.diag(detuning)
        return LossyDPLO(K, controls.drive, self.loss, dt) if self.loss.any() else DPLO(K, controls.drive, dt)

    def _on_site_gates(self, controls: Controls, dt: float, shift: Any = 0.0) -> list[Gate]:
        if not (self._pumped.any() or np.any(shift)):
            return [Kerr(-U * dt / 2, mode) for mode, U in enumerate(self.U)]
        return [OnSite(self.U, np.where(self._pumped, controls.detuning, 0) + shift, controls.pump, dt)]


def _hopping_matrix(topology: Any, modes: int, shape: Any) -> np.ndarray:
    if named := isinstance(topology, str):
        topology = "_".join(topology.lower().replace("-", " ").split())
    if named and topology not in TOPOLOGIES:
        raise ValueError(f"unknown topology {topology!r}; {suggest(topology, TOPOLOGIES)}")
    if shape is not None and not (named and topology == "square"):
        raise ValueError("shape applies only to topology 'square'")
    if not named:
        matrix = check.symmetric("topology", _adjacency(topology), conjugate=True)
        if len(matrix) != modes:
            raise ValueError(f"topology has shape {matrix.shape}, but there are {modes} modes")
        return matrix
    site = np.arange(modes)
    distance = abs(site[:, None] - site)
    if topology == "square":
        row, column = divmod(site, _columns(modes, shape))
        distance = abs(row[:, None] - row) + abs(column[:, None] - column)
    elif topology == "ring":
        distance = np.minimum(distance, modes - distance)
    return (distance > 0 if topology == "all_to_all" else distance == 1).astype(float)


def _adjacency(topology: Any) -> Any:
    """In a matrix of True and False, True is a link."""
    matrix = check.dense(topology)
    try:
        return np.asarray(matrix) * 1.0 if np.asarray(matrix).dtype == bool else matrix
    except ValueError:  # ragged rows, which the caller reports
        return matrix


def _columns(modes: int, shape: Any) -> int:
    sides = (isqrt(modes),) * 2 if shape is None else shape
    if np.shape(sides) != (2,) or np.prod([check.integer("shape", side, 1) for side in sides]) != modes:
        raise ValueError(f"a square lattice of {modes} modes needs shape=(rows, columns) with that product")
    return int(sides[1])
