"""Saved states: a NumPy .npz archive of plain arrays, never a pickle."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from csp._circuits.maps import GaussianMap
from csp._states.sums import CoherentSum
from csp._support import checks as check
from csp._support.files import atomic, check_version


def save(path: str | PathLike[str], state: CoherentSum) -> None:
    """Write `state` to exactly this path, atomically."""
    if isinstance(path, CoherentSum):
        raise ValueError("save takes the path first: save(path, state)")
    check.instance("state", state, CoherentSum)
    arrays: dict[str, Any] = {"coefficients": state.coefficients, "amplitudes": state.amplitudes}
    if gaussian := state._gaussian:
        arrays |= {"u": gaussian.u, "v": gaussian.v, "w": gaussian.w}
    with atomic(Path(path)) as scratch, scratch.open("wb") as file:
        np.savez(file, format_version=1, **arrays)


def load(path: str | PathLike[str]) -> CoherentSum:
    """Read a state that `save` wrote. A damaged file, or one from a newer release, raises ValueError."""
    with open(path, "rb") as file:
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


def _state_from(arrays: dict[str, np.ndarray]) -> CoherentSum:
    state = CoherentSum(arrays["coefficients"], arrays["amplitudes"])
    if arrays.keys() & {"u", "v", "w"}:
        u, v, w = (check.array(name, arrays[name]) for name in "uvw")
        if not u.shape == v.shape == w.shape * 2 == (state.modes,) * 2:
            raise ValueError("the Gaussian layer does not match the modes")
        state._gaussian = GaussianMap(slice(None), u, v, w)
    return state
