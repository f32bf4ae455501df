"""Draw mode by mode from conditional distributions. Cancellation between branches costs nothing here.

The state is rewritten as a matrix product by orthogonal factorisations, which lose only sum |c| roundings,
not its square. Its tensors are right-orthonormal, with the indices [left bond, orbital, right bond]. The
orbitals of a mode are orthonormal columns in the basis of its detector.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import svd

from csp._readout.detectors import Detector, choose
from csp._states import tables
from csp._support import memory
from csp._support.blas import single_threaded_blas
from csp._support.compiled import blocks

_ACCURACY = 1e-9  # 2-norm dropped at each factorisation, relative to the state


def cost(N: int, sizes: list[int], shots: int) -> float:
    """Rough seconds on one core for N branches and detectors of these sizes; inf if memory would run out."""
    m, seconds = len(sizes), 0.0
    ranks = np.minimum(N, np.array(sizes) / 3)
    right = np.minimum(N, np.exp(np.minimum(np.cumsum(np.log(ranks[::-1]))[::-1], 50)))
    left = np.minimum(N, np.exp(np.minimum(np.cumsum(np.log(ranks)), 50)))
    bonds = np.r_[1, np.minimum(left[:-1], right[1:]), 1]
    for mode in range(m):
        rows = ranks[mode] * (right[mode + 1] if mode + 1 < m else 1) if mode else 1
        if max(rows, sizes[mode]) * N > 5e7:
            return np.inf
        seconds += 3e-9 * N * (rows * min(rows, N) + sizes[mode] * min(sizes[mode], N))
        seconds += shots * (4e-8 * sizes[mode] + 3e-10 * bonds[mode] * ranks[mode] * bonds[mode + 1])
    return seconds


@single_threaded_blas()
def draw(
    detectors: Sequence[Detector],
    orbitals: list[np.ndarray],
    tensors: list[np.ndarray],
    shots: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """The outcomes, with shape (shots, modes)."""
    width = max(max(each.size for each in detectors), max(tensor[0].size for tensor in tensors))
    out = np.empty((shots, len(detectors)))
    for block in blocks(shots, 3e5 / width + 16):
        carried = np.ones((block.stop - block.start, 1), complex)
        for mode, own in enumerate(zip(detectors, orbitals, tensors, strict=True)):
            out[block, mode], carried = _draw_mode(carried, *own, rng)
    return out


def _draw_mode(
    carried: np.ndarray,
    detector: Detector,
    orbitals: np.ndarray,
    tensor: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    count = len(carried)
    joint = (carried @ tensor.reshape(len(tensor), -1)).reshape(count, *tensor.shape[1:])
    # The later modes' states are orthonormal: choosing one leaves this mode with a pure wavefunction.
    partner = choose((joint.real**2 + joint.imag**2).sum(axis=1), rng)
    outcomes, seen = detector.measure(joint[np.arange(count), :, partner] @ orbitals.T, orbitals, rng)
    carried = (seen[:, None, :] @ joint)[:, 0]
    return outcomes, carried / np.linalg.norm(carried, axis=1, keepdims=True)


def of_table(table: np.ndarray, ket: np.ndarray, orbitals: list[np.ndarray]) -> list[np.ndarray]:
    """The tensors of a ket on the products of orbitals that the table lists."""
    tensors, rest = [], ket[:, None] / np.linalg.norm(ket)
    for mode in reversed(range(table.shape[1])):
        heads, places = tables.distinct(table[:, :mode])
        shape = (orbitals[mode].shape[1], rest.shape[1])
        memory.require(80 * len(heads) * shape[0] * shape[1], "sampling this state", "use a smaller one")
        joint = np.zeros((len(heads), *shape), complex)
        joint[places, table[:, mode]] = rest
        joint = joint.reshape(len(heads), -1)
        span = _range(joint.T, _ACCURACY)
        tensors.append(span.T.reshape(-1, *shape))
        table, rest = heads, joint @ span.conj()
    return tensors[::-1]


@single_threaded_blas()
def of_sum(c: np.ndarray, detectors: Sequence[Detector]) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The orbitals and the tensors of a normalised sum, whose branches the detectors know."""
    sizes, threshold = np.sqrt(abs(c) * abs(c).sum()), _ACCURACY  # by Cauchy-Schwarz, columns weigh `sizes`
    orbitals, tensors, rest = [], [], np.ones((1, len(c)))
    for detector in reversed(detectors):
        branches = detector.branches()
        orbitals.append(_range(branches * sizes, threshold))
        local = orbitals[-1].conj().T @ branches
        if detector is detectors[0]:
            tensors.append(((local * c) @ rest.T)[None])
            break
        joint = (local[:, None] * rest).reshape(-1, len(c))
        span = _range(joint * sizes, threshold)
        tensors.append(span.T.reshape(-1, len(local), len(rest)))
        rest = span.conj().T @ joint
    return orbitals[::-1], _compress(tensors[::-1])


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
