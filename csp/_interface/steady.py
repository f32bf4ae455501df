"""What a solver of steady states takes and gives, and what its errors may be.

Such a solver lists "steady" in `takes`, and its module has `steady(task, **settings)`, which returns a
`Snapshot` with `errors`. It may have these too, which return a `Curve`:

    decay_rates(task, count, **settings)                 eigenvalues, with Im >= 0, the slowest first
    spectrum(task, frequencies, operator, **settings)    the spectrum, and then |<A>|^2
    correlation(task, delays, order, modes, **settings)  g1 or g2 of the modes (j, k)
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from csp._problems import operators
from csp._problems.branches import branches, with_ghosts
from csp._problems.parsing import parse
from csp._problems.steady import Steady
from csp._readout.derived import derived, is_real
from csp._support.errors import held_warnings

__all__ = [
    "Curve",
    "Steady",
    "allowed_for_spectrum",
    "allowed_for_values",
    "branches",
    "watched",
    "with_ghosts",
]

_ROUNDING = 1e-12


class Curve(NamedTuple):
    values: np.ndarray
    errors: np.ndarray
    diagnostics: dict[str, float]


def watched(task: Steady) -> list[str]:
    """The observables. With none, the state is judged by each mode's photons and their spread."""
    return list(task.observables) or [text for j in range(task.modes) for text in (f"n{j}", f"n{j}^2")]


def allowed_for_values(
    task: Steady,
    texts: Sequence[str],
    values: Any,
    expect: Callable[[list[str]], Any],
    errors: Any,
    deviations: Callable[[list[str]], Any] | None = None,
) -> np.ndarray:
    each = zip(texts, values, errors, strict=True)
    spread = (lambda text: deviations([text])) if deviations else partial(_deviation, expect, task.modes)
    rule = task.accuracy.allowed_for
    return np.array(
        [rule(text, task.modes, value, error, partial(spread, text)) for text, value, error in each]
    )


def _deviation(expect: Callable[[list[str]], Any], modes: int, text: str) -> float:
    """The standard deviation of an observable whose mean is next to zero."""
    if special := derived(text, modes):
        return float(special.kind == "parity")
    if is_real(text, modes):
        square = f"var({text})"
    else:
        operator = operators.normal_ordered(parse(text, modes))
        plain, adjoint = (operators.written_sum(each) for each in (operator, operators.adjoint(operator)))
        square = f"(({adjoint})*({plain}) + ({plain})*({adjoint}))/2"
    try:
        with held_warnings():
            return float(np.sqrt(abs(expect([square])[0])))
    except ValueError:  # its square is beyond the limits of an observable
        return 0.0


def allowed_for_spectrum(task: Steady, coherent: float, values: np.ndarray) -> np.ndarray:
    """Coherent light has no spectrum but its line, so rounding beside that line is no error."""
    rate = max(jump.rate for jump in task.equation.jumps)
    noise = _ROUNDING * coherent / rate
    if task.accuracy.atol is None and abs(values).max() < noise:
        return np.full(len(values), noise)
    return task.accuracy.allowed(values)
