"""Build TeNPy's matrix product states and operators from coherent sums and quadratic Hamiltonians."""

import numpy as np
from tenpy.linalg import np_conserved as npc
from tenpy.networks.mpo import MPO
from tenpy.networks.mps import MPS
from tenpy.networks.site import BosonSite

from csp._interface.hamiltonians import Quadratic, coherent_levels
from csp._interface.solver import Branches

Part = int | Branches | np.ndarray  # a number state, a coherent sum, or a ket with an axis for each mode


def lowering(levels: int) -> np.ndarray:
    return np.diag(np.sqrt(np.arange(1.0, levels)), 1)


def onsite(H: Quadratic, mode: int, levels: int) -> np.ndarray:
    adag = lowering(levels).T
    half = H.K[mode, mode] / 2 * adag @ adag.T + H.pairing[mode, mode] / 2 * adag @ adag + H.eta[mode] * adag
    return half + half.conj().T


def operator(matrix: np.ndarray, site: BosonSite) -> npc.Array:
    return npc.Array.from_ndarray(matrix, [site.leg, site.leg.conj()], dtype=complex, labels=["p", "p*"])


def mpo(H: Quadratic, sites: list[BosonSite]) -> MPO:
    """The smallest MPO: each bond carries the rank of the couplings across it, 4 for uniform all-to-all.

    A constant is added, which is only a global phase, so that H psi is not zero for an undriven vacuum.
    """
    m, d = len(sites), sites[0].dim
    ladders = np.array([lowering(d), lowering(d).T])
    # couplings[i, s, j, t] multiplies ladders[s] on site i and ladders[t] on site j > i.
    couplings = np.array([[H.pairing.conj(), H.K.T], [H.K, H.pairing]]).transpose(2, 0, 3, 1)
    pending, tensors = np.zeros((0, 2 * m), complex), []  # what each open channel owes to the sites ahead
    for i, site in enumerate(sites):
        U, S, V = np.linalg.svd(np.vstack([pending[:, 2:], couplings[i, :, i + 1 :].reshape(2, -1)]), False)
        rank = np.count_nonzero(np.greater(S, 1e-14 * abs(couplings).max()))
        W = np.zeros((len(pending) + 2, rank + 2, d, d), complex)
        W[0, 0] = W[-1, -1] = np.eye(d)
        W[0, -1] = onsite(H, i, d) + np.eye(d) * 0.0137 / m
        W[0, 1:-1] = np.tensordot(U[-2:, :rank].T, ladders, 1)
        W[1:-1, 1:-1] = U[:-2, :rank, None, None] * np.eye(d)
        W[1:-1, -1] = np.tensordot(pending[:, :2], ladders, 1)
        pending = S[:rank, None] * V[:rank]
        left, right = (npc.LegCharge.from_trivial(size, site.leg.chinfo) for size in W.shape[:2])
        legs = [left, right.conj(), site.leg, site.leg.conj()]
        tensors.append(npc.Array.from_ndarray(W, legs, labels=["wL", "wR", "p", "p*"]))
    return MPO(sites, tensors, "finite", IdL=0, IdR=-1, max_range=m, mps_unit_cell_width=m)


def mps(parts: list[Part], sites: list[BosonSite]) -> tuple[MPS | None, float]:
    """The normalised product of the parts, and its squared norm within the cutoff; None if that is 0."""
    tensors, weight = [], 1.0
    for part in parts:
        own = _tensors(part, sites[0].dim)
        norm = np.linalg.norm(own[-1])
        if not norm > 1e-100:
            return None, 0.0
        tensors += [*own[:-1], own[-1] / norm]
        weight *= norm**2
    psi = MPS.from_Bflat(sites, tensors, dtype=complex, permute=False, form=None, unit_cell_width=len(sites))
    psi.canonical_form_finite(cutoff=1e-14)
    return psi, weight


def _tensors(part: Part, levels: int) -> list[np.ndarray]:
    """Tensors with the axes (level, left, right). The last holds the norm; the others are isometries."""
    if isinstance(part, np.ndarray):
        return _split(part)
    if not isinstance(part, Branches):
        return [(np.arange(levels) == part).astype(complex)[:, None, None]]
    tensors, carried = [], part.c[None]
    *inner, last = coherent_levels(part.A.T, levels)
    for factors in inner:
        tensor, carried = _peeled(factors.T[:, None] * carried)
        tensors.append(tensor)
    return [*tensors, (carried @ last).T[:, :, None]]


def _split(ket: np.ndarray) -> list[np.ndarray]:
    tensors, carried = [], ket.reshape(1, -1)
    for levels in ket.shape[:-1]:
        tensor, carried = _peeled(carried.reshape(len(carried), levels, -1).transpose(1, 0, 2))
        tensors.append(tensor)
    return [*tensors, carried.T[:, :, None]]


def _peeled(joint: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the axes (level, left, rest), an isometry for one site and what is carried to the next."""
    U, S, V = np.linalg.svd(joint.reshape(-1, joint.shape[2]), full_matrices=False)
    rank = max(1, int(np.greater(S, 1e-14 * S[0]).sum()))
    return U[:, :rank].reshape(len(joint), -1, rank), S[:rank, None] * V[:rank]
