"""Saved states: a NumPy .npz archive of plain arrays, never a pickle."""

from math import prod
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from csp._problems.maps import GaussianMap
from csp._states.basis import digits
from csp._states.basis_states import BasisState
from csp._states.gaussian import GaussianState, checked_moments
from csp._states.kinds import AnyState, as_state
from csp._states.mixtures import CoherentMixture
from csp._states.qobj import is_qobj
from csp._states.sums import CoherentSum
from csp._support import checks as check
from csp._support.files import atomic, check_version


def save(path: str | PathLike[str], state: Any) -> None:
    """Write `state` to exactly this path, atomically. A leading ~ is the home folder."""
    if isinstance(path, AnyState) or is_qobj(path):
        raise ValueError("save takes the path first: save(path, state)")
    arrays = _arrays_of(state if isinstance(state, AnyState) else as_state(state))
    with atomic(Path(path).expanduser()) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays)


def _arrays_of(state: AnyState) -> dict[str, Any]:
    """Each kind is written in the oldest format that has it, so that old releases open what they can."""
    if isinstance(state, GaussianState):
        spread = dict(zip(("spread_u", "spread_w"), state._spread or (), strict=False))
        return {"format_version": 3, "alpha": state.alpha, "N": state._N, "M": state._M} | spread
    if isinstance(state, BasisState):
        orbitals = {f"orbitals_{mode}": own for mode, own in enumerate(state._basis.orbitals)}
        basis = {
            "products": state.products,
            "centres": state.centres,
            "levels": [n or 0 for n in state.levels],
        }
        return {"format_version": 3, "data": state.data} | basis | orbitals
    arrays: dict[str, Any] = {"amplitudes": state.amplitudes}
    if isinstance(state, CoherentMixture):
        arrays |= {"format_version": 2, "matrix": state.matrix}
        # Where branches cancel, the factor holds digits that its square has lost.
        return arrays if state._given_matrix is not None else arrays | {"factor": state._factor}
    arrays |= {"format_version": 1, "coefficients": state.coefficients}
    if gaussian := state._gaussian:
        arrays |= {"u": gaussian.u, "v": gaussian.v, "w": gaussian.w}
    return arrays


def load(path: str | PathLike[str]) -> AnyState:
    """Read a state that `save` wrote. A damaged file, or one from a newer release, raises ValueError."""
    with Path(path).expanduser().open("rb") as file:
        try:
            with np.load(file, allow_pickle=False) as archive:
                arrays = dict(archive)
            version = 1 if arrays.keys() == {"fock", "dims"} else arrays["format_version"].item()
        except Exception:  # zipfile, zlib and NumPy each raise their own kinds for a corrupt archive
            raise ValueError(f"{path} is damaged, or is not a saved state") from None
    check_version(Path(path), version)
    try:
        return _state_from(arrays)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: missing or wrong array: {error}") from None


def _state_from(arrays: dict[str, np.ndarray]) -> AnyState:
    if "alpha" in arrays:
        return _gaussian_from(arrays)
    if "products" in arrays:
        orbitals = [arrays[f"orbitals_{mode}"] for mode in range(len(arrays["levels"]))]
        levels = [count or None for count in arrays["levels"].tolist()]
        return BasisState(arrays["data"], arrays["products"], orbitals, arrays["centres"], levels)
    if "fock" in arrays:
        return _fock_from(check.array("fock", arrays["fock"], 2), arrays["dims"])
    if "matrix" in arrays:
        return _mixture_from(arrays)
    state = CoherentSum(arrays["coefficients"], arrays["amplitudes"])
    if arrays.keys() & {"u", "v", "w"}:
        u, v, w = (check.array(name, arrays[name]) for name in "uvw")
        if not u.shape == v.shape == w.shape * 2 == (state.modes,) * 2:
            raise ValueError("the Gaussian layer does not match the modes")
        state._gaussian = GaussianMap(slice(None), u, v, w)
    return state


def _mixture_from(arrays: dict[str, np.ndarray]) -> CoherentMixture:
    if "factor" not in arrays:
        return CoherentMixture(arrays["matrix"], arrays["amplitudes"])
    state = CoherentMixture._from_factor(arrays["factor"], arrays["amplitudes"])
    matrix = check.square("matrix", arrays["matrix"])
    if matrix.shape != state.matrix.shape or abs(matrix - state.matrix).max() > 1e-10 * abs(matrix).max():
        raise ValueError("the matrix does not match its factor")
    return state


def _gaussian_from(arrays: dict[str, np.ndarray]) -> GaussianState:
    state = GaussianState._of(*checked_moments(arrays["alpha"], arrays["N"], arrays["M"]))
    if arrays.keys() & {"spread_u", "spread_w"}:
        u, w = (check.array(name, arrays[name], 2) for name in ("spread_u", "spread_w"))
        spread = GaussianState._spread_by(state.alpha, u, w)
        if not np.allclose(spread._normal(), state._normal(), atol=1e-10 * abs(state.M).max()):
            raise ValueError("the covariances do not match their factors")
        return spread
    return state


def _fock_from(entries: np.ndarray, dims: np.ndarray) -> BasisState:
    """What an experiment's `save_state` writes for a Fock solver."""
    cutoffs = [check.integer("dims", count, 1) for count in dims.tolist()]
    if prod(cutoffs) != len(entries):
        raise ValueError("dims do not match the state")
    data = entries[:, 0] if entries.shape[1] == 1 else entries
    return BasisState(data, digits(np.arange(len(data)), cutoffs), cutoffs)
