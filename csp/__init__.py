"""Bosonic circuits of linear optics and Kerr gates, simulated as sums of coherent states.

Names load on first use, so that the command line starts at once and a job imports only its own solver.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from csp._support.public import keep_old_pickles_loading as _keep_old_pickles_loading
from csp._version import __version__ as __version__

_HOMES = {
    "_problems.circuit": "Circuit",
    "_support.errors": "AccuracyWarning TooLargeError",
    "_problems.gates": (
        "DPLO BeamSplitter Displace Gaussian Interferometer Kerr Loss Rotate Squeeze Swap TwoModeSqueeze"
    ),
    "_methods.finite_fourier": "FiniteFourier",
    "_methods.general_kerr": "GeneralKerr",
    "_methods.two_term": "TwoTerm",
    "_methods.variational.method": "Variational",
    "_problems.bose_hubbard": "BoseHubbard",
    "_problems.model": "Model",
    "_problems.pulses": "Pulse",
    "_states.basis_states": "BasisState",
    "_states.gaussian": "GaussianState",
    "_states.mixtures": "CoherentMixture",
    "_solvers.evolution": "Evolution",
    "_solvers.evolve": "evolve",
    "_solvers.steady.questions": "correlation decay_rates spectrum steady_state",
    "_solvers.steady.results": "Correlation DecayRates Spectrum SteadyState",
    "_harness.library": "read_results",
    "_states.prepare": "cat coherent fock tensor thermal vacuum",
    "_methods.propagate": "Result propagate trajectory",
    "_readout.amplitudes": "overlap probability to_qutip",
    "_readout.counts": "sample_counts",
    "_readout.fidelities": "fidelity",
    "_readout.moments": "expect",
    "_readout.sampling": "Chain metropolis sample sparsify",
    "_readout.wigner_function": "wigner",
    "_states.sums": "CoherentSum",
    "_states.storage": "load save",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_HOME_OF)
_keep_old_pickles_loading()

if TYPE_CHECKING:
    # ruff: noqa: F401
    from csp._harness.library import read_results
    from csp._methods.finite_fourier import FiniteFourier
    from csp._methods.general_kerr import GeneralKerr
    from csp._methods.propagate import Result, propagate, trajectory
    from csp._methods.two_term import TwoTerm
    from csp._methods.variational.method import Variational
    from csp._problems.bose_hubbard import BoseHubbard
    from csp._problems.circuit import Circuit
    from csp._problems.gates import (
        DPLO,
        BeamSplitter,
        Displace,
        Gaussian,
        Interferometer,
        Kerr,
        Loss,
        Rotate,
        Squeeze,
        Swap,
        TwoModeSqueeze,
    )
    from csp._problems.model import Model
    from csp._problems.pulses import Pulse
    from csp._readout.amplitudes import overlap, probability, to_qutip
    from csp._readout.counts import sample_counts
    from csp._readout.fidelities import fidelity
    from csp._readout.moments import expect
    from csp._readout.sampling import Chain, metropolis, sample, sparsify
    from csp._readout.wigner_function import wigner
    from csp._solvers.evolution import Evolution
    from csp._solvers.evolve import evolve
    from csp._solvers.steady.questions import correlation, decay_rates, spectrum, steady_state
    from csp._solvers.steady.results import Correlation, DecayRates, Spectrum, SteadyState
    from csp._states.basis_states import BasisState
    from csp._states.gaussian import GaussianState
    from csp._states.mixtures import CoherentMixture
    from csp._states.prepare import cat, coherent, fock, tensor, thermal, vacuum
    from csp._states.storage import load, save
    from csp._states.sums import CoherentSum
    from csp._support.errors import AccuracyWarning, TooLargeError


def __getattr__(name: str) -> object:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'csp' has no attribute {name!r}")
    globals()[name] = value = getattr(_import_module(f"csp.{_HOME_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
