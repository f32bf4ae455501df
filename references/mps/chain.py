"""A matrix product state copied into plain arrays, which later sweeps leave alone, and its readout."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from tenpy.networks.mps import MPS

from csp._interface import moments
from csp._interface.displacement import displacement_levels
from csp._interface.solver import memory

from .tensors import lowering

_MAX_QOBJ = 2**24  # amplitudes


@dataclass(frozen=True, eq=False)
class Chain:
    """D(centre) applied to right-canonical tensors with the axes (left, level, right).

    Any sites beyond `modes` are idle.
    """

    tensors: list[np.ndarray]
    centre: np.ndarray
    modes: int

    @classmethod
    def of(cls, psi: MPS, centre: np.ndarray, modes: int) -> "Chain":
        tensors = [psi.get_B(i, "B").transpose(["vL", "p", "vR"]).to_ndarray() for i in range(psi.L)]
        tensors[0] = tensors[0] / np.linalg.norm(tensors[0])
        return cls(tensors, centre, modes)

    @property
    def levels(self) -> int:
        return self.tensors[0].shape[1]

    @cached_property
    def _left(self) -> list[np.ndarray]:
        """The overlaps (bra, ket) of everything to the left of each site."""
        left = [np.ones((1, 1), complex)]
        for tensor in self.tensors[:-1]:
            left.append(_carry(left[-1], tensor, tensor))
        return left

    @cached_property
    def densities(self) -> np.ndarray:
        """The density matrix of each site, in the frame."""
        kets = (np.tensordot(left, B, 1) for left, B in zip(self._left, self.tensors, strict=True))
        pairs = zip(kets, self.tensors, strict=True)
        return np.array([np.tensordot(ket, B.conj(), ([0, 2], [0, 2])) for ket, B in pairs])

    def covariance(self) -> np.ndarray:
        """<x_i^dag x_k> - <x_i^dag><x_k> for the column x = (b, b^dag)."""
        m, b = len(self.tensors), lowering(self.levels)
        hopping, pairs = np.zeros((2, m, m), complex)  # <b_j^dag b_k> and <b_j b_k>, for j < k
        opened = np.zeros((0, 1, 1), complex)  # left overlaps, each with a b on one earlier site
        for k, (left, B) in enumerate(zip(self._left, self.tensors, strict=True)):
            lowered = b @ B
            closing = np.tensordot(B.conj(), lowered, ([1, 2], [1, 2]))
            pairs[:k, k] = np.tensordot(opened, closing, 2)
            hopping[:k, k] = np.tensordot(opened.conj(), closing.T, 2)
            opened = np.concatenate([_carry(opened, B, B), _carry(left, B, lowered)[None]])
        hopping += hopping.conj().T + np.diag(np.tensordot(self.densities, b.T @ b, 2))
        pairs += pairs.T + np.diag(np.tensordot(self.densities, (b @ b).T, 2))
        means = np.tensordot(self.densities, b.T, 2)
        means = np.r_[means, means.conj()]
        return np.block([[hopping, pairs.conj()], [pairs, hopping.T + np.eye(m)]]) - np.outer(
            means.conj(), means
        )

    def expect(self, observables: list[str]) -> np.ndarray:
        return moments.evaluate(observables, self.modes, self._moment, self._parity, self.centre)

    def _moment(self, key: moments.Moment) -> complex:
        b, powers = lowering(self.levels), {mode: (p, q) for mode, p, q in key}
        overlaps = self._left[min(powers)]
        for mode in range(min(powers), max(powers) + 1):
            B = self.tensors[mode]
            bra, ket = (np.linalg.matrix_power(b, power) @ B for power in powers.get(mode, (0, 0)))
            overlaps = _carry(overlaps, bra, ket)
        return np.trace(overlaps)

    def _parity(self, mode: int) -> float:
        """D(-mu) (-1)^n D(mu) = D(-2 mu) (-1)^n."""
        n = np.arange(self.levels)
        operator = displacement_levels(-2 * self.centre[mode], n, n) * (-1.0) ** n
        return np.trace(operator @ self.densities[mode]).real

    def distance(self, other: "Chain") -> float:
        """The 2-norm distance, at the best global phase: the solver does not keep that phase."""
        n, overlaps = np.arange(self.levels), np.ones((1, 1), complex)
        for bra, ket, shift in zip(self.tensors, other.tensors, other.centre - self.centre, strict=True):
            overlaps = _carry(overlaps, bra, displacement_levels(shift, n, n) @ ket if shift else ket)
        return np.sqrt(max(0, 2 - 2 * abs(overlaps[0, 0])))

    def to_qutip(self) -> Any:
        """The ket in the undisplaced number basis, or None if that is too large."""
        reach = abs(self.centre).max()
        levels = int((reach + np.sqrt(self.levels) + 4) ** 2) if reach else self.levels
        size = levels**self.modes
        if size > _MAX_QOBJ or not memory.fits(64 * size):
            return None
        import qutip

        rows, columns = np.arange(levels), np.arange(self.levels)
        tensors = [
            displacement_levels(mu, rows, columns) @ B
            for mu, B in zip(self.centre, self.tensors, strict=True)
        ]
        tensors[self.modes :] = [B[:, :1] for B in tensors[self.modes :]]
        ket = reduce(lambda left, right: np.tensordot(left, right, 1), tensors)
        return qutip.Qobj(ket.reshape(-1, 1), dims=[[levels] * self.modes, [1] * self.modes])


def _carry(overlaps: np.ndarray, bra: np.ndarray, ket: np.ndarray) -> np.ndarray:
    """Extend left overlaps (..., bra, ket) by one site."""
    left, levels, right = ket.shape
    half = overlaps @ ket.reshape(left, levels * right)
    rows = len(bra) * levels
    return bra.reshape(rows, -1).conj().T @ half.reshape(*overlaps.shape[:-2], rows, right)
