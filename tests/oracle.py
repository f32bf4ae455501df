"""An independent check: each gate's defining exponential, applied to a dense Fock vector.

It shares no code with csp or with references/.
"""

import json
from functools import reduce
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.linalg import logm
from scipy.sparse.linalg import expm_multiply

import csp

DATA = Path(__file__).parent / "data"
EXACT = json.loads((DATA / "exact.json").read_text())
OBSERVABLES = ["X0", "X0*X1", "X0*P0 + P0*X0", "X0^2", "n0"]


def benchmark(name):
    """The circuit, the initial state and the exact values with shape (steps + 1, observables)."""
    model, start = dict(EXACT[name]["model"]), [complex(*z) for z in EXACT[name]["initial_amplitudes"]]
    time, steps = model.pop("time"), model.pop("steps")
    values = np.array([EXACT[name]["exact"][observable] for observable in OBSERVABLES]).T
    return csp.BoseHubbard(**model).trotter(time, steps), csp.coherent(start), values


class Fock:
    def __init__(self, modes, levels):
        self.modes, self.levels = modes, levels
        one = sparse.diags_array(np.sqrt(np.arange(1.0, levels)), offsets=1, dtype=complex)
        factors = [[one if k == j else sparse.eye_array(levels) for k in range(modes)] for j in range(modes)]
        self.a = [reduce(sparse.kron, row).tocsr() for row in factors]
        self.adag = [a.T.tocsr() for a in self.a]
        self.n = np.indices([levels] * modes).reshape(modes, -1)

    def ket(self, state):
        ratios = state.amplitudes.T[:, :, None] / np.sqrt(np.arange(1, self.levels))
        first = np.exp(-(abs(state.amplitudes.T[:, :, None]) ** 2) / 2)
        *head, last = np.cumprod(np.concatenate([first, ratios], axis=2), axis=2)
        rows = state.coefficients[:, None]
        for factor in head:
            rows = (rows[:, :, None] * factor[:, None, :]).reshape(len(state), -1)
        return (rows.T @ last).ravel()

    def evolve(self, gates, ket, symbol=np.square):
        for gate in gates:
            if isinstance(gate, csp.Kerr):
                ket = ket * np.exp(1j * gate.kappa * symbol(self.n[gate.mode]))
            elif isinstance(gate, csp.Swap):
                ket = ket.reshape([self.levels] * self.modes).swapaxes(*gate.modes).ravel()
            else:
                ket = expm_multiply(self.exponent(gate), ket)
        return ket

    def exponent(self, gate):
        a, adag = self.a, self.adag
        j, k = getattr(gate, "modes", [getattr(gate, "mode", 0)] * 2)
        match gate:
            case csp.Rotate():
                half = 0.5j * gate.theta * adag[j] @ a[j]
            case csp.Displace():
                half = gate.alpha * adag[j]
            case csp.BeamSplitter():
                half = gate.theta * np.exp(1j * gate.phi) * adag[k] @ a[j]
            case csp.Squeeze():
                half = gate.r * np.exp(-1j * gate.phi) * a[j] @ a[j] / 2
            case csp.TwoModeSqueeze():
                half = gate.r * np.exp(1j * gate.phi) * adag[j] @ adag[k]
            case csp.Interferometer():
                half = self.bilinear(logm(gate.unitary), a) / 2
            case _:
                H = self.bilinear(gate.K, a) / 2 + sum(x * up for x, up in zip(gate.eta, adag, strict=True))
                half = -1j * gate.t * (H + self.bilinear(getattr(gate, "pairing", 0 * gate.K), adag) / 2)
        return half - half.conj().T

    def bilinear(self, matrix, right):
        return sum(x * self.adag[j] @ right[k] for (j, k), x in np.ndenumerate(matrix))

    def error(self, circuit, state, result):
        return np.linalg.norm(self.evolve(circuit, self.ket(state)) - self.ket(result.state))

    def expect(self, ket, word):
        """For a product such as "X0*P1*n0"."""
        vector = ket
        for factor in reversed(word.split("*")):
            a, adag = self.a[int(factor[-1])], self.adag[int(factor[-1])]
            table = {
                "a": a,
                "adag": adag,
                "n": adag @ a,
                "X": (a + adag) / 2**0.5,
                "P": (a - adag) / 1j / 2**0.5,
            }
            vector = table[factor[:-1]] @ vector
        return np.vdot(ket, vector) / np.vdot(ket, ket)

    def density(self, ket, x, angles):
        """The joint density of the rotated quadratures on the grid x, with one axis for each mode."""
        waves = [np.zeros_like(x), np.pi**-0.25 * np.exp(-(x**2) / 2)]
        for n in range(1, self.levels):
            waves.append(np.sqrt(2 / n) * x * waves[-1] - np.sqrt((n - 1) / n) * waves[-2])
        psi = (ket * np.exp(-1j * np.dot(angles, self.n))).reshape([self.levels] * self.modes)
        for _ in range(self.modes):
            psi = np.tensordot(psi, np.array(waves[1:]), (0, 0))
        return abs(psi) ** 2


def normal(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / 2**0.5


def random_state(rng, modes, branches=2, size=0.7):
    A = normal(rng, branches, modes)
    return csp.tensor(csp.CoherentSum(normal(rng, branches), size * A / np.linalg.norm(A, axis=1)[:, None]))


def linear_gates(rng, modes):
    """One of each kind that fits."""
    K, mode = normal(rng, modes, modes), rng.integers(modes)
    gates = [
        csp.DPLO(K + K.conj().T, 0.3 * normal(rng, modes), 0.4),
        csp.Displace(0.2 * normal(rng, 1)[0], mode),
        csp.Rotate(rng.uniform(-4, 4), mode),
        csp.Interferometer(np.linalg.qr(K)[0]),
    ]
    if modes > 1:
        pair = rng.permutation(modes)[:2]
        gates += [csp.BeamSplitter(*rng.uniform(-2, 2, 2), pair), csp.Swap(pair)]
    return gates


def gaussian_layer(rng, modes, r=0.15):
    K, pairing = normal(rng, 2, modes, modes)
    gates = [csp.Squeeze(r, rng.uniform(0, 6), modes - 1)]
    gates += [csp.Gaussian(K + K.conj().T, r * (pairing + pairing.T), 0.2 * normal(rng, modes), 0.4)]
    return gates + [csp.TwoModeSqueeze(r, rng.uniform(0, 6), (1, 0))] * (modes > 1) + linear_gates(rng, modes)


def random_circuit(rng, modes, kerr_gates, kappa):
    gates = []
    for _ in range(kerr_gates):
        gates += rng.choice(linear_gates(rng, modes), 2).tolist()
        gates.append(csp.Kerr(kappa * rng.uniform(-1, 1), rng.integers(modes)))
    return csp.Circuit(modes, gates)
