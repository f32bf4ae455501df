"""The paper's baseline: a dense tensor product of `cutoff` states for each mode, on QuTiP.

The states are the first number states, or with `basis="site"` eigenstates of each site's own Hamiltonian.
A lossless circuit has a proven `error_bound`. With loss, or in true time, there is an `error_estimate`.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from csp._interface.search import Search
from csp._interface.solver import Circuit, Snapshot, State, Task, Timeline, is_mixed, memory

from .product import initial, terms
from .product.circuits import Gates
from .product.flow import Flow
from .product.ledger import Ledger, Precision
from .product.sites import Site, own_eigenstates
from .product.space import Space, density, populations, weight

_ACCURACY = 1e-10  # of a step, where a cutoff is given
_INTEGRATOR_SHARE = 0.05  # of a tolerance


def evolve(
    task: Task,
    state: State,
    cutoff: int | None = None,
    accuracy: float | None = None,
    tolerance: float | None = None,
    basis: str = "number",
) -> Iterator[Snapshot]:
    """Give `cutoff`, or a `tolerance` from which it is found. `accuracy` is that of one integrator step."""
    if basis not in ("number", "site"):
        raise ValueError(f"basis must be 'number' or 'site', got {basis!r}")
    if tolerance is None:
        precision = Precision(accuracy or _ACCURACY)
    else:
        precision = Precision(accuracy, _INTEGRATOR_SHARE * tolerance)
    axes = task.modes * (2 if is_mixed(task, state) else 1)
    search = Search(
        name="fock",
        run=partial(_run, task, state, precision, basis),
        count=len(task.times),
        size=lambda levels: float(min(levels**axes, 10**100)),
        instead="fock_displaced or variational",
    )
    return search.snapshots(cutoff, tolerance)


integrate = evolve  # one function takes a circuit and a timeline


def _run(task: Task, state: State, precision: Precision, basis: str, cutoff: int) -> Iterator[Snapshot]:
    mixed = is_mixed(task, state)
    _require_memory(task.modes, cutoff, basis, mixed)
    space = _space(task, cutoff, basis)
    start = initial.project(space, state)
    ledger = Ledger(start.error, proven=isinstance(task, Circuit) and not mixed)
    if isinstance(task, Circuit):
        states = _after_steps(task, start.state, Gates(space, precision.split(len(task)), ledger))
    else:
        states = _at_times(task, start.state, space, precision.split(2), ledger, mixed)
    for current in states:
        yield _snapshot(space, current, ledger, start.squared_norm)


def _after_steps(circuit: Circuit, state: np.ndarray, gates: Gates) -> Iterator[np.ndarray]:
    yield state
    for step in circuit.steps:
        state = gates.apply(state, step)
        yield state


def _at_times(
    timeline: Timeline, state: np.ndarray, space: Space, precision: Precision, ledger: Ledger, mixed: bool
) -> Iterator[np.ndarray]:
    preparation = timeline.preparation
    state = Gates(space, precision.split(len(preparation)), ledger).apply(state, preparation)
    state = density(state) if mixed else state
    yield state
    model, stops, wanted = timeline.model, timeline.stops().tolist(), set(timeline.times.tolist())
    if len(stops) == 1:
        return
    terms_at = partial(terms.of_model, model)
    flow = Flow(space, terms_at, stops, precision, mixed, terms.controls(model), timeline.max_step)
    for start, end in pairwise(stops):
        state = flow.advance(state, start, end, ledger, timeline.progress)
        if end in wanted:
            yield state


def _space(task: Task, cutoff: int, basis: str) -> Space:
    if basis == "number":
        return Space([Site(cutoff)] * task.modes)
    total = _summed_terms(task)
    return Space([own_eigenstates(total, mode, cutoff) for mode in range(task.modes)])


def _summed_terms(task: Task) -> terms.Terms:
    """The Hamiltonian added up over the run. Its on-site part chooses each site's states."""
    total = terms.Terms.zero(task.modes)
    if isinstance(task, Circuit):
        for gate in task.gates:
            total = total.plus(terms.of_gate(gate, task.modes))
        return total
    for start, end in pairwise(task.stops()):
        total = total.plus(terms.of_model(task.model, (start + end) / 2), end - start)
    return total


def _require_memory(modes: int, cutoff: int, basis: str, mixed: bool) -> None:
    size = min(cutoff**modes, 10**100)
    elements = modes**2 * (1 if basis == "number" else cutoff**2)  # in a row of H
    # The series keeps about 80 vectors on the states at or just past the cutoff; QuTiP keeps about 25 states.
    series = 8000 * modes * (1 / cutoff if basis == "number" else modes)
    needed = size * (500 + 60 * elements + series + (500 * size if mixed else 0))
    what = f"{'a density matrix on ' * mixed}{cutoff}^{modes} Fock levels"
    memory.require(needed, what, "lower the cutoff, or use fock_displaced or variational")


def _snapshot(space: Space, state: np.ndarray, ledger: Ledger, squared_norm: float) -> Snapshot:
    kept = weight(state)
    at_cutoff = space.cutoff_weight(populations(state)[space.edge])
    ledger.weights.note(lost_weight=1 - kept, cutoff_weight=at_cutoff)
    diagnostics = ledger.report(norm=float(np.sqrt(squared_norm * kept)))
    return Snapshot(
        partial(space.expect, state), diagnostics.copy, state, to_qutip=partial(space.to_qutip, state)
    )
