"""The equations of a state that is kept Gaussian, and the size of what they leave out.

Write a = alpha + b, and order H by Wick's theorem in the present state. The terms up to second order in b
keep the state Gaussian, and give the equations here. The rest is

    R = sum_j U_j :alpha_j b_j^dag^2 b_j + alpha_j^* b_j^dag b_j^2 + b_j^dag^2 b_j^2/2:

Exact evolution never increases a distance, so leaving R out costs at most the time integral of sqrt(<R^2>).
"""

from typing import NamedTuple

import numpy as np

from csp._interface.moments import wick
from csp._interface.solver import Coefficients


class Moments(NamedTuple):
    """alpha = <a>, N_jk = <b_k^dag b_j> and M_jk = <b_j b_k>."""

    alpha: np.ndarray
    N: np.ndarray
    M: np.ndarray

    @classmethod
    def coherent(cls, alpha: np.ndarray) -> "Moments":
        nothing = np.zeros((len(alpha), len(alpha)), complex)
        return cls(alpha, nothing, nothing)

    def attenuated(self, D: np.ndarray, shift: np.ndarray) -> "Moments":
        """After a -> D a + shift, with vacuum let in where D is not unitary."""
        return Moments(D @ self.alpha + shift, D @ self.N @ D.conj().T, D @ self.M @ D.T)

    def transformed(self, flow: np.ndarray) -> "Moments":
        """After a -> flow @ (a, a^dag, 1)."""
        m, (alpha, N, M) = len(self.alpha), self
        D, C, shift = flow[:, :m], flow[:, m:-1], flow[:, -1]
        if not C.any():
            return self.attenuated(D, shift)
        F, one = flow[:, :-1], np.eye(m)
        normal = F @ np.block([[N, M], [M.conj(), one + N.T]]) @ F.conj().T
        anomalous = F @ np.block([[M, one + N], [N.T, M.conj()]]) @ F.T
        return Moments(D @ alpha + C @ alpha.conj() + shift, normal, anomalous)

    def width(self) -> float:
        """1 for a coherent state. Every quadrature has a variance between 1/(4 width) and the width.

        So an error of the covariances moves the state by about that error times the width.
        """
        return 1 + 2 * float(np.linalg.norm(self.N))

    def expect(self, observables: list[str], empty: float = wick.EMPTY) -> np.ndarray:
        return wick.expect(self.alpha, self._contraction, observables, empty)

    def _contraction(self, left: wick.Fluctuation, right: wick.Fluctuation) -> complex:
        (x, y, j), (p, q, k) = left, right
        N, M = self.N[j, k], self.M[j, k]
        return x * p * M + x * q * ((j == k) + N) + y * p * np.conj(N) + y * q * np.conj(M)


def rates(H: Coefficients, state: Moments, on_site: bool) -> Moments:
    """The time derivative. `on_site` says that K is diagonal."""
    alpha, N, M = state
    bright, n, squeezing = alpha.real**2 + alpha.imag**2, N.diagonal().real, M.diagonal()
    frequency = H.U * (0.5 + 2 * (bright + n)) - 0.5j * H.loss
    pairing = H.pump + H.U * (alpha**2 + squeezing)
    force = H.K @ alpha + H.eta + (frequency - 2 * H.U * bright) * alpha + pairing * alpha.conj()
    if on_site:
        frequency = frequency + H.K.diagonal()
    # i db/dt = (K + frequency) b + pairing b^dag, applied to the first index of each matrix.
    X = frequency[:, None] * N + pairing[:, None] * M.conj()
    Y = frequency[:, None] * M + pairing[:, None] * N.T
    if not on_site:
        X, Y = X + H.K @ N, Y + H.K @ M
    return Moments(-1j * force, -1j * (X - X.conj().T), -1j * (Y + Y.T + np.diag(pairing)))


def neglected(U: np.ndarray, state: Moments) -> float:
    """sqrt(<R^2>): every way to pair the operators of site j with those of site k."""
    alpha, N, M = state
    p, q = N + np.eye(len(N)), N.conj()  # <b_j b_k^dag> and <b_j^dag b_k>
    pq, squared, v = p * q, M.real**2 + M.imag**2, U * alpha
    shared = 2 * pq + 4 * squared
    unlike = v @ (q * shared) @ v.conj() + v.conj() @ (p * shared) @ v
    alike = 2 * (v.conj() @ (M * (2 * squared + 4 * pq)) @ v.conj())
    quartic = U @ (squared**2 + pq * (pq + 4 * squared)) @ U
    return max((unlike + alike + quartic).real, 0.0) ** 0.5
