"""Turn a state's Gaussian layer back into the gates that make it, so that a solver can start from it."""

import numpy as np

from csp._problems.gates import Displace, Gate, Rotate, Squeeze
from csp._problems.maps import GaussianMap


def couples_modes(layer: GaussianMap) -> bool:
    return any(np.count_nonzero(part) > np.count_nonzero(part.diagonal()) for part in (layer.u, layer.v))


def gates_of(layer: GaussianMap) -> tuple[Gate, ...]:
    """D(w) S(z) R(theta) on each mode: u = exp(i theta) cosh r, and v = -exp(i (phi - theta)) sinh r."""
    u, v = layer.u.diagonal(), layer.v.diagonal()
    if couples_modes(layer):
        raise ValueError(
            "the state's squeezing couples its modes, and a Kerr gate cannot follow squeezing of that kind, "
            "nor can loss; only one-mode Squeeze gates, with no mixing after them, can be undone and fitted"
        )
    gates: list[Gate] = []
    for mode, theta in enumerate(np.angle(u)):
        gates += [Rotate(theta, mode)] if theta else []
        gates += [Squeeze(np.arcsinh(abs(v[mode])), np.angle(-v[mode]) + theta, mode)] if v[mode] else []
        gates += [Displace(layer.w[mode], mode)] if layer.w[mode] else []
    return tuple(gates)
