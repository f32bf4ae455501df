"""A model after all time, with what is asked of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from csp._problems.classical import ClassicalEquation
from csp._problems.equation import Equation
from csp._problems.lattice import Lattice
from csp._problems.model import Model
from csp._problems.operators import Operator, photons_added, written_sum
from csp._problems.symmetry import Charges
from csp._support import checks as check

_USE_EVOLVE = "use evolve, from the state that you start in"
_MOST_LINEAR_MODES = 200  # whose eigenvalues are looked at
_UNDAMPED = 1e-13  # of the largest frequency


@dataclass(frozen=True, eq=False)
class Steady:
    """It refuses a model that plainly has no steady state, or more than one.

    `accuracy` is an `Accuracy`, for the `observables`. A solver that works long calls `progress` with the
    share done, from 0 to 1. When that goes back, it has begun another pass.
    """

    kind: ClassVar[Literal["steady"]] = "steady"

    model: Model
    observables: tuple[str, ...] = ()
    accuracy: Any = None
    progress: Callable[[float], None] = field(default=lambda share: None, repr=False)

    def __post_init__(self) -> None:
        check.instance("model", self.model, Model)
        _require_constant_and_lossy(self.equation)
        _require_no_net_gain(self.equation, self.lattice)
        if not (conserved := Charges.of_conservation(self.equation)).trivial:
            raise ValueError(not_unique(f"{conserved.described()} is conserved"))
        _require_damped(self.equation)

    @property
    def modes(self) -> int:
        return self.model.modes

    @property
    def equation(self) -> Equation:
        return self.model._equation

    @property
    def lattice(self) -> Lattice:
        return self.model._lattice


def not_unique(reason: str) -> str:
    return f"the steady state is not unique: {reason}, so the end depends on the start; {_USE_EVOLVE}"


def unstable(reason: str) -> str:
    return f"the model is unstable, and has no steady state: {reason}; add loss, or use evolve"


def _require_constant_and_lossy(equation: Equation) -> None:
    if equation.varies:
        name = equation.schedules[0].name
        raise ValueError(f"the model depends on time, through {name}, so it has no steady state; use evolve")
    if not equation.jumps:
        raise ValueError(
            "the model has no loss, so it never settles to a steady state; add loss, or use evolve"
        )
    steps = [photons_added(monomial) for jump in equation.jumps for monomial in jump.operator]
    if not any(equation.levels) and not any(steps):
        raise ValueError(
            "the model has no loss: its jumps remove no photons, so it has no single steady state; "
            "add loss, or use evolve"
        )


def _require_no_net_gain(equation: Equation, lattice: Lattice) -> None:
    if {"any_term", "levels", "two_photon_loss"} & lattice.features.keys():
        return
    if lattice.gain.any() and (lattice.gain >= lattice.loss).all():
        raise ValueError(unstable("its gain is at least its loss"))


def _require_damped(equation: Equation) -> None:
    """Where the mean amplitudes obey a linear equation, that equation is exact."""
    m = equation.modes
    nonlinear = any(sum(map(sum, terms.powers)) > 2 and len(terms.values) for terms in equation.terms)
    if nonlinear or any(equation.levels) or m > _MOST_LINEAR_MODES:
        return
    if (flow := ClassicalEquation(equation).flow_matrix()) is None:
        return
    rates, left = np.linalg.eig(flow[:-1, :-1].T)
    slowest, margin = rates.real.argmax(), _UNDAMPED * abs(flow[:-1, :-1]).max()
    if rates[slowest].real > np.sqrt(_UNDAMPED) * abs(flow[:-1, :-1]).max():
        raise ValueError(unstable(f"its amplitudes grow at the rate {rates[slowest].real:.3g}"))
    if rates[slowest].real < -margin:
        return
    weights = left[:, slowest] / left[abs(left[:, slowest]).argmax(), slowest]
    lowering, raising = weights.reshape(2, m).round(3)
    if lowering.any() and raising.any():
        raise ValueError(unstable("one of its quadratures is not damped"))
    dark: Operator = {((j, 0, 1),): complex(x) for j, x in enumerate(lowering + raising.conj()) if x}
    raise ValueError(not_unique(f"nothing damps the mode {written_sum(dark)[:200].replace('+ -1*', '- ')}"))
