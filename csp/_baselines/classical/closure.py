"""The equations of a state that is kept Gaussian, and the size of what they leave out.

Write a = alpha + b, and order H by Wick's theorem in the present state. The terms up to second order in b
keep the state Gaussian, and give the equations here. The rest is

    R = sum_j U_j :alpha_j b_j^dag^2 b_j + alpha_j^* b_j^dag b_j^2 + b_j^dag^2 b_j^2/2:

Exact evolution never increases a distance, so leaving R out costs at most the time integral of sqrt(<R^2>).
Dephasing and two-photon loss leave a rest too, of which we only estimate the size.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import expm

from csp._interface.solver import GaussianState, Lattice

Moments = tuple[np.ndarray, np.ndarray, np.ndarray]  # alpha, N and M, or their time derivatives


def width_of(state: GaussianState) -> float:
    """1 for a coherent state. Every quadrature has a variance between 1/(4 width) and the width.

    So an error of the covariances moves the state by about that error times the width.
    """
    return 1 + 2 * float(np.linalg.norm(state._N))


class Closure:
    """The equations of one lattice."""

    def __init__(self, lattice: Lattice) -> None:
        self.lattice, self._hopping = lattice, None
        if any(terms.powers == ((1, 0), (0, 1)) and len(terms.values) for terms in lattice.equation.terms):
            is_sparse = lattice.modes > 50 and lattice.hopping.nnz < lattice.modes**2 / 20
            self._hopping = lattice.hopping if is_sparse else lattice.dense_hopping
        self._shift = lattice.U / 2 - 0.5j * (lattice.loss - lattice.gain + lattice.dephasing)
        self._U = lattice.U - 1j * lattice.two_photon_loss  # that acts on <a> like an imaginary Kerr term
        self._has_noise = bool(lattice.gain.any() or lattice.dephasing.any() or lattice.two_photon_loss.any())
        self.is_exact = not (self._U.any() or lattice.dephasing.any())

    def rates(self, t: float, state: Moments) -> Moments:
        (alpha, N, M), (detuning, drive, pump) = state, self.lattice.controls(t)
        bright, n, pairs = alpha.real**2 + alpha.imag**2, N.diagonal().real, alpha**2 + M.diagonal()
        frequency = self._shift - detuning + 2 * self._U * (bright + n)
        pairing = pump + self._U * pairs
        force = drive + (frequency - 2 * self._U * bright) * alpha + pairing * alpha.conj()
        # i db/dt = (hopping + frequency) b + pairing b^dag, applied to the first index of each matrix.
        X = frequency[:, None] * N + pairing[:, None] * M.conj()
        Y = frequency[:, None] * M + pairing[:, None] * N.T
        if (K := self._hopping) is not None:
            force, X, Y = force + K @ alpha, X + K @ N, Y + K @ M
        dN, dM = -1j * (X - X.conj().T), -1j * (Y + Y.T + np.diag(pairing))
        if self._has_noise:  # dephasing keeps <n>, and damps <a^2> four times as fast as <a>
            dN += np.diag(self.lattice.gain + self.lattice.dephasing * (bright + n))
            dM -= np.diag(self.lattice.dephasing * pairs)
        return -1j * force, dN, dM

    def rest(self, state: Moments) -> float:
        """How fast the true state moves away from the Gaussian one."""
        if self.is_exact:
            return 0.0
        rate, lattice = neglected(self.lattice.U, state), self.lattice
        if self._has_noise:
            # A jump has a part linear in b, which is Gaussian alone, and a quadratic part.
            alpha, N, M = state
            size, n, m = abs(alpha), abs(N.diagonal()), abs(M.diagonal())
            linear, quadratic = size * np.sqrt(1 + 2 * n + 2 * m), np.sqrt(n * (n + 1) + m * m)
            rate += lattice.dephasing @ (quadratic * (2 * linear + quadratic))
            linear, quadratic = 2 * size * np.sqrt(n), np.sqrt(2 * n * n + m * m)
            rate += lattice.two_photon_loss @ (quadratic * (2 * linear + quadratic))
            rate += neglected(lattice.two_photon_loss, state)
        return rate

    def exactly(
        self, flow: np.ndarray, duration: float
    ) -> tuple[Callable[[GaussianState], GaussianState], float]:
        """The map over a duration, for constant and linear equations with this matrix for (alpha, alpha*, 1).

        With A its block for (b, b^dag), the covariances obey dC/dt = A C + C A^dag + S. Van Loan's
        exponential gives what S adds in a short time, and that time is then doubled again and again.
        The second result is the most that the map widens a state on the way.
        """
        m, A = self.lattice.modes, flow[:-1, :-1]
        nothing = np.zeros((m, m), complex)
        S = GaussianState._of(*self.rates(0, (nothing[0], nothing, nothing)))._normal()
        doublings = max(0, int(np.ceil(np.log2(np.linalg.norm(A, 1) * duration + 1e-300))))
        short = expm(np.block([[A, S], [0 * A, -A.conj().T]]) * duration / 2**doublings)
        F = short[: 2 * m, : 2 * m]
        added = short[: 2 * m, 2 * m :] @ F.conj().T
        widening = 1.0
        for _ in range(doublings):
            added, F = added + F @ added @ F.conj().T, F @ F
            widening = max(widening, (abs(F) ** 2).sum(axis=1).max())
        shift = expm(duration * flow)[:m, -1]

        def evolved(state: GaussianState) -> GaussianState:
            C = F[:m] @ state._normal() @ F.conj().T + added[:m]
            alpha = F[:m] @ np.append(state.alpha, state.alpha.conj()) + shift
            return GaussianState._of(alpha, C[:, :m], C[:, m:])

        return evolved, widening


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
