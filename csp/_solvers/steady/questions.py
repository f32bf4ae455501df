"""`steady_state`, `decay_rates`, `spectrum` and `correlation`, by any solver that takes them.

`progress` shows on long work by default. `settings` go to the solver: for example `max_states=2000`, or
`solver="fock", cutoff=20`.
"""

import re
import reprlib
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from csp._interface import steady as shared
from csp._interface.accuracy import Accuracy, excess
from csp._interface.solver import require_meaning
from csp._problems import operators
from csp._problems.model import Model
from csp._problems.parsing import parse, unwrap
from csp._problems.steady import Steady
from csp._readout.derived import is_real
from csp._solvers.steady import choice
from csp._solvers.steady.results import Correlation, DecayRates, Spectrum, SteadyState
from csp._support import checks as check
from csp._support import memory
from csp._support.errors import held_warnings, warn
from csp._support.progress import progress_display

MAX_RATES = 20
MAX_POINTS = 100_000

_LONG_SECONDS = 3.0
_KIND = re.compile(r"g([12])\s*\(\s*([0-9]{1,9})\s*(?:,\s*([0-9]{1,9})\s*)?\)", re.IGNORECASE)


class _Default(float):
    """Gives way to an `atol` that stands alone."""


_FOUR_DIGITS, _THREE_DIGITS = _Default(1e-4), _Default(1e-3)


def steady_state(
    model: Model,
    observables: str | Iterable[str] = (),
    *,
    solver: str = "auto",
    rtol: float | None = _FOUR_DIGITS,
    atol: float | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> SteadyState:
    """The state that the model settles to, and each observable in it to within `atol` plus `rtol` of itself.

    A model with no steady state, or with several, is refused. A result that misses the accuracy warns.
    """
    single = isinstance(observables, str) or not isinstance(observables, Iterable)
    texts: list[Any] = [observables] if single else list(observables)
    check.instance("model", model, Model)
    real = [is_real(text, model.modes) for text in texts]
    for text in texts:
        require_meaning(text, model._equation.levels)
    call = _Call("steady", model, solver, _accuracy(rtol, atol, _FOUR_DIGITS), progress, settings, texts)
    snapshot, judged = call.run(), shared.watched(call.task)
    values, errors = np.asarray(snapshot.expect(judged), complex), np.array(snapshot.errors(judged), float)
    errors[np.isnan(values)] = np.nan
    allowed = shared.allowed_for_values(
        call.task, judged, values, snapshot.expect, errors, snapshot.deviations
    )
    numbers = [float(x.real) if plain else complex(x) for x, plain in zip(values, real, strict=False)]
    return SteadyState(
        **call.verdict(judged, values, errors, allowed, snapshot.diagnostics()),
        expect=dict(zip(texts, numbers, strict=True)),
        errors=dict(zip(texts, errors.tolist(), strict=False)),
        state=snapshot.state,
    )


def decay_rates(
    model: Model,
    count: int = 1,
    *,
    solver: str = "auto",
    rtol: float | None = _THREE_DIGITS,
    atol: float | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> DecayRates:
    """The `count` slowest decaying eigenvalues of the Liouvillian, a conjugate pair counted once.

    The first rate is the gap. For a cat it is twice the rate of bit flips.
    """
    count = check.integer("count", count, 1, MAX_RATES)
    call = _Call("decay_rates", model, solver, _accuracy(rtol, atol, _THREE_DIGITS), progress, settings)
    found, errors, diagnostics = call.run(count)
    if np.isnan(found).any():
        raise ValueError(f"count is {count}, but the model has only {np.isfinite(found).sum()} decay rates")
    rates, frequencies = -found.real, np.where(abs(found.imag) > errors, abs(found.imag), 0.0)
    allowed = call.accuracy.allowed(rates, each=True)
    names = [f"rate {k}" for k in range(count)]
    verdict = call.verdict(names, rates, errors, allowed, diagnostics)
    return DecayRates(**verdict, values=rates, frequencies=frequencies, errors=errors)


def spectrum(
    model: Model,
    frequencies: Any,
    operator: str = "a0",
    *,
    solver: str = "auto",
    rtol: float | None = _THREE_DIGITS,
    atol: float | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Spectrum:
    """The integral of <dA^dag(t) dA(0)> exp(-i w t) over all t in the steady state, with dA = A - <A>.

    This is QuTiP's convention. `rtol` is of the largest value.
    """
    check.instance("model", model, Model)
    frequencies = _points("frequencies", frequencies)
    words = parse(operator, model.modes, "the operator")
    require_meaning(operator, model._equation.levels)
    call = _Call("spectrum", model, solver, _accuracy(rtol, atol, _THREE_DIGITS), progress, settings)
    found, errors, diagnostics = call.run(frequencies, operators.normal_ordered(words))
    values, errors, coherent = found[:-1].real, errors[:-1], float(found[-1].real)
    allowed = shared.allowed_for_spectrum(call.task, coherent, values)
    verdict = call.verdict([f"S({w:g})" for w in frequencies], values, errors, allowed, diagnostics)
    return Spectrum(
        **verdict, operator=operator, frequencies=frequencies, values=values, errors=errors, coherent=coherent
    )


def correlation(
    model: Model,
    delays: Any,
    kind: str,
    *,
    solver: str = "auto",
    rtol: float | None = _THREE_DIGITS,
    atol: float | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Correlation:
    """In the steady state, with `rtol` of the largest value:

        "g1(j)"       <adag_j(t) a_j(0)>/<n_j>
        "g2(j, k)"    <adag_j(0) n_k(t) a_j(0)>/(<n_j><n_k>), and "g2(j)" for k = j

    At a negative delay g1 is the conjugate, and g2 has the photon of mode k first. An empty mode gives nan.
    """
    check.instance("model", model, Model)
    delays, (order, j, k) = _points("delays", delays), correlation_kind(kind, model.modes)
    call = _Call("correlation", model, solver, _accuracy(rtol, atol, _THREE_DIGITS), progress, settings)
    values, errors = np.zeros(len(delays), complex), np.zeros(len(delays))
    swapped = (delays < 0) & (j != k)
    for part, modes in ((swapped, (k, j)), (~swapped, (j, k))):
        if part.any():
            values[part], errors[part], diagnostics = call.run(abs(delays[part]), order, modes)
    values = np.where(delays < 0, values.conj(), values) if order == 1 else values.real
    errors[np.isnan(values)] = np.nan
    names = [f"g{order} at {t:g}" for t in delays]
    verdict = call.verdict(names, values, errors, call.accuracy.allowed(values), diagnostics)
    return Correlation(**verdict, kind=kind, delays=delays, values=values, errors=errors)


def correlation_kind(kind: Any, modes: int) -> tuple[int, int, int]:
    """The order and the two modes."""
    found = _KIND.fullmatch(unwrap(kind)) if isinstance(kind, str) else None
    if not found or (found[1] == "1" and found[3]):
        raise ValueError(f"kind must be like 'g1(0)', 'g2(0)' or 'g2(0, 1)', got {reprlib.repr(kind)}")
    j, k = (check.mode_index(int(index), modes) for index in (found[2], found[3] or found[2]))
    return int(found[1]), j, k


def _points(name: str, given: Any) -> np.ndarray:
    points = np.array(check.real_array(name, given), ndmin=1)
    if points.ndim != 1 or not len(points):
        raise ValueError(f"{name} must be a number or a list of numbers, got {reprlib.repr(given)}")
    check.integer(f"the number of {name}", len(points), 1, MAX_POINTS)
    return points


def _accuracy(rtol: Any, atol: Any, default: float) -> Accuracy:
    if rtol is None or isinstance(rtol, _Default):
        rtol = default if atol is None else None
    return Accuracy.of(rtol, atol)


class _Call:
    """One question, put to one solver."""

    def __init__(
        self,
        question: str,
        model: Model,
        solver: str,
        accuracy: Accuracy,
        progress: bool | None,
        settings: dict[str, Any],
        texts: Iterable[str] = (),
    ) -> None:
        self.question, self.accuracy, self.progress = question, accuracy, progress
        self.task = Steady(model, tuple(texts), accuracy, lambda share: self._report(share))
        self.solver, self.settings = solver, settings
        self.warnings: list[str] = []

    def run(self, *arguments: Any) -> Any:
        label = self.question.replace("steady", "steady_state")
        with (
            _progress(label, self.progress) as self._report,
            memory.exhaustion_refused(label),
            held_warnings() as messages,
        ):
            self.solver, answer = choice.answer(
                self.question, self.solver, self.task, arguments, self.settings
            )
        self.warnings += messages
        return answer

    def verdict(
        self, names: list[str], values: np.ndarray, errors: np.ndarray, allowed: np.ndarray, diagnostics: dict
    ) -> dict[str, Any]:
        """The fields that all results have. It warns once, with the solver's reasons if it gave any."""
        if not (met := excess(values, errors, allowed) <= 1):
            with np.errstate(all="ignore"):
                worst = np.where(
                    np.isnan(values) | (errors == 0), 0, np.nan_to_num(errors / allowed, nan=np.inf)
                ).argmax()
            value = values[worst] if values[worst].imag else values[worst].real
            found = f"{self.accuracy} is not met: {names[worst][:60]} = {value:.6g} +- {errors[worst]:.1g}"
            self.warnings = ["; ".join([found, *dict.fromkeys(self.warnings)])]
        for message in dict.fromkeys(self.warnings):
            warn(message)
        return {
            "solver": self.solver,
            "rtol": self.accuracy.rtol,
            "atol": self.accuracy.atol,
            "tolerance_met": met,
            "diagnostics": {name: float(value) for name, value in diagnostics.items()},
        }


@contextmanager
def _progress(label: str, wanted: bool | None) -> Iterator[Callable[[float], None]]:
    """Yield the task's `progress`."""
    appears = time.monotonic() + (0 if wanted else _LONG_SECONDS if wanted is None else np.inf)
    shown, number, reached = list[Callable[[int, int], None]](), 0, -1

    def report(share: float) -> None:
        nonlocal number, reached
        if not share:
            number, reached = number + 1, -1
            shown.clear()
            stack.close()
        if time.monotonic() < appears:
            return
        if not shown:
            shown.append(stack.enter_context(progress_display(f"{label}, pass {max(number, 1)}, per cent")))
        if (done := min(int(100 * share), 99)) != reached:
            shown[0](reached := done, 100)

    with ExitStack() as stack:
        yield report
