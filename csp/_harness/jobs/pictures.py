"""The Wigner function and the homodyne histogram that an experiment may ask of its final state."""

from typing import Any

import numpy as np

from csp._readout.sampling import sample
from csp._readout.wigner_function import wigner
from csp._states.sums import CoherentSum


def wigner_grid(state: CoherentSum, x: list, p: list, mode: int = 0, points: int = 101) -> dict[str, Any]:
    xs, ps = np.linspace(x[0], x[1], points), np.linspace(p[0], p[1], points)
    return {"mode": mode, "x": xs.tolist(), "p": ps.tolist(), "value": wigner(state, mode, xs, ps).tolist()}


def histogram(
    state: CoherentSum, mode: int = 0, angle: float = 0.0, shots: int = 10_000, seed: int = 0
) -> dict[str, Any]:
    outcomes = sample(state, shots, seed, angles=angle)[:, mode]
    counts, edges = np.histogram(outcomes, bins=int(np.clip(np.sqrt(shots), 10, 160)))
    bins = {"left": edges[:-1].tolist(), "right": edges[1:].tolist(), "count": counts.tolist()}
    return {"mode": mode, "angle": angle, **bins}
