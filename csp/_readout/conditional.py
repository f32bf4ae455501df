"""Draw X mode by mode from conditional densities. Cancellation between branches costs nothing here.

The sum is rewritten as a matrix product state by orthogonal factorisations, which lose only sum |c|
roundings, not its square. Each mode lives on plane waves in a box wide enough for all its branches.
"""

import numpy as np
from scipy.linalg import svd

from csp._support.blas import single_threaded_blas
from csp._support.compiled import blocks

_MARGIN = 8.5  # a coherent wavefunction is below rounding this far from its centre
_ACCURACY = 1e-9  # 2-norm dropped at each factorisation, relative to the state


class _Box:
    """Plane waves for one mode."""

    def __init__(self, alpha: np.ndarray) -> None:
        self.x, self.p = np.sqrt(2) * alpha.real, np.sqrt(2) * alpha.imag
        self.left, self.length = self.x.min() - _MARGIN, np.ptp(self.x) + 2 * _MARGIN
        self.size = int((np.ptp(self.p) + 2 * _MARGIN) * self.length / (2 * np.pi)) + 1

    def branches(self) -> np.ndarray:
        """<p|alpha_k> at the box's momenta, with x measured from its left edge."""
        spacing = 2 * np.pi / self.length
        gap = (self.p.min() - _MARGIN + spacing * np.arange(self.size))[:, None] - self.p
        phase = -(self.x - self.left) * gap + self.p * (self.left - self.x / 2)
        return np.sqrt(spacing) * np.pi**-0.25 * np.exp(-0.5 * gap**2 + 1j * phase)

    def waves(self, cells: np.ndarray) -> np.ndarray:
        """Each plane wave at these positions, up to a phase common to all. Positions are in grid cells."""
        waves = np.empty((len(cells), self.size), complex)
        waves[:, 0], waves[:, 1:] = 1, np.exp(2j * np.pi * cells / self.size)[:, None]
        return np.cumprod(waves, axis=1, out=waves)


def cost(A: np.ndarray, shots: int) -> float:
    """Rough seconds on one core, to choose between samplers; infinite if memory would run out."""
    (N, m), seconds = A.shape, 0.0
    boxes = [_Box(A[:, mode]).size for mode in range(m)]
    ranks = np.minimum(N, np.array(boxes) / 3)
    right = np.minimum(N, np.exp(np.minimum(np.cumsum(np.log(ranks[::-1]))[::-1], 50)))
    left = np.minimum(N, np.exp(np.minimum(np.cumsum(np.log(ranks)), 50)))
    bonds = np.r_[1, np.minimum(left[:-1], right[1:]), 1]
    for mode in range(m):
        rows = ranks[mode] * (right[mode + 1] if mode + 1 < m else 1) if mode else 1
        if max(rows, boxes[mode]) * N > 5e7:
            return np.inf
        seconds += 3e-9 * N * (rows * min(rows, N) + boxes[mode] * min(boxes[mode], N))
        seconds += shots * (4e-8 * boxes[mode] + 3e-10 * bonds[mode] * ranks[mode] * bonds[mode + 1])
    return seconds


@single_threaded_blas()
def draw(c: np.ndarray, A: np.ndarray, shots: int, rng: np.random.Generator) -> np.ndarray:
    """Shots of X on every mode, for the coefficients of a normalised state."""
    boxes = [_Box(alpha) for alpha in A.T]
    bases, tensors = _matrix_product(c, boxes)
    width = max(max(box.size for box in boxes), max(tensor[0].size for tensor in tensors))
    out = np.empty((shots, len(boxes)))
    for block in blocks(shots, 3e5 / width + 16):
        carried = np.ones((block.stop - block.start, 1), complex)
        for mode, (box, basis, tensor) in enumerate(zip(boxes, bases, tensors, strict=True)):
            out[block, mode], carried = _draw_mode(carried, box, basis, tensor, rng)
    return out


def _draw_mode(
    carried: np.ndarray, box: _Box, basis: np.ndarray, tensor: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    count = len(carried)
    joint = (carried @ tensor.reshape(len(tensor), -1)).reshape(count, *tensor.shape[1:])
    # The later modes' states are orthonormal: choosing one leaves this mode with a pure wavefunction.
    partner = _choose((joint.real**2 + joint.imag**2).sum(axis=1), rng)
    spectrum = joint[np.arange(count), :, partner] @ basis.T
    # A shifted grid is a complete basis too, so a uniform shift plus a grid point has the exact density.
    shift = rng.random(count)
    values = np.fft.ifft(spectrum * box.waves(shift))
    cells = _choose(values.real**2 + values.imag**2, rng) + shift
    carried = ((box.waves(cells) @ basis)[:, None, :] @ joint)[:, 0]
    return box.left + cells * box.length / box.size, carried / np.linalg.norm(carried, axis=1, keepdims=True)


def _choose(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    totals = np.cumsum(weights, axis=1)
    return (totals < rng.random((len(totals), 1)) * totals[:, -1:]).sum(axis=1)


def _matrix_product(c: np.ndarray, boxes: list[_Box]) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Orthonormal local bases, and right-orthonormal tensors [left bond, local, right bond]."""
    sizes, threshold = np.sqrt(abs(c) * abs(c).sum()), _ACCURACY  # by Cauchy-Schwarz, columns weigh `sizes`
    bases, tensors, rest = [], [], np.ones((1, len(c)))
    for box in reversed(boxes):
        branches = box.branches()
        bases.append(_range(branches * sizes, threshold))
        local = bases[-1].conj().T @ branches
        if box is boxes[0]:
            tensors.append(((local * c) @ rest.T)[None])
            break
        joint = (local[:, None] * rest).reshape(-1, len(c))
        span = _range(joint * sizes, threshold)
        tensors.append(span.T.reshape(-1, len(local), len(rest)))
        rest = span.conj().T @ joint
    return bases[::-1], _compress(tensors[::-1])


def _compress(tensors: list[np.ndarray]) -> list[np.ndarray]:
    """Keep only the bond directions that the modes to the left can reach."""
    weights = np.ones((1, 1))
    for mode in range(len(tensors) - 1):
        reached = np.tensordot(weights, tensors[mode], 1).reshape(-1, tensors[mode].shape[2])
        span = _range(reached.T, _ACCURACY)
        tensors[mode], tensors[mode + 1] = (
            tensors[mode] @ span.conj(),
            np.tensordot(span.T, tensors[mode + 1], 1),
        )
        weights = _triangle(reached @ span.conj())
    return tensors


def _triangle(matrix: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def _range(matrix: np.ndarray, threshold: float) -> np.ndarray:
    """An orthonormal basis for the columns, without directions weaker than the threshold."""
    if matrix.shape[1] > 2 * len(matrix):
        matrix = _triangle(matrix.T).T
    try:
        vectors, values, _ = svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # the fast driver sometimes fails to converge
        vectors, values, _ = svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return vectors[:, : max(1, np.count_nonzero(values > threshold))]
