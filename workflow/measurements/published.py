"""Values that others have printed, beside ours. docs/validation.md says where each stands."""

from math import nan, sqrt
from typing import Any

import csp
from workflow.measurements.common import Rows

_ARNOLDI = "Minganti and Huybrechts, example notebook"
_CORNER = "CornerSpaceRenorm.jl, README"
_RESIDUAL_OVER_TIME = 1e-3 / 0.05  # their iteration stops at this residual of an evolution by this time


def compared(source: str, what: str, theirs: float, their_error: float, ours: float, error: float) -> dict:
    """`their_error` is nan if the source gives none."""
    row = {"source": source, "what": what, "theirs": theirs, "their_error": their_error}
    return row | {"ours": ours, "error": error}


def _dimer() -> Rows:
    """Their Kerr term is U n (n - 1)/2, so their detuning of 5 is our 5 + U/2."""
    model = csp.BoseHubbard(2, J=10, U=20, detuning=15, drive=4.5, loss=1, levels=8)  # as they cut it
    steady = csp.steady_state(model, "n0", rtol=1e-9)
    ours = steady.expect["n0"], steady.errors["n0"]
    yield compared(_ARNOLDI, "dimer in 8 levels: n", 0.5413273372204629, 0, *ours)

    rates = csp.decay_rates(model, 3, rtol=1e-5)
    for k, theirs in enumerate([0.13479678, 0.98848390, 1.03522477]):
        what = f"dimer in 8 levels: decay rate {k + 1}"
        yield compared(_ARNOLDI, what, theirs, _RESIDUAL_OVER_TIME, rates.values[k], rates.errors[k])
    what, ours = "dimer in 8 levels: frequency of rate 2", (rates.frequencies[1], rates.errors[1])
    yield compared(_ARNOLDI, what, 35.29659131, _RESIDUAL_OVER_TIME, *ours)


def _hard_core_lattices() -> Rows:
    lattice: dict[str, Any] = {"levels": 2, "topology": "torus", "loss": 1}
    small = csp.steady_state(csp.BoseHubbard(9, J=0.5, detuning=-1, drive=0.1, **lattice), "n0", rtol=1e-5)
    what = "3 × 3 hard-core bosons: n"
    yield compared(_CORNER, what, 0.008365652, nan, small.expect["n0"], small.errors["n0"])

    model = csp.BoseHubbard(16, J=0.25, detuning=5, drive=2, **lattice)
    large = csp.steady_state(model, ["n0", "X0", "g2(0, 1)"], rtol=1e-3)
    printed = [("n", "n0", 1, 0.0953582), ("Re a", "X0", sqrt(0.5), 0.2767786)]
    for name, text, factor, theirs in [*printed, ("g2 of neighbours", "g2(0, 1)", 1, 1.0609718)]:
        what = f"4 × 4 hard-core bosons, theirs in 200 states: {name}"
        yield compared(_CORNER, what, theirs, nan, factor * large.expect[text], factor * large.errors[text])


def measure() -> Rows:
    yield from _dimer()
    yield from _hard_core_lattices()
