"""What an experiment may ask of its final state: a Wigner function, shots, or the state itself."""

from pathlib import Path
from typing import Any

import numpy as np

from csp._interface.solver import AnyState, Snapshot, State, handed_back
from csp._readout.counts import sample_counts
from csp._readout.sampling import sample
from csp._readout.wigner_function import wigner
from csp._states.kinds import as_state
from csp._states.storage import save
from csp._support.errors import warn
from csp._support.files import atomic

Record = dict[str, Any]

_SHOTS = {"shots": 10_000, "seed": 0}
_NO_STATE = "this solver keeps no state, or none that fits in memory"


def extras(spec: Record, final: Snapshot, result: Path) -> Record:
    """The further keys of a result. Saved files lie beside it, listed from the result folder.

    What cannot be made is left out with a warning, so that the run's values are not lost with it.
    """
    record: Record = {}
    files: dict[str, Path] = {}
    pictures: Record = {"wigner": _wigner, "homodyne": _homodyne, "counts": _counts}
    asked = {name: make for name, make in pictures.items() if name in spec}
    state = final.state if isinstance(final.state, AnyState) or not asked else handed_back(final)
    for name, make in asked.items():
        try:
            if state is None:
                raise ValueError(_NO_STATE)
            record[name], shots = make(as_state(state), **spec[name])
        except ValueError as error:
            warn(f"{name} was left out: {error}")
            continue
        if spec[name].get("save_shots"):
            kind = "shots" if name == "homodyne" else name
            files[kind] = _save_shots(result.with_suffix(f".{kind}.csv"), shots)
    if spec.get("save_state") and (path := _save_state(result.with_suffix(".state.npz"), final)):
        files["state"] = path
    if files:
        record["files"] = {kind: f"{path.parent.name}/{path.name}" for kind, path in files.items()}
    return record


def _wigner(state: AnyState, x: list, p: list, mode: int = 0, points: int = 101) -> tuple[Record, None]:
    xs, ps = np.linspace(x[0], x[1], points), np.linspace(p[0], p[1], points)
    return {
        "mode": mode,
        "x": xs.tolist(),
        "p": ps.tolist(),
        "value": wigner(state, mode, xs, ps).tolist(),
    }, None


def _homodyne(state: AnyState, mode: int = 0, angle: float = 0.0, **given: Any) -> tuple[Record, Any]:
    options = _SHOTS | given
    shots = sample(state, options["shots"], options["seed"], angles=angle)[:, mode]
    counts, edges = np.histogram(shots, bins=int(np.clip(np.sqrt(len(shots)), 10, 160)))
    bins = {"left": edges[:-1].tolist(), "right": edges[1:].tolist(), "count": counts.tolist()}
    return {"mode": mode, "angle": angle, **bins}, {"value": shots}


def _counts(state: AnyState, **given: Any) -> tuple[Record, Any]:
    """How often each number of photons came up in each mode, and in all of them."""
    options = _SHOTS | given
    shots = sample_counts(state, options["shots"], options["seed"])
    columns = {f"n{mode}": column for mode, column in enumerate(shots.T)}
    table: Record = {"quantity": [], "photons": [], "count": []}
    for name, column in (columns | {"total": shots.sum(axis=1)} if len(columns) > 1 else columns).items():
        photons, count = np.unique(column, return_counts=True)
        table["quantity"] += [name] * len(photons)
        table["photons"] += photons.tolist()
        table["count"] += count.tolist()
    return table, columns


def _save_shots(path: Path, columns: dict[str, np.ndarray]) -> Path:
    with atomic(path) as scratch:
        rows = np.column_stack(list(columns.values()))
        np.savetxt(scratch, rows, fmt="%.17g", delimiter=",", header=",".join(columns), comments="")
    return path


def _save_state(path: Path, final: Snapshot) -> Path | None:
    """For `csp.load`. A Fock solver's file has the plain arrays `fock` and `dims`, for NumPy too."""
    state = final.state if isinstance(final.state, State) else handed_back(final)
    if state is None:
        warn(f"the state was not saved: {_NO_STATE}")
        return None
    if isinstance(state, AnyState):
        save(path, state)
        return path
    with atomic(path) as scratch:
        np.savez(scratch, fock=state.full(), dims=state.dims[0])
    return path
