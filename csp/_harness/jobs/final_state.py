"""What an experiment may ask of its final state: a Wigner function, homodyne shots, or the state itself."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from csp._interface.solver import CoherentMixture, CoherentSum, Snapshot
from csp._readout.sampling import sample
from csp._readout.wigner_function import wigner
from csp._states.storage import save
from csp._support.errors import AccuracyWarning
from csp._support.files import atomic

Record = dict[str, Any]


def extras(spec: Record, final: Snapshot, result: Path) -> Record:
    """The further keys of a result. Saved files lie beside it, listed from the result folder."""
    record, files = {}, {}
    if "wigner" in spec:
        record["wigner"] = _wigner_grid(final.state, **spec["wigner"])
    if "homodyne" in spec:
        options = {"mode": 0, "angle": 0.0, "shots": 10_000, "seed": 0} | spec["homodyne"]
        shots = sample(final.state, options["shots"], options["seed"], angles=options["angle"])
        shots = shots[:, options["mode"]]
        record["homodyne"] = {"mode": options["mode"], "angle": options["angle"], **_histogram(shots)}
        if options.get("save_shots"):
            files["shots"] = _save_shots(result.with_suffix(".shots.csv"), shots)
    if spec.get("save_state") and (path := _save_state(result.with_suffix(".state.npz"), final)):
        files["state"] = path
    if files:
        record["files"] = {kind: f"{path.parent.name}/{path.name}" for kind, path in files.items()}
    return record


def _wigner_grid(state: Any, x: list, p: list, mode: int = 0, points: int = 101) -> Record:
    xs, ps = np.linspace(x[0], x[1], points), np.linspace(p[0], p[1], points)
    return {"mode": mode, "x": xs.tolist(), "p": ps.tolist(), "value": wigner(state, mode, xs, ps).tolist()}


def _histogram(shots: np.ndarray) -> Record:
    counts, edges = np.histogram(shots, bins=int(np.clip(np.sqrt(len(shots)), 10, 160)))
    return {"left": edges[:-1].tolist(), "right": edges[1:].tolist(), "count": counts.tolist()}


def _save_shots(path: Path, shots: np.ndarray) -> Path:
    with atomic(path) as scratch:
        np.savetxt(scratch, shots, fmt="%.17g", header="value", comments="")
    return path


def _save_state(path: Path, final: Snapshot) -> Path | None:
    """For `csp.load`; or from a baseline, the arrays `fock` and `dims` of its ket or density matrix."""
    if isinstance(final.state, CoherentSum | CoherentMixture):
        save(path, final.state)
        return path
    state = final.to_qutip() if final.to_qutip else None
    if state is None:
        message = "the state was not saved: this solver gives none in a Fock basis that fits in memory"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
        return None
    with atomic(path) as scratch:
        np.savez(scratch, fock=state.full(), dims=state.dims[0])
    return path
