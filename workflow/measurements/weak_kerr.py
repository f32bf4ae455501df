"""TwoTerm's true error beside the paper's bound, for weaker and weaker Kerr gates."""

from itertools import product
from math import comb

import numpy as np

import csp
from workflow.measurements.common import Rows, kerr_chain, true_errors

GATES, PHOTONS = 12, 1.0


def paper_bound(kappa: float, flips: int) -> float:
    """thm:online-pruned-small-kappa: the two-term error, plus that of dropping branches."""
    lam, L = PHOTONS, GATES
    f = lam**2 + lam / np.tanh(lam)
    if (margin := 1 - np.e * L * abs(np.tan(kappa * f / 2))) <= 0:
        return np.nan
    local = kappa * np.sqrt(lam**4 + 6 * lam**3 + 7 * lam**2 + lam - (1 - np.exp(-2 * lam)) * f**2 / 2)
    return L * local / margin + (np.e / flips) ** flips * (kappa * f * L / 2) ** (flips + 1) * (1 - flips / L)


def measure() -> Rows:
    state = csp.coherent(np.sqrt(PHOTONS) * np.array([0.8, 0.6j]))
    for flips, delta in product((1, 2, 4), np.geomspace(1e-3, 3, 8)):
        kappa = delta / (GATES * (1 + PHOTONS**2))
        circuit = kerr_chain(2, kappa, GATES)
        result = csp.propagate(circuit, state, csp.TwoTerm(flips))
        (error,) = true_errors(circuit, state, [result], cutoff=22)
        yield {
            "max_flips": flips,
            "delta": delta,
            "branches": len(result.state),
            "paper_branches": sum(comb(GATES, q) for q in range(flips + 1)),
            "true_error": error,
            "error_bound": result.error_bound,
            "paper_bound": paper_bound(kappa, flips),
        }
