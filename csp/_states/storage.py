"""Saved states: a NumPy .npz archive of plain arrays, never a pickle."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from csp._problems.maps import GaussianMap
from csp._states.mixtures import CoherentMixture, State, check_state
from csp._states.sums import CoherentSum
from csp._support import checks as check
from csp._support.files import atomic, check_version


def save(path: str | PathLike[str], state: State) -> None:
    """Write `state` to exactly this path, atomically. A leading ~ is the home folder."""
    if isinstance(path, State):
        raise ValueError("save takes the path first: save(path, state)")
    check_state(state)
    with atomic(Path(path).expanduser()) as scratch, scratch.open("wb") as file:
        np.savez(file, **_arrays_of(state))


def _arrays_of(state: State) -> dict[str, Any]:
    """Only a mixture needs version 2, so every release can open a pure state."""
    arrays: dict[str, Any] = {"amplitudes": state.amplitudes}
    if isinstance(state, CoherentMixture):
        arrays |= {"format_version": 2, "matrix": state.matrix}
        # Where branches cancel, the factor holds digits that its square has lost.
        return arrays if state._given_matrix is not None else arrays | {"factor": state._factor}
    arrays |= {"format_version": 1, "coefficients": state.coefficients}
    if gaussian := state._gaussian:
        arrays |= {"u": gaussian.u, "v": gaussian.v, "w": gaussian.w}
    return arrays


def load(path: str | PathLike[str]) -> State:
    """Read a state that `save` wrote. A damaged file, or one from a newer release, raises ValueError."""
    with Path(path).expanduser().open("rb") as file:
        try:
            with np.load(file, allow_pickle=False) as archive:
                arrays = dict(archive)
            version = arrays["format_version"].item()
        except Exception:  # zipfile, zlib and NumPy each raise their own kinds for a corrupt archive
            raise ValueError(f"{path} is damaged, or is not a saved state") from None
    check_version(Path(path), version)
    try:
        return _state_from(arrays)
    except (KeyError, ValueError) as error:
        raise ValueError(f"{path} is damaged: missing or wrong array: {error}") from None


def _state_from(arrays: dict[str, np.ndarray]) -> State:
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
