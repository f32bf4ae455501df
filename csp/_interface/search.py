"""Run a Fock solver at a given cutoff, or find the cutoff that meets a tolerance."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, log
from time import thread_time
from typing import NamedTuple

from csp._interface.evidence import distance, watched
from csp._interface.hamiltonians import EmptySpaceError
from csp._interface.reach import require_narrow
from csp._interface.solver import Snapshot, Task, TooLargeError, memory, warn

PRACTICAL_SECONDS = 600.0  # no pass is started that is predicted to take longer
MAX_CUTOFF = 10_000
_GROWTH = 8  # of the state's size from one pass to the next, unless one more level is already more
_RECOVERY = 3  # more levels, at the least, to get from a lost state to a good one
_FLOOR = 1e-6  # an error below this that has stopped falling comes from rounding or the integrator


class _Pass(NamedTuple):
    cutoff: int
    error: float  # as projected to the end of the run
    seconds: float  # likewise
    lost: bool = False  # whether nothing was left of the state when it ended


@dataclass(frozen=True)
class Search:
    """A solver on one problem. Its diagnostics hold `error_bound` or `error_estimate`, which never fall."""

    name: str
    run: Callable[[int], Iterator[Snapshot]]  # cutoff -> snapshots; it raises no warning of its own
    size: Callable[[int], float]  # cutoff -> the complex numbers in one state
    task: Task
    first: int = 2

    @property
    def count(self) -> int:
        return len(self.task.times)

    def snapshots(self, cutoff: int | None, tolerance: float | None) -> Iterator[Snapshot]:
        if (cutoff is None) == (tolerance is None):
            raise ValueError(f"{self.name} needs either a cutoff or a tolerance, and not both")
        if tolerance is not None:
            require_narrow(self.task, self.name)
            return self._within(tolerance)
        assert cutoff is not None
        advice = "raise the cutoff, or give a tolerance in its place"
        return watched(self.run(cutoff), self.count, f"{self.name} at cutoff {cutoff}", advice)

    def _within(self, tolerance: float) -> Iterator[Snapshot]:
        failed: list[_Pass] = []
        cutoff, obstacle = self.first, ""
        while not obstacle:
            try:
                outcome = self._attempt(cutoff, tolerance)
            except TooLargeError:
                if not failed:
                    raise
                if cutoff == failed[-1].cutoff + 1:
                    obstacle = "a larger cutoff does not fit"
                cutoff = (cutoff + failed[-1].cutoff) // 2
                continue
            if not isinstance(outcome, _Pass):
                yield from (_labelled(snapshot, cutoff, True) for snapshot in outcome)
                return
            failed.append(outcome)
            cutoff = self._next_cutoff(failed, tolerance)
            obstacle = self._obstacle(failed, cutoff)
        yield from self._missed(failed[-1].cutoff, tolerance, obstacle)

    def _attempt(self, cutoff: int, tolerance: float) -> Iterator[Snapshot] | _Pass:
        """The snapshots if they meet the tolerance. A pass ends as soon as it cannot."""
        keep = memory.fits(4 * 16 * self.count * self.size(cutoff))
        kept, start = [], thread_time()
        try:
            for step, snapshot in enumerate(self.run(cutoff)):
                if not (error := distance(snapshot.diagnostics())) <= tolerance:
                    rest = (self.count - 1) / step if step else 1
                    return _Pass(
                        cutoff, error * rest, (thread_time() - start) * rest, step > 0 and error >= 1
                    )
                if keep:
                    kept.append(snapshot)
        except EmptySpaceError:
            return _Pass(cutoff, 2.0, thread_time() - start)
        return iter(kept) if keep else self.run(cutoff)

    def _next_cutoff(self, failed: list[_Pass], tolerance: float) -> int:
        """The error falls about exponentially with the cutoff, once it falls at all."""
        last = failed[-1]
        step = max(2, last.cutoff // 2)
        if len(failed) > 1 and last.error < min(failed[-2].error, 0.5):
            rate = log(failed[-2].error / last.error) / (last.cutoff - failed[-2].cutoff)
            step = min(step, max(1, ceil(log(last.error / tolerance) / rate)))
        while step > 1 and self.size(last.cutoff + step) > max(1000, _GROWTH * self.size(last.cutoff)):
            step -= 1
        return last.cutoff + step

    def _obstacle(self, failed: list[_Pass], cutoff: int) -> str:
        """Why the search ends before this cutoff, if it does."""
        last = failed[-1]
        if len(failed) > 3 and 0.9 * failed[-4].error < last.error < _FLOOR:
            return "the error no longer falls with the cutoff"
        growth = self.size(max(cutoff, last.cutoff + _RECOVERY * last.lost)) / self.size(last.cutoff)
        if cutoff > MAX_CUTOFF or last.seconds * growth > PRACTICAL_SECONDS:
            return "a larger cutoff would take too long"
        return ""

    def _missed(self, cutoff: int, tolerance: float, obstacle: str) -> Iterator[Snapshot]:
        """The whole run at the highest cutoff, or in true time as far as anything is left of the state."""
        missed = f"{self.name} missed the tolerance {tolerance:g}"
        for number, snapshot in enumerate(self.run(cutoff), 1):
            found = snapshot.diagnostics()
            if self.task.kind == "timeline" and distance(found) >= 1:
                if number == 1:
                    yield _labelled(snapshot, cutoff, False)
                warn(
                    f"{missed}: at cutoff {cutoff} the state is lost, and {obstacle}. There are no values "
                    f"after t = {self.task.times[max(number - 2, 0)]:g}; shorten or weaken the evolution"
                )
                return
            met = distance(found) <= tolerance
            if number == self.count and not met:
                kind = "error bound" if "error_bound" in found else "estimated error"
                warn(
                    f"{missed}: its {kind} is {distance(found):.2g} at cutoff {cutoff}, and {obstacle}; "
                    'loosen the tolerance, or let solver="auto" try the others'
                )
            yield _labelled(snapshot, cutoff, met)


def _labelled(snapshot: Snapshot, cutoff: int, met: bool) -> Snapshot:
    found = snapshot.diagnostics() | {"cutoff": float(cutoff), "tolerance_met": float(met)}
    return replace(snapshot, diagnostics=partial(dict, found))
