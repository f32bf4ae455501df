"""Every gate as evolution for a time of 1, built from the gate's public fields alone."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm, schur

from csp._interface.solver import Equation, Jump, LossyDPLO, OnSite, gates
from csp._problems.equation import Terms


@dataclass(frozen=True, eq=False)
class Quadratic:
    """H = a^dag K a + (a^dag.pairing.a^dag/2 + eta.a^dag + h.c.), with the time absorbed."""

    K: np.ndarray
    pairing: np.ndarray
    eta: np.ndarray

    def terms(self) -> list[Terms]:
        sites, pairs = np.arange(len(self.K)), np.indices(self.K.shape).reshape(2, -1).T
        return [
            Terms.of(((1, 0), (0, 1)), pairs, self.K.ravel()),
            Terms.of(((1, 0), (1, 0)), pairs, self.pairing.ravel() / 2),
            Terms.of(((0, 1), (0, 1)), pairs, self.pairing.conj().ravel() / 2),
            Terms.of(((1, 0),), sites, self.eta),
            Terms.of(((0, 1),), sites, self.eta.conj()),
        ]

    def flow(self) -> np.ndarray:
        """The matrix that takes the column (a, a^dag, 1) through the gate."""
        upper = np.column_stack([self.K, self.pairing, self.eta])
        lower = np.column_stack([self.pairing, self.K, self.eta]).conj()
        return expm(-1j * np.vstack([upper, -lower, np.zeros(upper.shape[1])]))


def quadratic(gate: gates.Gate, modes: int) -> Quadratic:
    K, pairing, eta = (
        np.zeros((modes, modes), complex),
        np.zeros((modes, modes), complex),
        np.zeros(modes, complex),
    )
    match gate:
        case gates.DPLO():
            K, eta = gate.K * gate.t, gate.eta * gate.t
        case gates.Gaussian():
            K, pairing, eta = gate.K * gate.t, gate.pairing * gate.t, gate.eta * gate.t
        case gates.Displace():
            eta[gate.mode] = 1j * gate.alpha
        case gates.Rotate():
            K[gate.mode, gate.mode] = -np.angle(np.exp(1j * gate.theta))
        case gates.BeamSplitter(modes=(j, k)):
            K[k, j] = 1j * gate.theta * np.exp(1j * gate.phi)
            K[j, k] = K[k, j].conjugate()
        case gates.Swap(modes=(j, k)):  # a phase of pi on the antisymmetric mode
            K[np.ix_([j, k], [j, k])] = np.pi / 2 * np.array([[1, -1], [-1, 1]])
        case gates.Interferometer():
            diagonal, V = schur(gate.unitary, output="complex")
            K = -(V * np.angle(diagonal.diagonal())) @ V.conj().T
        case gates.Squeeze():
            pairing[gate.mode, gate.mode] = -1j * gate.r * np.exp(1j * gate.phi)
        case gates.TwoModeSqueeze(modes=(j, k)):
            pairing[j, k] = pairing[k, j] = 1j * gate.r * np.exp(1j * gate.phi)
        case _:
            raise ValueError(f"no Hamiltonian is known for {type(gate).__name__}")
    return Quadratic(K, pairing, eta)


def equation_of(gate: gates.Gate, modes: int) -> Equation:
    """A Loss gate has an empty one."""
    sites, jumps = np.arange(modes), []
    match gate:
        case gates.Loss():
            terms = []
        case gates.Kerr():
            terms = [Terms.of(((power, power),), [gate.mode], -gate.kappa) for power in (1, 2)]
        case OnSite():  # n^2 = adag^2 a^2 + n
            values = {
                (2, 2): gate.U,
                (1, 1): gate.U - 2 * gate.detuning,
                (2, 0): gate.pump,
                (0, 2): gate.pump.conj(),
            }
            terms = [Terms.of((powers,), sites, own * gate.t / 2) for powers, own in values.items()]
        case LossyDPLO():
            terms = Quadratic(gate.K * gate.t, 0 * gate.K, gate.eta * gate.t).terms()
            jumps = [
                Jump({((j, 0, 1),): 1}, rate * gate.t) for j, rate in enumerate(gate.loss) if rate * gate.t
            ]
        case _:
            terms = quadratic(gate, modes).terms()
    return Equation((None,) * modes, tuple(terms), tuple(jumps))


def kerr_angles(layer: list[gates.Kerr], modes: int) -> np.ndarray:
    return np.bincount([gate.mode for gate in layer], [gate.kappa for gate in layer], modes)


def coherent_levels(alpha: np.ndarray, levels: int) -> np.ndarray:
    """<n|alpha> along a new last axis, summing the logarithms of the ratios alpha/sqrt(n)."""
    alpha = np.where(alpha == 0, 1e-300, alpha)[..., None] + 0j
    logs = np.concatenate(
        [-0.5 * abs(alpha) ** 2, np.log(alpha) - 0.5 * np.log(np.arange(1, levels))], axis=-1
    )
    return np.exp(np.cumsum(logs, axis=-1))


def squared_norm(c: np.ndarray, A: np.ndarray) -> float:
    """<psi|psi> of the uncut initial state, against which lost weight is measured."""
    A, c = A - A[0], c * np.exp(1j * (A @ A[0].conj()).imag)
    half, total = 0.5 * (abs(A) ** 2).sum(axis=1), 0.0
    for start in range(0, len(c), 256):
        rows = slice(start, start + 256)
        total += (c[rows].conj() @ np.exp(A[rows].conj() @ A.T - half[rows, None] - half) @ c).real
    return total


class EmptySpaceError(ValueError):
    """A cutoff so low that nothing of the state is left."""


def require_weight(kept: float, setting: str) -> None:
    if not kept > 1e-12:
        raise EmptySpaceError(f"{setting} holds none of the state; raise it, or use another solver")
