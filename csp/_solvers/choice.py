"""The solvers that `auto` tries on a problem, in order. Only the problem decides, never a clock.

Each attempt has an allowance of work. A solver that is listed again goes on from where it stopped.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from csp._interface.solver import (
    Circuit,
    OnSite,
    Settings,
    Timeline,
    as_gaussian,
    gates,
    is_mixed,
    plain_branches,
)
from csp._solvers import costs
from csp._solvers.costs import MOST_WORK
from csp._solvers.reading import Request
from csp._solvers.suits import dyads_suit

_QUICK, _PATIENT = 3e9, 3e10  # of work
_FEW_MODES, _MANY_MODES = 2, 8
_WIDE, _WIDEST_SUM = 16, 100  # modes
_FEW_BRANCHES, _FEW_FOR_EACH = 48, 16  # a fit that needs more is slower than a Fock solver
_MOST_EXPANDED = 5000  # branches that general_kerr may make
_FAR_APART = 30.0  # photons between a branch and the mean of all
_NOT_GAUSSIAN = {"any_term", "levels", "cross_kerr", "two_photon_loss", "dephasing"}


class Attempt(NamedTuple):
    solver: str
    work: float = MOST_WORK
    settings: Settings = {}


def attempts(request: Request) -> Iterator[Attempt]:
    """The caller skips those that cannot take the problem."""
    task = request.task
    return _in_time(task, request) if isinstance(task, Timeline) else _of_circuit(task, request)


def _in_time(timeline: Timeline, request: Request) -> Iterator[Attempt]:
    lattice, state = timeline.lattice, request.state
    gaussian = (
        costs.branches(state) == 1 and not costs.photons(state, True) and as_gaussian(state) is not None
    )
    samples = request.tolerance is None and not (request.keep_states or request.needs_state)
    if gaussian and not lattice.U.any() and not lattice.features.keys() & _NOT_GAUSSIAN:
        yield Attempt("gaussian")
    if samples and dyads_suit(timeline):
        yield Attempt("positive_p")
    if _holds_cats(timeline, request):
        yield Attempt("variational", _PATIENT, {"max_branches": _FEW_FOR_EACH * costs.branches(state)})
    if _WIDE <= timeline.modes <= _WIDEST_SUM and is_mixed(timeline, state):
        # A density matrix grows as the fourth power of the modes. Weak Kerr takes two branches for each.
        yield Attempt("variational", _PATIENT, {"max_branches": _FEW_BRANCHES + 3 * timeline.modes})
    yield Attempt("adaptive", _PATIENT)
    if gaussian:
        yield Attempt("gaussian")
    if samples and timeline.modes >= _MANY_MODES:
        yield Attempt("positive_p")
    if _is_chain(timeline) and not is_mixed(timeline, state):
        yield _TDVP
    yield Attempt("adaptive")
    if samples and timeline.modes > _FEW_MODES:
        yield Attempt("positive_p")
    if timeline.modes > _FEW_MODES:
        yield Attempt("variational", _PATIENT, {"max_branches": _FEW_BRANCHES * costs.branches(state)})


def _holds_cats(timeline: Timeline, request: Request) -> bool:
    """Several pumped, lossy Kerr modes that start in cats stay near a few coherent states."""
    lattice = timeline.lattice
    several = int(np.count_nonzero(lattice.pumped & (lattice.U != 0))) > 1
    return several and is_mixed(timeline, request.state) and costs.branches(request.state) > 1


def _is_chain(timeline: Timeline) -> bool:
    rows, columns = timeline.lattice.hopping.nonzero()
    return timeline.modes >= _MANY_MODES and int(np.count_nonzero(abs(rows - columns) > 1)) <= 2


_TDVP = Attempt("tdvp", MOST_WORK, {"n_max": 4, "chi": 8, "frame": "displaced"})


def _of_circuit(circuit: Circuit, request: Request) -> Iterator[Attempt]:
    state, kerr = request.state, costs.kerr_gates(circuit)
    pure, branches = not is_mixed(circuit, state), costs.branches(state)
    plain = (
        pure and plain_branches(state) is not None and not any(isinstance(g, OnSite) for g in circuit.gates)
    )
    each = pure and branches > 1 and costs.photons(state, True) > _FAR_APART
    displaced: Settings = {"frames": "each"} if each else {}
    few = Attempt(
        "variational", _QUICK, {"max_branches": _FEW_BRANCHES + _FEW_FOR_EACH * min(branches, 10**4)}
    )
    if not kerr:
        yield from (Attempt("variational"), Attempt("gaussian"))
    if plain and kerr <= 2 and _expanded(request, kerr) <= _MOST_EXPANDED:
        yield Attempt("general_kerr")
    if pure and kerr < circuit.modes:
        yield Attempt("fock_active", _PATIENT)
    if not pure or (
        circuit.modes < _MANY_MODES and not (each and costs.photons(state, True) > 3 * _FAR_APART)
    ):
        yield few
    for work in (_QUICK, _PATIENT, MOST_WORK):
        fock = [Attempt("fock_total", work), Attempt("fock_displaced", work, displaced)]
        yield from fock if _is_small(circuit, request) else fock[::-1][: 1 + (work > _QUICK)]
        if work == _QUICK:
            yield Attempt("gaussian")
            yield from [_TDVP] * (circuit.modes >= _WIDE and _couples_neighbours(circuit))
            yield few._replace(settings={"max_branches": 256})
        if work == _PATIENT and circuit.modes >= _MANY_MODES:
            yield _TDVP
    yield from [Attempt("fock_active")] * pure


def _couples_neighbours(circuit: Circuit) -> bool:
    """Whether it is a Trotter circuit of a chain or a ring."""
    steps = {gate for gate in circuit.gates if isinstance(gate, gates.DPLO)}
    return bool(steps) and all(np.count_nonzero(np.triu(gate.K, 2)) <= 1 for gate in steps)


def _expanded(request: Request, kerr: int) -> float:
    """About how many branches the exact expansion of each Kerr gate leaves."""
    photons = costs.photons(request.state, False) / request.task.modes
    return min(costs.branches(request.state), 10**9) * (14 + 8 * photons**0.5) ** kerr


def _is_small(circuit: Circuit, request: Request) -> bool:
    """Whether all its photons fit in a small space, so that no frame is needed."""
    cost = costs.FockCost("fock_total", circuit, request.state, {})
    return circuit.modes <= 4 and cost(2 * cost.first) < _QUICK / 10
