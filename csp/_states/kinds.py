"""The kinds of state, and the check that a user's object is one of them."""

import reprlib
from typing import Any

from csp._states.basis_states import BasisState
from csp._states.gaussian import GaussianState
from csp._states.mixtures import CoherentMixture, State
from csp._states.qobj import from_qutip, is_qobj
from csp._states.sums import MAX_AMPLITUDE, CoherentSum

AnyState = CoherentSum | CoherentMixture | BasisState | GaussianState


def as_state(value: Any, name: str = "state") -> AnyState:
    """A QuTiP state becomes a BasisState, and a coherent GaussianState a CoherentSum."""
    if is_qobj(value):
        return from_qutip(value)
    if isinstance(value, GaussianState) and value._coherent and abs(value.alpha).max() <= MAX_AMPLITUDE:
        return CoherentSum([1], [value.alpha])
    if isinstance(value, AnyState):
        return value
    if value is None:
        advice = (
            "a solver returns None where it keeps no state, or none that fits in memory; "
            "ask it for the observables, or use another solver"
        )
    elif hasattr(value, "state"):
        advice = "give the .state of this result"
    else:
        advice = "make one with csp.coherent, csp.fock, csp.thermal or qutip.Qobj"
    raise ValueError(
        f"{name} must be a CoherentSum, a CoherentMixture, a BasisState, a GaussianState or a QuTiP state, "
        f"got {reprlib.repr(value)}: {advice}"
    )


def on_branches(value: Any, what: str, advice: str, name: str = "state") -> State:
    """For what only a sum or a mixture of coherent states can do."""
    state = as_state(value, name)
    if not isinstance(state, State):
        kind = "a QuTiP state" if is_qobj(value) else f"a {type(state).__name__}"
        raise ValueError(f"{what} takes a state made of coherent branches, not {kind}; {advice}")
    return state


def pure_branches(value: Any, what: str, advice: str, name: str = "state") -> CoherentSum:
    state = on_branches(value, what, advice, name)
    if isinstance(state, CoherentMixture):
        raise ValueError(f"{what} takes a pure state, not a CoherentMixture; {advice}")
    return state
