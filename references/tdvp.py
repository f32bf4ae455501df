"""Matrix product states on TeNPy: two-site TDVP for Gaussian gates, exact on-site Kerr gates.

TDVP can only move within the bond spaces that the state already has. From a product state, that leaves a
projection error which the discarded weight does not show, and can freeze hopping between distant modes.
`start` chooses the cure: "expand" adds Krylov vectors to the bonds, "graded" begins with tiny sweeps.
"""

import warnings
from collections.abc import Iterator
from copy import deepcopy
from functools import cache, partial

import numpy as np
from tenpy.algorithms.tdvp import TwoSiteTDVPEngine
from tenpy.models.lattice import Chain
from tenpy.models.model import MPOModel
from tenpy.networks.mps import MPS
from tenpy.networks.site import BosonSite
from tenpy.tools.params import Config

from csp._solvers.interface import Circuit, CoherentSum, Gate, Snapshot, layers

from . import hamiltonians, moments, mps_tools

_GRADED = (0.001, 0.009, 0.09, 0.9)
_FEWEST_SITES = 3  # for a two-site sweep; smaller systems get idle modes
# In the phase of the fastest normal mode: a short gate takes one sweep, and a long one is cut finely.
_SHORT_GATE, _PHASE_PER_SWEEP = 0.5, 0.25


def evolve(
    circuit: Circuit,
    state: CoherentSum,
    n_max: int,
    chi: int = 16,
    sweeps: int = 1,
    start: str = "expand",
    accuracy: float = 1e-9,
) -> Iterator[Snapshot]:
    """`sweeps` multiplies the sweeps per gate; `accuracy` ends each local Lanczos iteration."""
    idle = max(0, _FEWEST_SITES - circuit.modes)
    sites = [BosonSite(Nmax=n_max, conserve=None)] * (circuit.modes + idle)
    psi, weight = mps_tools.mps(state.coefficients, np.pad(state.amplitudes, ((0, 0), (0, idle))), sites)
    weight /= hamiltonians.squared_norm(state.coefficients, state.amplitudes)
    hamiltonians.require_weight(weight, f"n_max {n_max}")
    run = _Run(psi, circuit.modes, chi, sweeps, start, accuracy)
    for step in ((), *circuit.steps):
        for layer in layers(step):
            if isinstance(layer, list):
                run.kerr(hamiltonians.kerr_angles(layer, circuit.modes))
            else:
                run.gaussian(layer)
        expect = partial(moments.evaluate, modes=circuit.modes, moment=partial(_moment, psi))
        yield Snapshot(expect, partial(run.evidence, max(0, 1 - weight)), psi)


class _Run:
    def __init__(self, psi: MPS, modes: int, chi: int, sweeps: int, start: str, accuracy: float) -> None:
        self.psi, self.modes, self.chi, self.sweeps, self.start = psi, modes, chi, sweeps, start
        self.levels, self.discarded = psi.sites[0].dim, 0.0
        self.prepared = cache(self._prepare)
        self.previous: Gate | None = None
        self.repeats = 0  # of the same coupling gate in a row
        self.options = {
            "trunc_params": {"chi_max": chi, "svd_min": 1e-14, "trunc_cut": None},
            "lanczos_params": {"P_tol": accuracy, "N_max": 50},
        }

    def _on_site(self, mode: int, matrix: np.ndarray) -> None:
        self.psi.apply_local_op(mode, mps_tools.operator(matrix, self.psi.sites[mode]), unitary=True)

    def kerr(self, angles: np.ndarray) -> None:
        for mode in np.flatnonzero(angles).tolist():
            self._on_site(mode, np.diag(np.exp(1j * angles[mode] * np.arange(self.levels) ** 2)))

    def _prepare(self, gate: Gate) -> tuple[hamiltonians.Quadratic, MPOModel | None, int]:
        """The Hamiltonian, its TeNPy model (None if no modes couple), and the number of sweeps."""
        H, sites = hamiltonians.quadratic(gate, self.modes), self.psi.sites
        H = hamiltonians.Quadratic(
            *(np.pad(x, (0, len(sites) - self.modes)) for x in (H.K, H.pairing, H.eta))
        )
        if not np.triu(abs(H.K) + abs(H.pairing), 1).any():
            return H, None, 0
        phase = np.linalg.norm(H.K, 2) + np.linalg.norm(H.pairing, 2)
        model = MPOModel(Chain(len(sites), sites[0]), mps_tools.mpo(H, sites))
        return H, model, self.sweeps * (1 if phase <= _SHORT_GATE else int(np.ceil(phase / _PHASE_PER_SWEEP)))

    def gaussian(self, gate: Gate) -> None:
        H, model, sweeps = self.prepared(gate)
        if model is None:
            for mode in range(self.modes):
                energies, V = np.linalg.eigh(mps_tools.onsite(H, mode, self.levels))
                self._on_site(mode, (V * np.exp(-1j * energies)) @ V.conj().T)
            return
        self.repeats, self.previous = self.repeats + 1 if gate is self.previous else 0, gate
        fractions = np.full(sweeps, 1 / sweeps)
        if self.start == "graded" and not self.repeats:
            fractions = np.r_[np.array(_GRADED) / sweeps, fractions[1:]]
        engine = None
        for fraction in fractions:
            # Twice at the start of a run of gates, since the first Kerr layer brings new directions too.
            if self.start == "expand" and ((engine is None and self.repeats < 2) or self._starved(H)):
                self._expand(model)
                engine = None  # its environments are out of date
            engine = engine or TwoSiteTDVPEngine(self.psi, model, deepcopy(self.options))
            self.discarded += engine.evolve(1, fraction).eps

    def _starved(self, H: hamiltonians.Quadratic) -> bool:
        """A two-site update finds the directions that neighbours need, but not those of distant modes."""
        has_room = min(self.psi.chi) < min(self.chi, self.levels)
        return has_room and bool(np.triu(abs(H.K) + abs(H.pairing), 2).any())

    def _expand(self, model: MPOModel) -> None:
        """Add H psi and H^2 psi to the bond spaces, leaving the state as it is."""
        vectors = [self.psi]
        for _ in range(2):
            vectors.append(vector := vectors[-1].copy())
            model.H_MPO.apply_naively(vector)
            vector.canonical_form_finite(cutoff=1e-14)
            vector.compress_svd({"chi_max": self.chi, "svd_min": 1e-12})
        truncation = Config({"chi_max": self.chi, "svd_min": 1e-12}, "expansion")
        truncation.touch("svd_min")  # TeNPy reads it from a copy, and would call it unused
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Catastrophic reduction")  # few new vectors is the aim here
            self.psi.subspace_expansion(vectors[1:], truncation)

    def evidence(self, lost: float) -> dict[str, float]:
        top = mps_tools.operator(
            np.diag(np.arange(self.levels) >= max(1, self.levels - 2)), self.psi.sites[0]
        )
        return {
            "lost_weight": lost,
            "discarded_weight": self.discarded,
            "cutoff_weight": max(self.psi.expectation_value([top]).real),
            "bond_dimension": max(self.psi.chi),
        }


def _moment(psi: MPS, key: moments.Moment) -> complex:
    a, first = mps_tools.lowering(psi.sites[0].dim), key[0][0]
    operators = ["Id"] * (key[-1][0] - first + 1)
    for mode, p, q in key:
        matrix = np.linalg.matrix_power(a.T, p) @ np.linalg.matrix_power(a, q)
        operators[mode - first] = mps_tools.operator(matrix, psi.sites[mode])
    return psi.expectation_value_multi_sites(operators, first)
