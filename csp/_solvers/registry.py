"""The solver registry. Jobs do not import it, so a new entry reruns nothing."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from csp._harness.files.kinds import Schema, choice, optional, real, whole

Settings = dict[str, Any]


@dataclass(frozen=True)
class Solver:
    """`entry` is "module:name" of a Kerr update, or of a generator (circuit, state, **settings)."""

    entry: str
    settings: dict[str, Schema]
    required: tuple[str, ...] = ()
    refine: Callable[[Settings], Settings] | None = None  # finer settings, to see how much the values move
    tolerance: float = 1e-6  # two runs of the same code agree to this, times max(1, |value|)
    fitted: bool = False  # rounding steers a fit, so on two machines it agrees only to a part of its bound

    @property
    def coherent(self) -> bool:
        return self.entry.startswith("csp.")


def _higher_cutoff(settings: Settings) -> Settings:
    return settings | {"cutoff": settings["cutoff"] + 2}


def _finer_mps(settings: Settings) -> Settings:
    chi, sweeps = settings.get("chi", 16), settings.get("sweeps", 1)
    finer = {"n_max": settings["n_max"] + 2, "chi": chi + (chi + 1) // 2, "sweeps": 2 * sweeps}
    return settings | finer | {"accuracy": settings.get("accuracy", 1e-9) / 10}


_CUTOFF, _ACCURACY = {"cutoff": whole(2, 10_000)}, {"accuracy": real(minimum=1e-14, maximum=0.1)}

SOLVERS = {
    "variational": Solver(
        "csp._methods.variational.method:Variational",
        {"tolerance": real(minimum=0), "max_branches": whole(1), "seed": whole(0)},
        fitted=True,
    ),
    "finite_fourier": Solver(
        "csp._methods.finite_fourier:FiniteFourier",
        {"M": whole(1, 1_000_000), "max_branches": optional(whole(1))},
        ("M",),
    ),
    "general_kerr": Solver(
        "csp._methods.general_kerr:GeneralKerr", {"tolerance": real(minimum=1e-14)}, ("tolerance",)
    ),
    "two_term": Solver("csp._methods.two_term:TwoTerm", {"max_flips": optional(whole(0))}),
    "fock": Solver("references.fock:evolve", _CUTOFF | _ACCURACY, ("cutoff",), _higher_cutoff),
    "fock_total": Solver("references.fock_total:evolve", _CUTOFF, ("cutoff",), _higher_cutoff),
    "fock_displaced": Solver(
        "references.fock_displaced:evolve",
        _CUTOFF | {"frames": choice("one", "each")},
        ("cutoff",),
        _higher_cutoff,
    ),
    "mean_field": Solver("references.mean_field:evolve", {}),
    "tdvp": Solver(
        "references.tdvp:evolve",
        {"n_max": whole(1, 10_000), "chi": whole(1, 10_000), "sweeps": whole(1, 10_000)}
        | {"start": choice("expand", "graded", "plain"), **_ACCURACY},
        ("n_max",),
        _finer_mps,
        tolerance=2e-5,
    ),
}
