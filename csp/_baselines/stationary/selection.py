"""How much each candidate for the next basis would hold, by first-order perturbation theory.

Products of the modes' own weights miss what they do together: that both are bright at once, or that a cat
sheds an excitation through its buffer.
"""

from typing import Any

import numpy as np
from scipy import sparse

from csp._baselines.stationary.field import MeanField, graded_root
from csp._baselines.stationary.space import Space
from csp._problems.operators import Operator

_STEPS_OUT = 4
_DENSE = 0.04  # a matrix with more entries is faster dense


def populations(
    pool: Space, space: Space, rho: np.ndarray, field: MeanField, least: np.ndarray
) -> np.ndarray:
    """For the state rho in `space`: what it has on each state of the pool, and what it would send there.

    `least` is added, for what this cannot foresee.
    """
    inside = pool.projection(space)
    kets = inside @ graded_root(rho)
    held = _squares(kets)
    dual = np.linalg.solve(inside.conj().T @ inside + 1e-12 * np.eye(len(space)), inside.conj().T)

    def outside(matrix: Any) -> np.ndarray:
        moved = matrix @ kets
        return _squares(moved - inside @ (dual @ moved))

    G = _matrix(pool, field.generator())
    rates, strengths = G.diagonal(), abs(G) ** 2
    # The complex energy of the states that feed each candidate, and so how far it is from resonance.
    feeding = strengths @ held - abs(rates) ** 2 * held
    source = (strengths @ (held * rates) - abs(rates) ** 2 * held * rates) / np.maximum(feeding, 1e-300)
    source = np.where(feeding > 1e-12 * abs(rates) ** 2 * held, source, rates)
    damping = np.maximum(-rates.real, 1e-3 * field.widths.min()) + 1e-100
    sent = outside(G) / abs(damping + 1j * (rates - source).imag) ** 2
    jumps = [_matrix(pool, jump) for jump in field.centred_jumps()]
    sent += sum(map(outside, jumps)) / (2 * damping)
    return _with_ways_out(held + np.minimum(sent, 0.1) + least, sparse.coo_array(G), jumps)


def _with_ways_out(weights: np.ndarray, G: Any, jumps: list[Any]) -> np.ndarray:
    """A state without the one that it mostly decays to would be a trap, so that one weighs as much."""
    rates = G.diagonal()
    damping = -rates.real
    faster = damping[G.row] > 2 * damping[G.col]
    to, of, strengths = G.row[faster], G.col[faster], abs(G.data[faster]) ** 2
    flows = 2 * damping[to] * strengths / (abs(rates[to] - rates[of]) ** 2 + strengths + 1e-300)
    ways = sum((sparse.csr_array(abs(J) ** 2) for J in jumps), sparse.csr_array((flows, (to, of)), G.shape))
    ways = sparse.csc_array(ways - sparse.diags_array(ways.diagonal()))
    main = np.ravel(ways.argmax(axis=0))
    for _ in range(_STEPS_OUT):
        np.maximum.at(weights, main, weights.copy())
    return weights


def _squares(kets: np.ndarray) -> np.ndarray:
    return (kets.real**2 + kets.imag**2).sum(axis=1)


def _matrix(pool: Space, operator: Operator) -> Any:
    rows, columns, values = map(np.concatenate, zip(*pool.terms(operator), strict=True))
    matrix = sparse.coo_array((values, (rows, columns)), (len(pool), len(pool)))
    return matrix.toarray() if len(values) > _DENSE * len(pool) ** 2 else matrix.tocsr()
