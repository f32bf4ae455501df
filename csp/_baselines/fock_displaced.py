"""Fock space cut at `cutoff` photons in all, in a frame a = mu + b that follows the mean field.

Only the fluctuations need levels, so the cost does not depend on the brightness. A pure state with several
mean fields, such as a large cat, does better with `frames="each"`: a frame for each initial branch.
"""

from collections.abc import Iterator

from csp._baselines.sparse.solver import solve
from csp._interface.solver import Circuit, Snapshot, State, Timeline


def evolve(
    circuit: Circuit,
    state: State,
    cutoff: int | None = None,
    frames: str = "one",
    tolerance: float | None = None,
) -> Iterator[Snapshot]:
    yield from solve(circuit, state, cutoff, tolerance, frames)


def integrate(
    timeline: Timeline,
    state: State,
    cutoff: int | None = None,
    frames: str = "one",
    tolerance: float | None = None,
) -> Iterator[Snapshot]:
    yield from solve(timeline, state, cutoff, tolerance, frames)
