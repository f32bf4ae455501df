"""One-mode gates from one displaced frame to the next, as matrices with enough spare levels.

Spare levels prove nothing unless their own leak is bounded, so each matrix comes with that bound.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from csp._baselines.sparse.part import EPS
from csp._baselines.sparse.propagator import time_nodes
from csp._interface.solver import OnSite, memory

_NEGLIGIBLE_LEAK = 1e-9
_MAX_SPREAD = 8000  # of the phases in one gate; beyond it the quadrature has too many nodes


class Layer(NamedTuple):
    columns: np.ndarray  # (mode, level, level up to the cutoff): the first columns of each unitary
    mu: np.ndarray  # the new frame
    leaks: np.ndarray  # (mode, level up to the cutoff): bounds on each column's distance from the true one
    rounding: float  # of the phases


def kerr(mu: np.ndarray, kappa: np.ndarray, reach: np.ndarray) -> tuple[Layer, float]:
    """exp(i kappa_j n_j^2), and its error on a state whose level k has a norm of at most reach[k]."""
    size, root = abs(mu), np.sqrt(len(reach) - 1) + 1
    # The gate moves sqrt(level) by 2 kappa |mu| (n - nbar), and never further than across the orbit.
    moved = np.minimum(2 * size, 2 * abs(kappa) * (size + root) * root * (2 * size + root)).max()
    levels = int((root + moved + 1) ** 2)
    return _converged(lambda count: _kerr(mu, kappa, len(reach), count), levels, reach, len(mu))


def on_site(mu: np.ndarray, gate: OnSite, reach: np.ndarray) -> tuple[Layer, float]:
    """As `kerr`, for a layer with detuning and a pump."""
    levels = 2 * len(reach) + 8
    return _converged(lambda count: _on_site(mu, gate, len(reach), count), levels, reach, len(mu))


def _converged(
    build: Callable[[int], Layer], levels: int, reach: np.ndarray, modes: int
) -> tuple[Layer, float]:
    most = 8 * len(reach) + 200
    while True:
        levels = min(levels, most)
        memory.require(120 * modes * levels**2, f"gates on {levels} levels", "lower the cutoff")
        layer = build(levels)
        leak = (layer.leaks @ reach).sum()
        if levels == most or leak <= (_NEGLIGIBLE_LEAK * modes + layer.rounding) * reach[0]:
            return layer, leak + layer.rounding * reach[0]
        levels += levels // 2


def _kerr(mu: np.ndarray, kappa: np.ndarray, kept: int, levels: int) -> Layer:
    """n^2 = T^2 + 2 nbar n - nbar^2, with T = n - nbar tridiagonal in b. The second term turns the frame."""
    size, nbar, k = abs(mu), abs(mu) ** 2 + 0.5, np.arange(levels)
    values, vectors = np.linalg.eigh(np.diag(k - 0.5) + size[:, None, None] * np.diag(np.sqrt(k[1:]), -1))
    energies = -kappa[:, None] * values**2
    inputs = vectors[:, :kept].transpose(0, 2, 1)
    columns = vectors @ (np.exp(-1j * energies)[:, :, None] * inputs)
    # T^2 less the square of its cut matrix acts through the last level alone; these are its orthogonal parts.
    last = (kappa * size * np.sqrt(levels))[:, None] * vectors[:, -1]
    outflow = np.stack([last * (values + levels - 0.5), last * size[:, None] * np.sqrt(2 * levels + 1)], 1)
    turn = 2 * kappa * nbar
    before, after = np.angle(mu), np.angle(mu) + turn
    columns *= np.exp(1j * (np.outer(after, k) - (kappa * nbar**2)[:, None]))[:, :, None]
    columns *= np.exp(-1j * np.outer(before, k[:kept]))[:, None]
    angles = abs(energies).max(axis=1) + abs(kappa) * nbar**2 + (4 + abs(turn)) * (size + 1) * kept
    return Layer(
        columns, size * np.exp(1j * after), _leaks(energies, outflow, inputs), 8 * EPS * angles.sum()
    )


def _on_site(mu: np.ndarray, gate: OnSite, kept: int, levels: int) -> Layer:
    """The gate in the old frame, then a move of the frame to where the gate takes its centre."""
    b = np.diag(np.sqrt(np.arange(1, levels + 4)), 1)
    centre, U, detuning, pump = (x[:, None, None] for x in (mu, gate.U, gate.detuning, gate.pump))
    excess = b.T @ b + centre * b.T + centre.conj() * b  # n - |mu|^2
    pairs = pump * (b.T @ b.T / 2 + centre.conj() * b.T)
    H = U / 2 * excess @ excess + (U * abs(centre) ** 2 - detuning) * excess + pairs + _adjoint(pairs)
    photons = abs(mu) ** 2
    constant = gate.U * photons**2 / 2 - gate.detuning * photons + (gate.pump * mu.conj() ** 2).real
    columns, leaks, rounding = _exponential(H * gate.t, np.eye(levels, kept))

    image = columns[:, :, 0]
    shift = np.einsum("jk,jk->j", image.conj(), image @ b[:levels, :levels].T)
    if shift.any():
        half = -1j * shift[:, None, None] * b.T  # D(-shift) = exp(-i(half + h.c.))
        columns, more, rounded = _exponential(half + _adjoint(half), columns)
        leaks, rounding = leaks + more, rounding + rounded
    angles = (mu * shift.conj()).imag - constant * gate.t  # D(mu) D(shift) has the first of these
    rounding += 8 * EPS * (abs(angles) + (1 + abs(mu)) * kept).sum()
    return Layer(columns * np.exp(1j * angles)[:, None, None], mu + shift, leaks, rounding)


def _adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().transpose(0, 2, 1)


def _exponential(H: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """exp(-iH) on the columns, with leaks and rounding. H has five bands, and more levels than they have."""
    levels = columns.shape[-2]
    energies, vectors = np.linalg.eigh(H[:, :levels, :levels])
    inputs = _adjoint(vectors) @ columns
    outflow = H[:, levels : levels + 2, :levels] @ vectors
    moved = vectors @ (np.exp(-1j * energies)[:, :, None] * inputs)
    return moved, _leaks(energies, outflow, inputs), 8 * EPS * abs(energies).max(axis=1).sum()


def _leaks(energies: np.ndarray, outflow: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Bound the integral over t in [0, 1] of |outflow exp(-i energies t) inputs|, column by column."""
    crude = np.linalg.norm(abs(outflow) @ abs(inputs), axis=1)
    spread = np.ptp(energies, axis=1).max()
    if crude.max() < _NEGLIGIBLE_LEAK or spread > _MAX_SPREAD:
        return crude
    squares = np.zeros_like(crude)
    times, weights = time_nodes(spread)
    for start in range(0, len(times), 64):  # in blocks, to spare memory
        block = slice(start, start + 64)
        turns = np.exp(-1j * times[block, None] * energies[:, None])
        for row in outflow.transpose(1, 0, 2):
            squares += weights[block] @ abs(turns @ (row[:, :, None] * inputs)) ** 2
    return np.minimum(crude, np.sqrt(squares) + 8 * EPS * energies.shape[1] * crude)
