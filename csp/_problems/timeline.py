"""A model in true time, with the times at which its state is wanted."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from csp._problems import corners
from csp._problems.equation import Equation
from csp._problems.gates import Gate
from csp._problems.lattice import Lattice
from csp._problems.model import Model
from csp._support import checks as check

if TYPE_CHECKING:
    from csp._interface.accuracy import Accuracy

MAX_TIMES = 100_000
_MANY_RADIANS = 100
_RESOLUTION = 1e-14  # times that differ by less than this share are not told apart


@dataclass(frozen=True, eq=False)
class Timeline:
    """The initial state, after the gates of `preparation`, is the state at `times[0]`.

    No step may be longer than `max_step`. `tolerance` is for the time step of a solver that has no
    tolerance of its own. A solver that works long before it yields calls `progress` with the time reached.
    A solver may aim at the `accuracy` of the `observables`. Unless `keep_states`, nothing else is asked of
    any snapshot but the last.
    """

    kind: ClassVar[Literal["timeline"]] = "timeline"

    model: Model
    times: Any
    max_step: float | None = None
    tolerance: float = 1e-3
    preparation: tuple[Gate, ...] = ()
    progress: Callable[..., None] = field(default=lambda t, reading=False: None, repr=False)
    observables: tuple[str, ...] = ()
    accuracy: "Accuracy | None" = None
    keep_states: bool = True

    def __post_init__(self) -> None:
        check.instance("model", self.model, Model)
        times = output_times(self.times)
        _require_order(times, np.diff(times) == 0)
        check.store(self, times=times, tolerance=check.positive("tolerance", self.tolerance))
        if self.max_step is not None:
            check.store(self, max_step=check.positive("max_step", self.max_step))

    def but(self, **changes: Any) -> "Timeline":
        """As `replace`, for changes that need no check. The checks would be much of a small call's time."""
        other = object.__new__(Timeline)
        vars(other).update({name: getattr(self, name) for name in self.__dataclass_fields__}, **changes)
        return other

    @property
    def modes(self) -> int:
        return self.model.modes

    @property
    def equation(self) -> Equation:
        return self.model._equation

    @property
    def lattice(self) -> Lattice:
        return self.model._lattice

    @property
    def shared_frequency(self) -> float:
        """A frequency of all modes that commutes with the rest, if it is worth taking out. Else 0."""
        frequency = self.equation.shared_frequency
        return frequency if abs(frequency) * (self.times[-1] - self.times[0]) > _MANY_RADIANS else 0.0

    def rotating(self) -> "Timeline":
        """Without the shared frequency w. The true state is exp(-i w N (t - times[0])) times this one's."""
        frequency = self.shared_frequency
        return replace(self, model=self.model._rotating(frequency)) if frequency else self

    def stops(self, tolerance: float | None = None) -> np.ndarray:
        """The output times, and the corners of the coefficients between them. No step may cross one.

        A coefficient may jump at a stop, so read it at the times that `inside` gives. The tighter the
        tolerance, the more of a pulse's samples are corners.
        """
        start, end = self.times[[0, -1]]
        pulses = [schedule.function for schedule in self.equation.schedules if schedule.is_pulse]
        of_pulses = [corners.of_pulse(pulse, start, end, tolerance or self.tolerance) for pulse in pulses]
        stops = np.unique(np.concatenate([self.times, *of_pulses]))
        found = self._corners_of_functions
        above = np.searchsorted(stops, found).clip(1, len(stops) - 1)
        apart = np.minimum(abs(stops[above] - found), abs(stops[above - 1] - found)) > self._margin / 2
        stops = np.union1d(stops, found[apart])
        return stops[(stops >= start) & (stops <= end)]

    def inside(self, start: float, end: float) -> Callable[[float], float]:
        """t -> the nearest time that lies safely between these two stops."""
        margin = min(self._margin, (end - start) / 2)
        first, last = float(start + margin), float(end - margin)
        return lambda t: min(max(t, first), last)

    @cached_property
    def _margin(self) -> float:
        return 4 * _RESOLUTION * float(abs(self.times).max())

    @cached_property
    def _corners_of_functions(self) -> np.ndarray:
        start, end = self.times[[0, -1]]
        functions = [
            schedule for schedule in self.equation.schedules if not schedule.is_pulse and start < end
        ]
        step = self.max_step or np.inf
        return np.concatenate(
            [[], *(corners.of_function(f, start, end, step, self._margin / 4) for f in functions)]
        )


def output_times(given: Any) -> np.ndarray:
    """Checked. A time may be repeated."""
    times = check.real_array("times", given)
    if times.ndim != 1 or not len(times):
        raise ValueError(
            f"times must be a list that starts with the initial time, as in [0, 2]; got {given!r}"
        )
    check.integer("the number of times", len(times), 1, MAX_TIMES)
    _require_order(times, np.diff(times) < 0)
    return times


def _require_order(times: np.ndarray, falls: np.ndarray) -> None:
    if falls.any():
        before, after = times[falls.argmax() :][:2]
        raise ValueError(f"times must be sorted and increasing, but {before:g} is followed by {after:g}")
