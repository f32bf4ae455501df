"""QuTiP's kets and density matrices as our states. QuTiP itself is not imported."""

import sys
from math import prod
from typing import Any

import numpy as np
from scipy import sparse

from csp._states.basis import Basis, digits
from csp._states.basis_states import BasisState, checked_data
from csp._support import memory


def is_qobj(value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get("qutip"), "Qobj", ()))


def from_qutip(state: Any) -> BasisState:
    """Each factor of its `dims` is a mode, cut at that many levels. Only the occupied states are kept."""
    cutoffs = _cutoffs(state)
    entries = state.data_as(copy=False)
    entries = sparse.csr_array(entries if sparse.issparse(entries) else state.full())
    rows, columns = entries.nonzero()
    if state.shape[1] == 1:
        kept = rows
        data = entries[kept].toarray()[:, 0]
    else:
        kept = np.union1d(rows, columns)
        memory.require(64 * len(kept) ** 2, f"a density matrix of {len(kept)} states", "use fewer levels")
        data = entries[kept][:, kept].toarray()
    return BasisState._on(Basis(digits(kept, cutoffs), cutoffs), checked_data(data))


def _cutoffs(state: Any) -> list[int]:
    cutoffs = state.dims[0]
    if state.type == "bra":
        raise ValueError("the state is a QuTiP bra; give its ket, state.dag()")
    if state.type == "operator-ket":
        raise ValueError("the state is a vectorised operator; give qutip.vector_to_operator(state)")
    if state.type not in ("ket", "oper", "scalar") or (state.shape[1] > 1 and state.dims[1] != cutoffs):
        raise ValueError(f"a QuTiP state must be a ket or a density matrix, got dims {state.dims}")
    if prod(cutoffs) != state.shape[0]:
        raise ValueError(
            "the QuTiP state is in a restricted space; give csp.BasisState(data, products) its entries, "
            "and the photon numbers that qutip.enr_state_dictionaries lists"
        )
    return [int(cutoff) for cutoff in cutoffs]
