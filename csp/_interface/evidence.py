"""Convergence evidence: the worst of a whole run, and the warning when it is poor."""

from collections.abc import Iterable, Iterator

from csp._interface.solver import Snapshot, warn

POOR_DISTANCE = 2e-3  # values of order 1 may then be off by 1e-2
POOR_WEIGHT = 1e-5  # a weight is the square of a distance

_DISTANCES = {"error_bound": "the proven error bound", "error_estimate": "the estimated error"}
_WEIGHTS = {
    "lost_weight": "the weight lost past the cutoff",
    "cutoff_weight": "the weight at the cutoff",
    "discarded_weight": "the discarded weight",
}


class Evidence:
    """Quantities that only grow: a state that has reflected off a cutoff looks well afterwards."""

    def __init__(self, **start: float) -> None:
        self._worst = dict(start)

    def note(self, **found: float) -> None:
        """Keep the largest of each. A nan stays."""
        for name, value in found.items():
            before = self._worst.get(name, 0.0)
            self._worst[name] = before if value <= before or before != before else float(value)

    def add(self, **found: float) -> None:
        """Add to running totals, such as a bound."""
        for name, value in found.items():
            self._worst[name] = self._worst.get(name, 0.0) + float(value)

    def report(self, **others: float) -> dict[str, float]:
        """A copy, which later steps leave alone."""
        return self._worst | others


def distance(diagnostics: dict[str, float]) -> float:
    """The proven bound, or else the estimate that stands in for it."""
    return diagnostics["error_bound" if "error_bound" in diagnostics else "error_estimate"]


def complaints(diagnostics: dict[str, float]) -> list[str]:
    """What is poor. A distance overrules the weights: a state may sit at a cutoff that it cannot cross."""
    has_distance = diagnostics.keys() & _DISTANCES.keys()
    words, limit = (_DISTANCES, POOR_DISTANCE) if has_distance else (_WEIGHTS, POOR_WEIGHT)
    poor = [name for name in words if not diagnostics.get(name, 0.0) <= limit]
    return [f"{words[name]} reaches {diagnostics[name]:.2g}" for name in poor]


def watched(snapshots: Iterable[Snapshot], count: int, setting: str, advice: str) -> Iterator[Snapshot]:
    """Pass on `count` snapshots, and warn before the last if its evidence is poor."""
    for number, snapshot in enumerate(snapshots, 1):
        if number == count and (poor := complaints(snapshot.diagnostics())):
            message = f"{setting} has not converged, so its values may be wrong: {' and '.join(poor)}"
            warn(f"{message}; {advice}")
        yield snapshot
