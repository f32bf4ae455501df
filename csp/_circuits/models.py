"""The driven Bose-Hubbard model and its Trotter circuits."""

from dataclasses import dataclass, field
from math import isqrt
from typing import Any

import numpy as np

from csp._circuits.circuit import Circuit
from csp._circuits.gates import DPLO, Gate, Kerr
from csp._support import checks as check
from csp._support.errors import suggest

TOPOLOGIES = ("all_to_all", "chain", "ring", "square")
MAX_GATES = 10_000_000


@dataclass(frozen=True, eq=False)
class BoseHubbard:
    """H = -J sum_jk T_jk a_j^dag a_k + sum_j (U_j n_j^2/2 - detuning_j n_j + drive_j a_j^dag + drive_j* a_j).

    `topology` is "all_to_all", "chain", "ring", "square" or the Hermitian matrix T itself. A square
    lattice has open edges and is numbered row by row; `shape` = (rows, columns) makes it a rectangle.
    `U`, `detuning` and the complex `drive` take one value, or one for each mode.
    """

    modes: int
    J: float = 1.0
    U: Any = 0.0
    detuning: Any = 0.0
    drive: Any = 0.0
    topology: Any = "all_to_all"
    shape: tuple[int, int] | None = None
    _hopping: np.ndarray = field(init=False, repr=False)

    def __post_init__(self) -> None:
        m = check.integer("modes", self.modes, 1, check.MAX_MODES)
        check.store(
            self,
            modes=m,
            J=check.real("J", self.J),
            U=check.per_mode("U", check.real_array("U", self.U), m),
            detuning=check.per_mode("detuning", check.real_array("detuning", self.detuning), m),
            drive=check.per_mode("drive", check.array("drive", self.drive), m),
            _hopping=_hopping_matrix(self.topology, m, self.shape),
        )

    def trotter(self, time: float, steps: int, order: int = 1) -> Circuit:
        """Order 1: linear step, then Kerr gates, as in the paper. Order 2: half linear, Kerr, half linear."""
        time = check.real("time", time)
        steps = check.integer("steps", steps, 1, MAX_GATES // (self.modes + 2))
        order = check.integer("order", order, 1, 2)
        dt = time / steps
        linear = DPLO(-self.J * self._hopping - np.diag(self.detuning), self.drive, dt / order)
        step: list[Gate] = [linear, *(Kerr(-U * dt / 2, mode) for mode, U in enumerate(self.U))]
        return Circuit._repeat(self.modes, step if order == 1 else [*step, linear], steps, time)


def _hopping_matrix(topology: Any, modes: int, shape: Any) -> np.ndarray:
    named = isinstance(topology, str)
    if named and topology not in TOPOLOGIES:
        raise ValueError(f"unknown topology {topology!r}; {suggest(topology, TOPOLOGIES)}")
    if shape is not None and not (named and topology == "square"):
        raise ValueError("shape applies only to topology 'square'")
    if not named:
        matrix = check.symmetric("topology", topology, conjugate=True)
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


def _columns(modes: int, shape: Any) -> int:
    sides = (isqrt(modes),) * 2 if shape is None else shape
    if np.shape(sides) != (2,) or np.prod([check.integer("shape", side, 1) for side in sides]) != modes:
        raise ValueError(f"a square lattice of {modes} modes needs shape=(rows, columns) with that product")
    return int(sides[1])
