"""Check, before any work, that a method can take this state through this circuit."""

from csp._methods.base import Method
from csp._problems.circuit import Circuit
from csp._problems.gates import Gate, Kerr, Squeeze
from csp._problems.model_gates import OnSite
from csp._problems.preparation import gates_of
from csp._states.kinds import AnyState, on_branches
from csp._states.mixtures import CoherentMixture, State, has_loss
from csp._states.sums import CoherentSum, scaled_coefficients, unit_coefficients
from csp._support import checks as check

_INSTEAD = "use Variational, or a Fock solver such as fock_total"


def admit(circuit: Circuit, state: State, method: Method) -> tuple[Circuit, State]:
    """The run to make: squeezers of the state that must be fitted become the circuit's first gates."""
    check.instance("circuit", circuit, Circuit)
    check.instance("method", method, Method)
    state = on_branches(state, "propagate", 'csp.evolve(circuit, state, observables=["n0"]) takes any')
    check_state(state, circuit.modes, "circuit")
    name, mixed = type(method).__name__, has_loss(circuit, state)
    gates = circuit._distinct_gates()
    if not method._fits_any_site_gate:
        _refuse_beyond_the_paper(name, gates, state, mixed)
    if mixed and (wide := [gate for gate in gates if gate._squeezes and not isinstance(gate, Squeeze)]):
        raise ValueError(
            f"{name} cannot apply {type(wide[0]).__name__} to a mixture, only a one-mode Squeeze; "
            "use a Fock solver such as fock_total"
        )
    if not (state.squeezed and (mixed or any(map(_is_on_site, gates)))):
        return circuit, state
    plain, preparation = unsqueezed(state)
    steps = [(*preparation, *circuit.steps[0]), *circuit.steps[1:]]
    return Circuit._from_steps(circuit.modes, steps, circuit.times), plain


def check_state(state: AnyState, modes: int, owner: str) -> None:
    # A product is normalised, and may never need its branches.
    if isinstance(state, CoherentSum) and not state._factors:
        scaled_coefficients(state)
        if 1 < len(state) <= 2000:  # beyond that, the pair sum could cost more than the run
            unit_coefficients(state)
    if state.modes != modes:
        raise ValueError(f"the state has {state.modes} modes, but the {owner} has {modes}")


def unsqueezed(state: State) -> tuple[State, tuple[Gate, ...]]:
    """The state before its Gaussian layer, and the gates of that layer."""
    if isinstance(state, CoherentMixture) or state._gaussian is None:
        return state, ()
    plain = CoherentSum._product(state._factors) if state._factors else CoherentSum(state._c, state._A)
    return plain, gates_of(state._gaussian)


def _is_on_site(gate: Gate) -> bool:
    return isinstance(gate, Kerr | OnSite)


def _refuse_beyond_the_paper(name: str, gates: list[Gate], state: State, mixed: bool) -> None:
    if mixed:
        raise ValueError(f"{name} cannot simulate loss or a mixture; {_INSTEAD}")
    squeezed = state.squeezed
    for gate in gates:
        if isinstance(gate, OnSite):
            raise ValueError(f"{name} cannot simulate a two-photon drive (pump); {_INSTEAD}")
        if squeezed and _is_on_site(gate):
            raise ValueError(
                f"with {name}, a Kerr gate cannot follow squeezing, as squeezed branches are not coherent; "
                f"{_INSTEAD}"
            )
        squeezed |= gate._squeezes
