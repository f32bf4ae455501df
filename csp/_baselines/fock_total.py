"""Sparse Fock space cut at `cutoff` photons in all: exact and cheap for dim states."""

from collections.abc import Iterator

from csp._baselines.sparse.solver import solve
from csp._interface.solver import Circuit, Snapshot, State, Timeline


def evolve(
    circuit: Circuit, state: State, cutoff: int | None = None, tolerance: float | None = None
) -> Iterator[Snapshot]:
    yield from solve(circuit, state, cutoff, tolerance, frames="none")


def integrate(
    timeline: Timeline, state: State, cutoff: int | None = None, tolerance: float | None = None
) -> Iterator[Snapshot]:
    yield from solve(timeline, state, cutoff, tolerance, frames="none")
