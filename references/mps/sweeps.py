"""Two-site TDVP sweeps through a Gaussian gate that couples modes.

TDVP can only move within the bond spaces that the state already has. From a product state, that leaves a
projection error which the discarded weight does not show, and can freeze hopping between distant modes.
`start` chooses the cure: "expand" adds Krylov vectors to the bonds, "graded" begins with tiny sweeps.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from tenpy.algorithms.tdvp import TwoSiteTDVPEngine
from tenpy.linalg import np_conserved as npc
from tenpy.models.model import MPOModel
from tenpy.networks.mps import MPS
from tenpy.tools.params import Config

from csp._interface.hamiltonians import Quadratic

_GRADED = (0.001, 0.009, 0.09, 0.9)
# In the phase of the fastest normal mode, or a quarter of the largest displacement: a short gate takes one
# sweep, and a long one is cut so finely that no state can reach the cutoff and return unseen.
_SHORT_GATE, _PHASE_PER_SWEEP = 0.5, 0.25
_KRYLOV_LIMIT = 50
_MOST_HALVINGS = 10

if not hasattr(TwoSiteTDVPEngine, "_krylov_evolve"):
    raise ImportError("tdvp cannot check the Lanczos iteration in this release of TeNPy; install 1.1")


class _Engine(TwoSiteTDVPEngine):
    """TeNPy returns whatever Lanczos has reached at its iteration limit. This halves such a step instead."""

    def _krylov_evolve(self, H: Any, theta: Any, dt: complex, halvings: int = 0) -> tuple[Any, int]:
        moved, vectors = super()._krylov_evolve(H, theta, dt)
        if vectors < _KRYLOV_LIMIT:
            return moved, vectors
        if halvings == _MOST_HALVINGS:
            raise RuntimeError("tdvp: the Lanczos iteration does not converge; raise sweeps or accuracy")
        half, _ = self._krylov_evolve(H, theta, dt / 2, halvings + 1)
        return self._krylov_evolve(H, half, dt / 2, halvings + 1)


class _FewVectors(Config):
    """Truncation that keeps few vectors on purpose.

    TeNPy calls that catastrophic unless their number equals `self["chi_max"]`; it truncates by `self.get`.
    Python's warning filters are no cure, since all threads share them.
    """

    def warn_unused(self, recursive: bool = False) -> None:
        """Where no bond has room, nothing is truncated."""

    def copy(self, share_unused: bool = True) -> "_FewVectors":
        return _FewVectors(self.options.copy(), self.name)

    def __getitem__(self, key: str) -> Any:
        return _AnyNumber() if key == "chi_max" else super().__getitem__(key)


class _AnyNumber:
    def __eq__(self, other: object) -> bool:
        return True


def _start(psi: MPS, model: MPOModel) -> dict[str, Any]:
    """The environments beyond the chain's ends. TeNPy switches all warnings off while it makes its own."""

    def end(site: int, bond: str, channel: str, index: int, labels: list[str]) -> npc.Array:
        state, operator = psi.get_B(site, None).get_leg(bond), model.H_MPO.get_W(site).get_leg(channel)
        unit = np.eye(operator.ind_len, dtype=complex)[None, index, :, None]
        return npc.Array.from_ndarray(unit, [state, operator.conj(), state.conj()], labels=labels)

    left = end(0, "vL", "wL", 0, ["vR*", "wR", "vR"])
    right = end(psi.L - 1, "vR", "wR", -1, ["vL*", "wL", "vL"])
    return {"init_env_data": {"init_LP": left, "init_RP": right}, "evolved_time": 0.0}


@dataclass(frozen=True)
class Sweeper:
    chi: int
    sweeps: int
    start: str
    accuracy: float

    def run(self, psi: MPS, H: Quadratic, model: MPOModel, repeats: int) -> Iterator[float]:
        """Apply exp(-iH), and yield the weight that each sweep discards.

        `repeats` counts the gates with these couplings that came just before.
        """
        engine = None
        for fraction in self._fractions(H, repeats):
            # Twice at the start of a run of gates, since the first Kerr layer brings new directions too.
            if self.start == "expand" and ((engine is None and repeats < 2) or self._starved(psi, H)):
                self._expand(psi, model)
                engine = None  # its environments are out of date
            engine = engine or _Engine(psi, model, self._options(), resume_data=_start(psi, model))
            yield engine.evolve(1, fraction).eps

    def _options(self) -> dict[str, Any]:
        return {
            "trunc_params": {"chi_max": self.chi, "svd_min": 1e-14, "trunc_cut": None},
            "lanczos_params": {"P_tol": self.accuracy, "N_max": _KRYLOV_LIMIT},
        }

    def _fractions(self, H: Quadratic, repeats: int) -> np.ndarray:
        phase = max(np.linalg.norm(H.K, 2) + np.linalg.norm(H.pairing, 2), abs(H.eta).max() / 4)
        count = self.sweeps * (1 if phase <= _SHORT_GATE else int(np.ceil(phase / _PHASE_PER_SWEEP)))
        fractions = np.full(count, 1 / count)
        if self.start == "graded" and not repeats:
            return np.r_[np.array(_GRADED) / count, fractions[1:]]
        return fractions

    def _starved(self, psi: MPS, H: Quadratic) -> bool:
        """A two-site update finds the directions that neighbours need, but not those of distant modes."""
        has_room = min(psi.chi) < min(self.chi, psi.sites[0].dim)
        return has_room and bool(np.triu(abs(H.K) + abs(H.pairing), 2).any())

    def _expand(self, psi: MPS, model: MPOModel) -> None:
        """Add H psi and H^2 psi to the bond spaces, leaving the state as it is."""
        vectors = [psi]
        for _ in range(2):
            vector = vectors[-1].copy()
            model.H_MPO.apply_naively(vector)
            vector.canonical_form_finite(cutoff=1e-14)
            vector.compress_svd({"chi_max": self.chi, "svd_min": 1e-12})
            vectors.append(vector)
        truncation = _FewVectors({"chi_max": self.chi, "svd_min": 1e-12}, "expansion")
        psi.subspace_expansion(vectors[1:], truncation)
