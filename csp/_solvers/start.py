"""From whatever a user gives as the initial state to what a solver starts from."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from csp._methods.admission import check_state, unsqueezed
from csp._problems.gates import Gate
from csp._problems.preparation import couples_modes
from csp._states.kinds import AnyState, as_state
from csp._states.marginals import require_within
from csp._states.mixtures import CoherentMixture
from csp._states.projection import as_gaussian
from csp._states.sums import CoherentSum, unit_coefficients

_UNIT_NORM = 1e-12  # a state this near to it is left as it is


def prepared(
    given: Any, modes: int, levels: Sequence[int | None] | None = None, owner: str = "model"
) -> tuple[AnyState, tuple[Gate, ...]]:
    """The checked state; and for a model, the gates that are yet to squeeze it."""
    state = as_state(given)
    check_state(state, modes, owner)
    require_within(state, levels or ())
    if owner == "circuit" or not isinstance(state, CoherentSum) or state._gaussian is None:
        return _normalised(state), ()
    if couples_modes(state._gaussian):
        return as_gaussian(state) or _normalised(state), ()
    plain, preparation = unsqueezed(state)
    return _normalised(plain), preparation


def _normalised(state: AnyState) -> AnyState:
    """Values are divided by the norm, so a distance says how good they are only at unit norm."""
    if isinstance(state, CoherentMixture) and abs((trace := state.trace()) - 1) >= _UNIT_NORM:
        return CoherentMixture._from_factor(state._factor / np.sqrt(trace), state.amplitudes)
    if isinstance(state, CoherentSum) and not state._factors and abs(state.norm() - 1) >= _UNIT_NORM:
        return CoherentSum._under(state._gaussian, unit_coefficients(state), state.amplitudes)
    return state  # a product is normalised already, and `projected` divides the other kinds by their trace
