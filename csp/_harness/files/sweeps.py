"""Ranges, and the sweeps that may stand in place of any number of a problem."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import Any

from csp._harness.files.problem import BadValue, blame
from csp._harness.files.reading import MAX_VALUES, Key
from csp._harness.files.scalars import stored

Sweeps = dict[Key, list]


def find(value: Any, key: Key = ()) -> Iterator[tuple[Key, dict]]:
    """Each {sweep: ...} inside the value, with its place."""
    if isinstance(value, dict) and "sweep" in value:
        if any(find(value["sweep"])):
            raise BadValue(key, "a sweep cannot hold another sweep")
        yield key, value
    elif isinstance(value, dict | list):
        for part, item in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(item, dict | list):
                yield from find(item, (*key, part))


def expand_ranges(content: dict) -> bool:
    """Turn each swept range into a list, in place. Returns whether there was one."""
    total = 0
    for key, sweep in find(content):
        if isinstance(sweep["sweep"], dict):
            total += sweep["sweep"]["points"]
            if total > MAX_VALUES:
                raise BadValue(key, f"the ranges hold more than the limit of {MAX_VALUES:,} values")
            with blame(*key):
                sweep["sweep"] = spaced(sweep["sweep"])
    return total > 0


def spaced(span: dict) -> list:
    """The values of {from, to, points, scale}, with both ends."""
    first, last, points = complex(span.get("from", 0)), complex(span["to"]), span["points"]
    if first == last:
        raise ValueError(f"a range needs two different ends, but both are {span['to']}")
    if span.get("scale") == "log":
        return [stored(value) for value in _geometric(first, last, points)]
    real, imag = _linear(first.real, last.real, points), _linear(first.imag, last.imag, points)
    return [stored(complex(x, y)) for x, y in zip(real, imag, strict=True)]


def _linear(first: float, last: float, points: int) -> list[float]:
    """Exact in the decimals that were typed, so that three tenths are 0.3 and not 0.30000000000000004."""
    start, end = Fraction(repr(first)), Fraction(repr(last))
    step = (end - start) / (points - 1)
    scale = start.denominator * step.denominator  # whole numbers are far quicker than fractions
    origin, stride = int(start * scale), int(step * scale)
    return [(origin + index * stride) / scale for index in range(points)]


def _geometric(first: complex, last: complex, points: int) -> list[float]:
    """first^(1 - f) last^f for f from 0 to 1. Rounding to 13 digits makes whole powers exact."""
    if first.imag or last.imag or not (min(first.real, last.real) > 0 or max(first.real, last.real) < 0):
        raise ValueError("a log scale needs real ends of one sign, and neither may be 0")
    sign = 1 if first.real > 0 else -1
    fractions = (index / (points - 1) for index in range(1, points - 1))
    inner = (sign * abs(first) ** (1 - f) * abs(last) ** f for f in fractions)
    return [first.real, *(float(f"{value:.13g}") for value in inner), last.real]


def combinations(choices: dict[Any, list]) -> Iterator[dict]:
    return (dict(zip(choices, values, strict=True)) for values in product(*choices.values()))


def replaced(value: Any, key: Key, new: Any) -> Any:
    """A copy with `new` at `key`. It shares all else, so that many points take little memory."""
    if not key:
        return new
    copy = value.copy()
    copy[key[0]] = replaced(value[key[0]], key[1:], new)
    return copy


def path(key: Key) -> str:
    """As in model.detuning or circuit.0.kappa."""
    return ".".join(map(str, key))


def short_name(key: Key) -> str:
    """For the names of runs."""
    return path(key).removeprefix("model.")
