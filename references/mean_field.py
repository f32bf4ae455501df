"""One coherent branch: a Kerr gate turns alpha by kappa (2|alpha|^2 + 1). The floor that others must beat."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from csp._solvers.interface import Circuit, CoherentSum, Gate, Snapshot, layers

from . import hamiltonians, moments


def evolve(circuit: Circuit, state: CoherentSum) -> Iterator[Snapshot]:
    if len(state) != 1:
        raise ValueError(f"mean_field follows one coherent branch, but the initial state has {len(state)}")
    m, alpha = circuit.modes, state.amplitudes[0]
    spread, squeezed = np.eye(2 * m, m, dtype=complex), False  # (da, da^dag) in terms of vacuum operators

    @cache
    def flow(gate: Gate) -> tuple[np.ndarray, bool]:
        H = hamiltonians.quadratic(gate, m)
        return H.flow()[:-1], bool(H.pairing.any())

    for step in ((), *circuit.steps):
        for layer in layers(step):
            if isinstance(layer, list):
                alpha = alpha * np.exp(1j * hamiltonians.kerr_angles(layer, m) * (2 * abs(alpha) ** 2 + 1))
                continue
            matrix, squeezes = flow(layer)
            alpha = matrix[:m] @ np.concatenate([alpha, alpha.conj(), [1]])
            if squeezed := squeezed or squeezes:
                spread = matrix[:, :-1] @ spread
        expect = partial(moments.evaluate, modes=m, moment=partial(_moment, alpha, spread))
        yield Snapshot(expect, lambda: {"branches": 1, "norm": abs(state.coefficients[0])}, alpha)


def _moment(alpha: np.ndarray, spread: np.ndarray, key: moments.Moment) -> complex:
    """Wick's theorem for a Gaussian state. Operator j is a_j, and operator m + j is its adjoint."""
    m, means = len(alpha), np.concatenate([alpha, alpha.conj()])

    @cache
    def wick(operators: tuple[int, ...]) -> complex:
        if not operators:
            return 1
        first, rest = operators[0], operators[1:]
        total = means[first] * wick(rest)
        for place, other in enumerate(rest):
            total += np.vdot(spread[(other + m) % (2 * m)], spread[first]) * wick(
                rest[:place] + rest[place + 1 :]
            )
        return total

    return wick((*(m + j for j, p, _ in key for _ in range(p)), *(j for j, _, q in key for _ in range(q))))
