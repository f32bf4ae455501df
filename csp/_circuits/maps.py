"""What Gaussian gates do to the ladder operators."""

from dataclasses import dataclass

import numpy as np

from csp._support.checks import EPS


@dataclass(frozen=True, eq=False)
class LinearMap:
    """alpha -> matrix @ alpha + shift on the listed modes, and a phase common to all branches."""

    modes: slice | list[int]
    matrix: np.ndarray
    shift: np.ndarray
    phase: float = 0.0
    slack: float = 1.0  # how many roundings the entries may be off by

    def apply(self, c: np.ndarray, A: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        beta = A[:, self.modes] @ self.matrix.T
        # D(gamma)|beta> = exp(i Im(beta^dag gamma)) |beta + gamma>
        c = c * np.exp(1j * (self.phase - (beta @ self.shift.conj()).imag))
        beta += self.shift
        if self.modes == slice(None):
            return c, beta
        A = A.copy()
        A[:, self.modes] = beta
        return c, A

    def rounding(self, c: np.ndarray, A: np.ndarray) -> float:
        slack = self.slack + np.sqrt(len(self.matrix))
        return slack * rounding_allowance(c, A, float(np.linalg.norm(self.shift)))

    def as_gaussian(self) -> "GaussianMap":
        return GaussianMap(self.modes, self.matrix, np.zeros_like(self.matrix), self.shift)


def rounding_allowance(c: np.ndarray, A: np.ndarray, shift: float = 0.0) -> float:
    """2-norm change from rounding each amplitude: a branch moves by |d alpha| (1 + |alpha|)."""
    return 2 * EPS * float(abs(c) @ (1 + shift + np.linalg.norm(A, axis=1)) ** 2)


@dataclass(frozen=True, eq=False)
class GaussianMap:
    """U^dag a U = u a + v a^dag + w on the listed modes."""

    modes: slice | list[int]
    u: np.ndarray
    v: np.ndarray
    w: np.ndarray

    @classmethod
    def identity(cls, modes: int) -> "GaussianMap":
        u = np.eye(modes, dtype=complex)
        return cls(slice(None), u, 0 * u, np.zeros(modes, complex))

    def then(self, gate: "GaussianMap") -> "GaussianMap":
        """This map of all modes, followed by a gate."""
        u, v, w, rows = self.u.copy(), self.v.copy(), self.w.copy(), gate.modes
        u[rows] = gate.u @ self.u[rows] + gate.v @ self.v[rows].conj()
        v[rows] = gate.u @ self.v[rows] + gate.v @ self.u[rows].conj()
        w[rows] = gate.u @ self.w[rows] + gate.v @ self.w[rows].conj() + gate.w
        if not abs(u).max() <= np.cosh(MAX_SQUEEZING) * 1.001:
            raise ValueError(TOO_SQUEEZED)
        return GaussianMap(slice(None), u, v, w)

    def quadratures(self, modes: np.ndarray, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(L, d) with U^dag X_theta U = L a + L* a^dag + d, one row for each mode and angle."""
        turn = np.exp(-1j * angles) / np.sqrt(2)
        L = turn[:, None] * self.u[modes] + (turn[:, None] * self.v[modes]).conj()
        return L, 2 * (turn * self.w[modes]).real


# A squeezed variance is a difference of terms exp(4r) times its size.
MAX_SQUEEZING = 6.0
TOO_SQUEEZED = f"squeezing beyond r = {MAX_SQUEEZING:g} (52 dB) loses the squeezed variance to rounding"
