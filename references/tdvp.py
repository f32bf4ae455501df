"""Matrix product states on TeNPy: two-site TDVP for the gates that couple modes, and exact on-site gates.

With `frame="displaced"` the tensors hold b = a - mu, where mu follows the mean field, so that `n_max` need
not grow with the brightness.

Nothing is proven. The evidence is the worst of the whole run:
- `lost_weight`: the part of the initial state beyond n_max.
- `cutoff_weight`: the weight at n_max of a mode that a gate could raise, inside long gates too.
- `discarded_weight`: the sum of what chi has cut.
- `moment_drift`: how far the second moments have strayed from their exact motion under the coupling gates.
  It shows the errors of TDVP's projection and time step, which discard nothing.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from tenpy.models.lattice import Chain as Lattice
from tenpy.models.model import MPOModel
from tenpy.networks.site import BosonSite

from csp._interface import hamiltonians, initial
from csp._interface.evidence import POOR_DISTANCE, Evidence, complaints
from csp._interface.hamiltonians import Quadratic
from csp._interface.solver import (
    AnyState,
    Basis,
    Branches,
    Circuit,
    CoherentSum,
    Gate,
    OnSite,
    Snapshot,
    first_moments,
    is_mixed,
    layers,
    memory,
    projected,
    warn,
)

from .mps import on_site, tensors
from .mps.chain import Chain
from .mps.sweeps import Sweeper

_FEWEST_SITES = 3  # for a two-site sweep; smaller systems get idle modes
_POOR_CUTOFF_WEIGHT = 1e-4  # on random driven models, values are off by up to about ten times this weight


def evolve(
    circuit: Circuit,
    state: AnyState,
    n_max: int,
    chi: int = 16,
    sweeps: int = 1,
    start: str = "expand",
    accuracy: float = 1e-9,
    frame: str = "fixed",
) -> Iterator[Snapshot]:
    """`sweeps` multiplies the sweeps per gate; `accuracy` ends each local Lanczos iteration."""
    if is_mixed(circuit, state):
        raise ValueError("tdvp cannot simulate loss or a mixture; use variational or a Fock solver")
    run = _Run(state, n_max, frame == "displaced", Sweeper(chi, sweeps, start, accuracy))
    for number, step in enumerate(((), *circuit.steps)):
        snapshot = run.step(step)
        if number == len(circuit.steps):
            _warn_if_poor(snapshot.diagnostics(), f"tdvp at n_max {n_max} and chi {chi}")
        yield snapshot


def _warn_if_poor(found: dict[str, float], setting: str) -> None:
    poor = complaints({name: found[name] for name in ("lost_weight", "discarded_weight")})
    if not found["cutoff_weight"] <= _POOR_CUTOFF_WEIGHT:
        poor.append(f"the weight at the cutoff reaches {found['cutoff_weight']:.2g}")
    if not found["moment_drift"] <= POOR_DISTANCE:
        poor.append(f"the second moments drift by {found['moment_drift']:.2g}")
    if poor:
        warn(
            f"{setting} has not converged, so its values may be wrong: {' and '.join(poor)}; "
            "raise n_max for a weight at or past the cutoff, and otherwise chi or sweeps"
        )


class _Prepared(NamedTuple):
    H: Quadratic  # what the tensors feel
    flow: np.ndarray  # of the whole gate
    model: MPOModel | None  # None if no modes couple


class _Run:
    def __init__(self, state: AnyState, n_max: int, displaced: bool, sweeper: Sweeper) -> None:
        self.modes, self.levels, self.displaced, self.sweeper = state.modes, n_max + 1, displaced, sweeper
        count = max(self.modes, _FEWEST_SITES)
        memory.require(16 * 60 * count * self.levels**2, f"tdvp with n_max {n_max}", "lower n_max")
        self.sites = [BosonSite(Nmax=n_max, conserve=None)] * count
        self.centre = np.zeros(count, complex)
        self.prepared = lru_cache(maxsize=8)(self._prepare)
        self.couplings = np.zeros((count, count), bool)  # of the last gate that had any
        self.repeats = 0  # of those couplings in a row
        self._load(state)

    def _parts(self, state: AnyState) -> tuple[list[tensors.Part], list[int], float]:
        """The factors in the frame, the modes whose photon number has no limit, and the squared norm."""
        if not isinstance(state, CoherentSum) or state.squeezed:
            self.centre[: self.modes] = first_moments(state) if self.displaced else 0
            shape = [self.levels] * self.modes
            ket = projected(state, Basis.full(shape, self.centre[: self.modes])).data
            return [ket.reshape(shape)], list(range(self.modes)), 1.0
        parts: list[tensors.Part] = []
        superposed: list[int] = []
        for modes, part in initial.placed(state):
            if isinstance(part, Branches) and self.displaced:
                self.centre[modes] = mu = abs(part.c) @ part.A / abs(part.c).sum()
                part = Branches(part.c * np.exp(1j * (part.A @ mu.conj()).imag), part.A - mu)
            if isinstance(part, Branches) and part.A.any():
                superposed += modes
            parts.append(part)
        return parts, superposed, initial.squared_norm(state)

    def _load(self, state: AnyState) -> None:
        parts, superposed, squared_norm = self._parts(state)
        psi, weight = tensors.mps(parts + [0] * (len(self.sites) - self.modes), self.sites)
        weight /= squared_norm
        hamiltonians.require_weight(weight, f"n_max {self.levels - 1}")
        assert psi is not None
        self.psi = psi
        self.photons = np.inf if superposed else sum(part for part in parts if isinstance(part, int))
        self.evidence = Evidence(
            lost_weight=max(0, 1 - weight), cutoff_weight=0, discarded_weight=0, moment_drift=0
        )
        self._note_cutoff(self._chain(), superposed, pairs=False)

    def step(self, gates: tuple[Gate, ...]) -> Snapshot:
        for layer in layers(gates):
            if isinstance(layer, list):
                nothing = np.zeros(self.modes)
                self._kerr_and_pump(hamiltonians.kerr_angles(layer, self.modes), nothing, nothing)
            elif isinstance(layer, OnSite):
                self._kerr_and_pump(-layer.U * layer.t / 2, layer.detuning * layer.t, layer.pump * layer.t)
            else:
                self._gaussian(layer)
        chain, found = self._chain(), self.evidence.report(bond_dimension=max(self.psi.chi))
        return Snapshot(chain.expect, partial(dict, found), chain, None, chain.to_qutip, chain.distance)

    def _chain(self) -> Chain:
        return Chain.of(self.psi, self.centre.copy(), self.modes)

    def _note_cutoff(self, chain: Chain, modes: list[int], pairs: bool) -> None:
        """A state with no more than n_max photons in all may sit at the cutoff: it cannot cross it."""
        if self.photons >= self.levels and modes:
            occupations = chain.densities[modes].diagonal(axis1=1, axis2=2).real
            top = occupations[:, on_site.top_levels(self.levels, pairs)]
            self.evidence.note(cutoff_weight=top.sum(axis=1).max())

    def _kerr_and_pump(self, kappa: np.ndarray, turn: np.ndarray, pump: np.ndarray) -> None:
        before = self._chain()
        for j in np.flatnonzero(abs(kappa) + abs(turn) + abs(pump)).tolist():
            H, angle = on_site.kerr_and_pump(kappa[j], turn[j], pump[j], self.centre[j], self.levels)
            self._on_site(before, j, H, angle)
            self.centre[j] *= np.exp(1j * angle)

    def _on_site(self, before: Chain, mode: int, H: np.ndarray, angle: float = 0.0) -> None:
        """exp(i angle n) exp(-iH)."""
        if np.triu(H, 1).any():
            matrix, weight = on_site.exponential(H, before.densities[mode])
            self.evidence.note(cutoff_weight=weight)
            self.photons = np.inf
        else:
            matrix = np.diag(np.exp(-1j * H.diagonal()))
        matrix = np.exp(1j * angle * np.arange(self.levels))[:, None] * matrix
        self.psi.apply_local_op(mode, tensors.operator(matrix, self.sites[mode]), unitary=True)

    def _prepare(self, gate: Gate) -> _Prepared:
        H, idle = hamiltonians.quadratic(gate, self.modes), len(self.sites) - self.modes
        H = Quadratic(*(np.pad(part, (0, idle)) for part in (H.K, H.pairing, H.eta)))
        flow = H.flow()
        if self.displaced:  # the frame takes the drive
            H = replace(H, eta=0 * H.eta)
        if not _couplings(H).any():
            return _Prepared(H, flow, None)
        lattice = Lattice(len(self.sites), self.sites[0])
        return _Prepared(H, flow, MPOModel(lattice, tensors.mpo(H, self.sites)))

    def _gaussian(self, gate: Gate) -> None:
        H, flow, model = self.prepared(gate)
        if model is None:
            before = self._chain()
            for mode in range(self.modes):
                self._on_site(before, mode, tensors.onsite(H, mode, self.levels))
        else:
            self._sweep(H, model, flow)
        if self.displaced:
            self.centre = flow[: len(self.centre)] @ np.r_[self.centre, self.centre.conj(), 1]

    def _sweep(self, H: Quadratic, model: MPOModel, flow: np.ndarray) -> None:
        couplings = _couplings(H)
        self.repeats = self.repeats + 1 if np.array_equal(couplings, self.couplings) else 0
        self.couplings = couplings
        if H.eta.any() or H.pairing.any():
            self.photons = np.inf
        raised = np.flatnonzero((couplings | couplings.T).any(axis=0) | H.pairing.any(axis=0) | (H.eta != 0))
        note = partial(self._note_cutoff, modes=raised.tolist(), pairs=bool(H.pairing.diagonal().any()))
        note(chain := self._chain())
        exact = _carried(chain.covariance(), flow)
        for discarded in self.sweeper.run(self.psi, H, model, self.repeats):
            self.evidence.add(discarded_weight=discarded)
            note(chain := self._chain())
        self.evidence.add(moment_drift=abs(chain.covariance() - exact).max())


def _couplings(H: Quadratic) -> np.ndarray:
    """Which pairs of modes j < k the gate couples."""
    return np.triu(abs(H.K) + abs(H.pairing), 1) > 0


def _carried(covariance: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """The covariance after a Gaussian gate. It is exact for any state."""
    linear = flow[:-1, :-1]
    return linear.conj() @ covariance @ linear.T
