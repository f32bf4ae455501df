"""What every solver yields, once for the initial state and once after each step."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Snapshot:
    """Valid until the solver takes its next step. Both calls are lazy, so that each is timed on its own."""

    expect: Callable[[list[str]], Any]  # observables -> array of values, divided by the norm
    diagnostics: Callable[[], dict[str, float]]  # branches, norm, error_bound, convergence evidence
    state: Any  # in the solver's own representation
