"""A model in true time, with the times at which its state is wanted."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from csp._problems.bose_hubbard import BoseHubbard
from csp._problems.gates import Gate
from csp._support import checks as check

MAX_TIMES = 100_000


@dataclass(frozen=True, eq=False)
class Timeline:
    """The initial state, after the gates of `preparation`, is the state at `times[0]`.

    No step may be longer than `max_step`. `tolerance` is for the time step of a solver that has no
    tolerance of its own. A solver that works long before it yields calls `progress` with the time reached.
    """

    model: BoseHubbard
    times: Any
    max_step: float | None = None
    tolerance: float = 1e-3
    preparation: tuple[Gate, ...] = ()
    progress: Callable[[float], None] = field(default=lambda t: None, repr=False)

    def __post_init__(self) -> None:
        check.instance("model", self.model, BoseHubbard)
        check.store(
            self, times=_increasing(self.times), tolerance=check.positive("tolerance", self.tolerance)
        )
        if self.max_step is not None:
            check.store(self, max_step=check.positive("max_step", self.max_step))

    @property
    def modes(self) -> int:
        return self.model.modes

    def stops(self) -> np.ndarray:
        """The output times, and the corners of the pulses between them. No step may cross one.

        A pulse may jump at a stop, so take the coefficients of a stretch from strictly inside it.
        """
        corners = [pulse.times for schedule in self.model._schedules for pulse in schedule.pulses]
        stops = np.unique(np.concatenate([self.times, *corners]))
        return stops[(stops >= self.times[0]) & (stops <= self.times[-1])]


def _increasing(given: Any) -> np.ndarray:
    times = check.real_array("times", given)
    if times.ndim != 1 or not len(times):
        raise ValueError(
            f"times must be a list that starts with the initial time, as in [0, 2]; got {given!r}"
        )
    check.integer("the number of times", len(times), 1, MAX_TIMES)
    if len(falls := np.flatnonzero(np.diff(times) <= 0)):
        before, after = times[falls[0] : falls[0] + 2]
        raise ValueError(f"times must be sorted and increasing, but {before:g} is followed by {after:g}")
    return times
