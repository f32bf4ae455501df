"""Gates on one site, in the frame a = mu + b, and the weight that reaches the cutoff inside them."""

import numpy as np

from .tensors import lowering

_MOST_SAMPLES = 2000


def kerr_and_pump(
    kappa: float, turn: float, pump: complex, mu: complex, levels: int
) -> tuple[np.ndarray, float]:
    """exp(i kappa n^2 + i turn n - i (pump a^dag^2 + h.c.)/2) as exp(-iH), followed by a rotation.

    Returns H and the rotation's angle, by which the frame turns too. With nbar = |mu|^2 + 1/2,
    n^2 = (n - nbar)^2 + 2 nbar n - nbar^2, and the second term is that rotation. A pump does not commute
    with it, so a pumped mode keeps its frame.
    """
    b = lowering(levels + 1)  # one spare level makes the squares exact
    excess = b.T @ b + mu * b.T + np.conj(mu) * b - np.eye(levels + 1) / 2  # n - nbar
    H, angle = -kappa * excess @ excess, turn + kappa * (2 * abs(mu) ** 2 + 1)
    if pump:
        raising = pump / 2 * (b.T @ b.T + 2 * np.conj(mu) * b.T)
        H, angle = H - angle * excess + raising + raising.conj().T, 0.0
    return H[:levels, :levels], angle


def exponential(H: np.ndarray, density: np.ndarray) -> tuple[np.ndarray, float]:
    """exp(-iH), and the largest weight at the cutoff on the way, from a site with this density matrix."""
    energies, vectors = np.linalg.eigh(H)
    unitary = (vectors * np.exp(-1j * energies)) @ vectors.conj().T
    # A wave packet needs a time of about 1/coupling to cross a level, so these samples cannot miss it.
    coupling = abs(np.triu(H, 1)).max()
    samples = min(_MOST_SAMPLES, int(np.ceil(2 * coupling)))
    phases = np.exp(-1j * np.outer(np.linspace(0, 1, samples + 1), energies))
    edge = vectors[top_levels(len(H), bool(np.triu(H, 2).any()))]
    rows = phases[:, None] * edge  # (time, level at the edge, eigenstate)
    weights = (rows @ (vectors.conj().T @ density @ vectors) * rows.conj()).real.sum(axis=(1, 2))
    return unitary, weights.max()


def top_levels(levels: int, pairs: bool) -> slice:
    """The levels from which a gate would raise a mode past the cutoff."""
    return slice(max(0, levels - 1 - bool(pairs)), levels)
