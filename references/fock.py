"""The paper's baseline: a dense tensor product of `cutoff` states for each mode, on QuTiP.

The states are the first number states, or with `basis="site"` eigenstates of each site's own Hamiltonian.
A lossless circuit has a proven `error_bound`. With loss, or in true time, there is an `error_estimate`.
"""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import chain, pairwise
from math import prod

import numpy as np

from csp._interface import hamiltonians
from csp._interface.estimates import cut_errors
from csp._interface.search import Search
from csp._interface.solver import Circuit, Snapshot, State, Task, Timeline, is_mixed, memory, operators

from .product import initial
from .product.circuits import Gates
from .product.flow import Flow
from .product.ledger import Ledger, Precision
from .product.sites import Powers, Site, own_eigenstates
from .product.space import Space, density, populations, weight
from .stationary import correlation, decay_rates, spectrum, steady  # noqa: F401  its other questions

_ACCURACY = 1e-10  # of a step, where a cutoff is given
_INTEGRATOR_SHARE = 0.05  # of a tolerance
_OF_GATES = ((0, 1), (1, 0), (0, 2), (2, 0), (1, 1), (2, 2))  # the powers of adag and a that a gate may have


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
    axes = 2 if is_mixed(task, state) else 1
    search = Search(
        name="fock",
        run=partial(_run, task, state, precision, basis),
        size=lambda levels: float(_size(task, levels) ** axes),
        task=task,
    )
    return search.snapshots(cutoff, tolerance)


integrate = evolve  # one function takes a circuit and a timeline


def _run(task: Task, state: State, precision: Precision, basis: str, cutoff: int) -> Iterator[Snapshot]:
    mixed = is_mixed(task, state)
    _require_memory(task, cutoff, basis, mixed)
    space = _space(task, cutoff, basis)
    start = initial.project(space, state)
    ledger = Ledger(start.error, proven=task.kind == "circuit" and not mixed)
    if task.kind == "circuit":
        states = _after_steps(task, start.state, Gates(space, precision.split(len(task)), ledger))
    else:
        states = _at_times(task, start.state, space, precision.split(2), ledger, mixed)
    for current in states:
        yield _snapshot(space, current, ledger, start.squared_norm, has_errors=task.kind == "timeline")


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
    frequency, timeline = timeline.shared_frequency, timeline.rotating()
    stops, wanted = timeline.stops(20 * precision.share or None).tolist(), set(timeline.times.tolist())
    if len(stops) == 1:
        return
    flow = Flow(
        space, timeline.equation, stops, precision, mixed, timeline, populations(state) @ space.photons
    )
    for start, end in pairwise(stops):
        state = flow.advance(state, start, end, ledger)
        if end in wanted:
            yield _turned(state, frequency * (end - stops[0]) * space.photons) if frequency else state


def _turned(state: np.ndarray, angles: np.ndarray) -> np.ndarray:
    phases = np.exp(-1j * angles)
    return phases * state if state.ndim == 1 else phases[:, None] * state * phases.conj()


def _levels(task: Task) -> tuple[int | None, ...]:
    return task.equation.levels if task.kind == "timeline" else (None,) * task.modes


def _size(task: Task, cutoff: int) -> int:
    return min(prod(min(cutoff, own or cutoff) for own in _levels(task)), 10**100)


def _space(task: Task, cutoff: int, basis: str) -> Space:
    powers = [set(_OF_GATES) for _ in range(task.modes)]
    if task.kind == "timeline":
        jumps = [L for L, _, _ in task.equation.jumps]
        decays = [operators.decay(L) for L in jumps]
        for mode, p, q in chain(*chain(*task.equation.parts.values(), *jumps, *decays)):
            powers[mode].add((p, q))
    on_site = _on_site(task) if basis == "site" else [{}] * task.modes
    return Space(
        [
            Site(cutoff, own, end=end) if end else own_eigenstates(H, cutoff, own)
            for own, H, end in zip(powers, on_site, _levels(task), strict=True)
        ]
    )


def _on_site(task: Task) -> list[dict[Powers, complex]]:
    """Each site's own Hamiltonian, added up over the run."""
    if task.kind == "circuit":
        parts = [
            (count, hamiltonians.equation_of(gate, task.modes).parts[0])
            for gate, count in Counter(task.gates).items()
        ]
    else:
        stretches = pairwise(task.stops())
        parts = [(end - start, task.equation.hamiltonian((start + end) / 2)) for start, end in stretches]
    found: list[dict[Powers, complex]] = [{} for _ in range(task.modes)]
    for monomial, value in operators.combined(*parts).items():
        if len(monomial) == 1:
            found[monomial[0][0]][monomial[0][1:]] = value
    return found


def _require_memory(task: Task, cutoff: int, basis: str, mixed: bool) -> None:
    modes, size = task.modes, _size(task, cutoff)
    elements = modes**2 * (1 if basis == "number" else cutoff**2)  # in a row of H
    # The series keeps about 80 vectors on the states at or just past the cutoff; QuTiP keeps about 25 states.
    series = 8000 * modes * (1 / cutoff if basis == "number" else modes)
    needed = size * (500 + 60 * elements + series + (500 * size if mixed else 0))
    count = f"{size:.3g}" if any(_levels(task)) else f"{cutoff}^{modes}"
    what = f"{'a density matrix on ' * mixed}{count} Fock levels"
    memory.require(needed, what, "lower the cutoff, or use fock_displaced or variational")


def _snapshot(
    space: Space, state: np.ndarray, ledger: Ledger, squared_norm: float, has_errors: bool
) -> Snapshot:
    kept = weight(state)
    at_cutoff = space.cutoff_weight(populations(state)[space.edge])
    ledger.weights.note(lost_weight=1 - kept, cutoff_weight=at_cutoff)
    diagnostics = ledger.report(norm=float(np.sqrt(squared_norm * kept)))
    expect, errors = partial(space.expect, state), None
    if has_errors and diagnostics["error_estimate"] < 1:
        # Eigenstates spread over many levels, so what lies outside them may meet any observable.
        doubt = (
            ledger.doubt() if space.plain else ledger.doubt()._replace(distance=diagnostics["error_estimate"])
        )
        photons = 1 + max(site.photons().max() for site in space.sites)
        errors = partial(cut_errors, expect, doubt, photons, np.zeros(space.modes))
    return Snapshot(expect, diagnostics.copy, state, errors, partial(space.to_qutip, state))
