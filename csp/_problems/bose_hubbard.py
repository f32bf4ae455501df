"""The driven, lossy Bose-Hubbard model."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from csp._problems.equation import Equation, Jump, Terms
from csp._problems.model import Model, checked_levels
from csp._problems.pulses import Pulse, Schedule, Schedules
from csp._problems.topologies import links
from csp._support import checks as check
from csp._support.public import public

_RATES = ("loss", "thermal", "dephasing", "two_photon_loss")
_CONTROLS = {"detuning": (1, 1, -1), "drive": (1, 0, 1), "pump": (2, 0, 0.5)}  # the term's p, q and factor


@public
@dataclass(frozen=True, eq=False)
class BoseHubbard(Model):
    """Coupled Kerr resonators, with the Hamiltonian

    H = -J sum_jk T_jk a_j^dag a_k + sum_j (U_j n_j^2/2 - detuning_j n_j)
        + sum_j (drive_j a_j^dag + pump_j a_j^dag^2/2 + h.c.)

    and on each mode the jumps sqrt(loss (1 + thermal)) a, sqrt(loss thermal) a^dag, sqrt(dephasing) n and
    sqrt(two_photon_loss) a^2.

    `topology` is "all_to_all", "chain", "ring", "square", "torus" or the Hermitian matrix T itself. A square
    lattice has open edges, a torus has joined ones, and both are numbered row by row; `shape` = (rows,
    columns) makes a rectangle. All but `J` take one value, or one for each mode. `drive` and `pump` may be
    complex. For those two and `detuning`, a value may also be a `Pulse` or a function of t. `levels` is None
    for an oscillator, or the number of a mode's levels.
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
    thermal: Any = 0.0
    dephasing: Any = 0.0
    two_photon_loss: Any = 0.0
    levels: Any = None

    def __post_init__(self) -> None:
        m = check.integer("modes", self.modes, 1, check.MAX_MODES)
        for name in ("J", "U", *_RATES):
            _require_constant(name, getattr(self, name))
        check.store(
            self,
            modes=m,
            J=check.real("J", self.J),
            U=check.per_mode("U", check.real_array("U", self.U), m),
            **{name: check.per_mode(name, check.rates(name, getattr(self, name)), m) for name in _RATES},
            **{name: _checked_control(name, getattr(self, name), m) for name in _CONTROLS},
            levels=None if self.levels is None else checked_levels(self.levels, m),
        )
        schedules = Schedules()
        terms = (*self._constant_terms(), *(t for name in _CONTROLS for t in self._control(name, schedules)))
        equation = Equation(self.levels or (None,) * m, terms, tuple(self._jumps()), tuple(schedules.listed))
        check.store(self, _equation=equation)

    def _constant_terms(self) -> Iterator[Terms]:
        pairs, strengths = links(self.topology, self.modes, self.shape)
        yield Terms.of(((1, 0), (0, 1)), pairs, -self.J * strengths)
        for powers in ((2, 2), (1, 1)):  # n^2 = adag^2 a^2 + n
            yield Terms.of((powers,), np.arange(self.modes), self.U / 2)

    def _control(self, name: str, schedules: Schedules) -> Iterator[Terms]:
        p, q, factor = _CONTROLS[name]
        modes, values, signals = zip(*_rows(name, getattr(self, name), schedules), strict=True)
        terms = Terms.of(((p, q),), modes, factor * np.array(values), signals)
        yield terms
        if p != q:
            yield terms._replace(powers=((q, p),), values=terms.values.conj())

    def _jumps(self) -> Iterator[Jump]:
        rates = {
            (0, 1): self.loss * (1 + self.thermal),
            (1, 0): self.loss * self.thermal,
            (1, 1): self.dephasing,
            (0, 2): self.two_photon_loss,
        }
        for (p, q), each in rates.items():
            yield from (Jump({((mode, p, q),): 1}, rate) for mode, rate in enumerate(each.tolist()) if rate)

    def __reduce__(self) -> tuple:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    def __setstate__(self, stored: dict[str, Any]) -> None:
        """Releases up to 1.1 pickled all of a model's attributes."""
        check.store(self, **{name: value for name, value in stored.items() if not name.startswith("_")})
        self.__post_init__()


def _require_constant(name: str, given: Any) -> None:
    if any(map(callable, given if isinstance(given, list | tuple) else [given])):
        raise ValueError(
            f"{name} cannot change in time; only drive, detuning and pump take a Pulse or a function. "
            "In a Model, every coefficient does"
        )


def _checked_control(name: str, given: Any, modes: int) -> Any:
    """An array if it is constant, and else a tuple with a number or a function for each mode."""
    listed = isinstance(given, list | tuple) or getattr(given, "dtype", None) == np.dtype(object)
    entries = [given] * modes if callable(given) else list(given) if listed else []
    varies = any(map(callable, entries))
    numbers = [0 if callable(entry) else entry for entry in entries] if varies else given
    checked = (check.real_array if name == "detuning" else check.array)(name, numbers)
    constant = check.per_mode(name, checked, modes)
    return tuple(entries) if varies else constant


def _rows(name: str, entries: Any, schedules: Schedules) -> Iterator[tuple[int, complex, int]]:
    """The mode, value and signal of each part of a coefficient."""
    shared = all(entry is entries[0] for entry in entries)  # such a function may give a value for each mode
    for mode, entry in enumerate(entries):
        if not callable(entry):
            yield mode, entry, 0
            continue
        width = len(entries) if shared and not isinstance(entry, Pulse) else 1
        schedule = Schedule(name, entry, "real" if name == "detuning" else "complex", width)
        signal = schedules.signal(schedule) + 2 * (mode % width)
        yield mode, float(not isinstance(entry, Pulse) or entry.values.any()), signal
        if schedule.is_complex:
            yield mode, 1j, signal + 1
