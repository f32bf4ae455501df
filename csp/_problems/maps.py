"""What Gaussian gates do to the ladder operators."""

from dataclasses import dataclass, replace
from functools import cached_property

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
        c = c * np.exp(1j * (self.phase - np.vecdot(self.shift, beta).imag))
        beta += self.shift
        if self.modes == slice(None):
            return c, beta
        A = A.copy()
        A[:, self.modes] = beta
        return c, A

    def move(self, A: np.ndarray) -> np.ndarray:
        """The amplitudes alone."""
        moved = A.copy()
        moved[:, self.modes] = A[:, self.modes] @ self.matrix.T + self.shift
        return moved

    @cached_property
    def shift_length(self) -> float:
        return float(np.linalg.norm(self.shift))

    @property
    def roundings(self) -> float:
        """How many an amplitude may suffer: those of the entries, and those of the sum."""
        return self.slack + len(self.matrix) ** 0.5

    def rounding(self, c: np.ndarray, A: np.ndarray) -> float:
        return self.roundings * rounding_allowance(c, A, self.shift_length)

    def as_gaussian(self) -> "GaussianMap":
        return GaussianMap(self.modes, self.matrix, np.zeros_like(self.matrix), self.shift, self.phase)


def rounding_allowance(c: np.ndarray, A: np.ndarray, shift: float = 0.0) -> float:
    """2-norm change from rounding each amplitude: a branch moves by |d alpha| (1 + |alpha|)."""
    reach = np.sqrt(np.vecdot(A, A).real) + (1 + shift)
    return 2 * EPS * float((abs(c) * reach).dot(reach))


@dataclass(frozen=True, eq=False)
class GaussianMap:
    """U^dag a U = u a + v a^dag + w on the listed modes.

    That fixes U up to a phase: U = exp(i phase) D(w) U0, where <0|U0|0> is positive. The layer of a state
    has phase 0, since its coefficients carry the phase.
    """

    modes: slice | list[int]
    u: np.ndarray
    v: np.ndarray
    w: np.ndarray
    phase: float = 0.0

    @classmethod
    def identity(cls, modes: int) -> "GaussianMap":
        u = np.eye(modes, dtype=complex)
        return cls(slice(None), u, 0 * u, np.zeros(modes, complex))

    def then(self, gate: "GaussianMap") -> "GaussianMap":
        """This map of all modes, followed by a gate."""
        u, v, w, rows = self.u.copy(), self.v.copy(), self.w.copy(), gate.modes
        u[rows] = gate.u @ self.u[rows] + gate.v @ self.v[rows].conj()
        v[rows] = gate.u @ self.v[rows] + gate.v @ self.u[rows].conj()
        carried = gate.u @ self.w[rows] + gate.v @ self.w[rows].conj()
        w[rows] = carried + gate.w
        if not abs(u).max() <= np.cosh(MAX_SQUEEZING) * 1.001:
            raise ValueError(TOO_SQUEEZED)
        joining = np.vdot(carried, gate.w).imag  # D(a) D(b) = exp(i Im(b* a)) D(a + b)
        return GaussianMap(slice(None), u, v, w, self.phase + gate.phase + joining + self._vacuum_phase(gate))

    def _vacuum_phase(self, gate: "GaussianMap") -> float:
        """arg <0|G0 U0|0> = arg det(1 + G B)^(-1/2), with G = (u*)^-1 v* of the gate and our B = v (u*)^-1.

        The eigenvalues of G B lie inside the unit circle, so each factor takes its principal root.
        """
        rows = gate.modes
        if not (gate.v.any() and self.v[rows].any()):
            return 0.0
        B = np.linalg.solve(self.u.conj().T, self.v[rows].T)[rows]  # symmetric
        G = np.linalg.solve(gate.u, gate.v).conj()
        return -0.5 * float(np.angle(1 + np.linalg.eigvals(G @ B)).sum())

    def split_phase(self) -> tuple["GaussianMap", complex]:
        """The same map with phase 0, and the factor that it had."""
        return replace(self, phase=0.0), np.exp(1j * self.phase)

    def quadratures(self, modes: np.ndarray, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(L, d) with U^dag X_theta U = L a + L* a^dag + d, one row for each mode and angle."""
        turn = np.exp(-1j * angles) / np.sqrt(2)
        L = turn[:, None] * self.u[modes] + (turn[:, None] * self.v[modes]).conj()
        return L, 2 * (turn * self.w[modes]).real


def quadratic_flow(K: np.ndarray, pairing: np.ndarray, eta: np.ndarray) -> GaussianMap:
    """exp(-iH) for H = a^dag K a + (a^dag.pairing.a^dag/2 + eta.a^dag + h.c.)."""
    from scipy.linalg import expm

    m = len(K)
    # Heisenberg's equation for the column (a, a^dag, 1, chi), where d chi/dt = -Re(eta^dag w).
    generator = np.zeros((2 * m + 2,) * 2, complex)
    generator[:m, :-1] = -1j * np.column_stack([K, pairing, eta])
    generator[m:-2, :-1] = 1j * np.column_stack([pairing, K, eta]).conj()
    generator[-1, :-2] = -0.5 * np.concatenate([eta.conj(), eta])
    with np.errstate(over="ignore", invalid="ignore"):
        flow = expm(generator)
    if not np.isfinite(flow).all():
        raise ValueError(TOO_SQUEEZED)
    # <0|U0|0> = exp(i tr K/2) det(u*)^(-1/2). A short step has the principal root; doubling follows it.
    quadratic = generator[:-2, :-2]
    doublings = int(np.log2(1 + 4 * np.linalg.norm(quadratic, 1))) + 1
    short = expm(quadratic / 2**doublings)
    phase = (np.trace(K).real / 2**doublings + np.angle(np.linalg.eigvals(short[:m, :m])).sum()) / 2
    part = GaussianMap(slice(None), short[:m, :m], short[:m, m:], 0 * eta, phase)
    for _ in range(doublings):
        part = part.then(part)
    return GaussianMap(
        slice(None), flow[:m, :m], flow[:m, m:-2], flow[:m, -2], part.phase + flow[-1, -2].real
    )


# A squeezed variance is a difference of terms exp(4r) times its size.
MAX_SQUEEZING = 6.0
TOO_SQUEEZED = f"squeezing beyond r = {MAX_SQUEEZING:g} (52 dB) loses the squeezed variance to rounding"
