"""An equation written out as text, to show how a model was understood."""

from collections.abc import Iterator
from itertools import chain, islice

from csp._problems.equation import Equation
from csp._problems.operators import mirrored, written, written_number, written_sum

_MOST_LINES = 200  # of terms, and of jumps


def written_out(equation: Equation) -> str:
    names = ["", "", *_signal_names(equation)]
    lines = ["H, in normal order, is the sum of", *_listed(_terms(equation, names), "0")]
    jumps = (
        f"{written_sum(jump.operator)} at the rate {written_number(jump.rate)}{names[jump.signal]}"
        for jump in equation.jumps
    )
    lines += ["The jumps are", *_listed(jumps, "none")]
    if any(equation.levels):
        lines += ["Modes with a last level:"]
        lines += _listed((f"mode {j} has {n} levels" for j, n in enumerate(equation.levels) if n), "")
    return "\n".join(lines)


def _signal_names(equation: Equation) -> Iterator[str]:
    for schedule in equation.schedules:
        for index in range(schedule.width):
            name = f"[{schedule.name}{f' of mode {index}' * (schedule.width > 1)}](t)"
            yield from (f" * {part} {name}" if schedule.is_complex else f" * {name}" for part in ("Re", "Im"))


def _terms(equation: Equation, names: list[str]) -> Iterator[str]:
    if (count := sum(len(terms.values) for terms in equation.terms)) > 500 * _MOST_LINES:
        yield f"{count:,} terms"
        return
    for signal, part in equation.parts.items():
        for monomial, value in part.items():
            if monomial >= mirrored(monomial):
                closing = " + h.c." * (monomial != mirrored(monomial))
                yield f"{written_number(value)}{names[signal]} * {written(monomial)}{closing}"


def _listed(lines: Iterator[str], empty: str) -> list[str]:
    shown = list(islice(lines, _MOST_LINES)) or [empty]
    rest = sum(1 for _ in lines)
    return [f"  {line}" for line in chain(shown, [f"and {rest:,} more"] * bool(rest))]
