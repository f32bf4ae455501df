"""Check a document against the schema, and word the first fault for the person who typed it."""

import re
import reprlib
from collections.abc import Iterator
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator, ValidationError, validators

from csp._harness.files.hints import right_key
from csp._harness.files.reading import Document, Key, Spellings
from csp._harness.files.scalars import DECIMAL_COMMA, RANGE, is_complex, unit_hint, why_no_number
from csp._harness.files.schema import MODEL, schema
from csp._support.errors import suggest

_SINGLE_NUMBERS = ("modes", "J", "steps", "max_step", "kappa", "theta", "phi", "r", "t", "transmission")
_LONG_LIST = 20
_BOUNDS = {
    "minimum": "must be at least {limit:g}, got {value}",
    "exclusiveMinimum": "must be above {limit:g}, got {value}",
    "exclusiveMaximum": "must be below {limit:g}, got {value}",
    "maximum": "{value} is beyond the limit of {limit:,}",
    "minItems": "needs at least {limit} value(s)",
    "maxItems": "takes at most {limit} values",
    "minLength": "is empty",
    "maxLength": "is longer than the limit of {limit:,} characters",
}


def _pattern(validator: Any, pattern: str, value: Any, kind: dict) -> Iterator[ValidationError]:
    """The reader has turned every finite real into a number, so only a complex one is still text."""
    if isinstance(value, str) and not (is_complex(value) and re.match(pattern, value)):
        yield ValidationError("not a number")


def _items(validator: Any, kind: dict, items: Any, _: dict) -> Iterator[ValidationError]:
    """In a long list, the extremes of each type of number stand for the rest, which would take seconds."""
    if not isinstance(items, list):
        return
    numbers: dict[type, list[int]] = {int: [], float: [], str: []}
    chosen = set()
    for index, item in enumerate(items):
        is_number = type(item) in (int, float) or (isinstance(item, str) and is_complex(item))
        if is_number and len(items) > _LONG_LIST:
            numbers[type(item)].append(index)
        else:
            chosen.add(index)
    chosen |= {
        end(indices, key=items.__getitem__) for indices in numbers.values() if indices for end in (min, max)
    }
    for index in sorted(chosen):
        yield from validator.descend(items[index], kind, path=index)


_Validator = validators.extend(
    Draft202012Validator,
    {"pattern": _pattern, "items": _items},
    type_checker=Draft202012Validator.TYPE_CHECKER.redefine("integer", lambda _, value: type(value) is int),
)


def read(path: Path) -> Document:
    """The file, with its keys and choices in their right spelling, and checked against the schema."""
    parts = list(_parts(schema()))
    keys = Spellings(key for part in parts for key in part.get("properties", ()))
    choices = Spellings(word for part in parts for word in part.get("enum", ()) if isinstance(word, str))
    document = Document(path, keys, choices)
    _spell_out(document.content)
    validate(document)
    return document


def _spell_out(content: Any) -> None:
    """`solvers: fock` becomes `solvers: [{solver: fock}]`, and `times: Steady state` plain, in place."""

    def entry(given: Any) -> Any:
        return {"solver": given} if isinstance(given, str) else given

    cases = content.get("cases") if isinstance(content, dict) else None
    for keys in [content, *(cases if isinstance(cases, list) else [])]:
        if isinstance(keys, dict) and isinstance(times := keys.get("times"), str):
            keys["times"] = re.sub("(?i)^(steady[-_ ]?state|stationary|[.]?inf(inity)?|∞)$", "steady", times)
        if isinstance(keys, dict) and "reference" in keys:
            keys["reference"] = entry(keys["reference"])
        if isinstance(keys, dict) and (given := keys.get("solvers")):
            keys["solvers"] = list(map(entry, given if isinstance(given, list) else [given]))


def _parts(value: Any) -> Iterator[dict]:
    if isinstance(value, dict):
        yield value
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _parts(inner)


def validate(document: Document) -> None:
    if errors := list(islice(_Validator(schema()).iter_errors(document.content), 20)):
        # A misspelt key is also a missing one; the misspelling is the news.
        first = min(errors, key=lambda error: error.validator != "additionalProperties")
        raise document.error(*_explain(first))


def _explain(error: ValidationError) -> tuple[Key, str]:
    key, value, rule, limit = (
        tuple(error.absolute_path),
        error.instance,
        error.validator,
        error.validator_value,
    )
    shown = "nothing" if value is None else reprlib.repr(value)
    if rule == "additionalProperties":
        known = error.schema["properties"]
        unknown = next(name for name in value if name not in known)
        if unknown in ("from", "to", "points") and "sweep" in known:
            return key, f"to sweep a range, write {{sweep: {RANGE}}}"
        if unknown in ("times", "values") and "pulse" in known:
            return key, "a pulse is written {pulse: {times: [0, 1], values: [0, 2]}}, or {pulse: ramp.csv}"
        if unknown == "pulse":
            return key, "only drive, detuning, pump and the terms of hamiltonian and jumps take a pulse"
        if unknown == "sweep":
            return key, "this cannot be swept as a whole; sweep a number inside it, or use cases"
        if ":" in unknown:
            return (*key, unknown), "unknown key; put a space after the colon"
        return (*key, unknown), f"unknown key; {right_key(unknown, known, MODEL)}"
    if rule == "required":
        missing = next(name for name in limit if name not in value)
        if near := get_close_matches(missing, value.keys() - error.schema["properties"], n=1):
            return (*key, near[0]), f"unknown key; did you mean {missing!r}?"
        return key, f"the key {missing!r} is missing" + "; write {solver: NAME, ...}" * (missing == "solver")
    if rule in ("minProperties", "maxProperties"):
        return key, "give exactly one of " + ", ".join(error.schema["properties"])
    if key == ("cases",) and isinstance(value, dict):
        return key, "cases is a list: start each case with a dash and its name, as in '- name: bright'"
    if rule in _BOUNDS:
        return key, _BOUNDS[rule].format(limit=limit, value=shown)
    if rule == "enum" and "title" not in error.schema:
        return key, f"{shown} is not a valid choice; {suggest(value, map(str, limit))}"
    return key, f"expected {error.schema['title']}, got {shown}{_hint(key, value)}"


def _hint(key: Key, value: Any) -> str:
    if isinstance(value, str) and re.match(r"[A-Za-z]\w*(:\S| *=)", value):
        return "; a key is followed by a colon and a space, as in modes: 2"
    if isinstance(value, str) and (hint := unit_hint(value)):
        return hint
    separated = isinstance(value, str) and re.search(r"[0-9][, '][0-9]", value) and "range" not in value
    if separated or (isinstance(value, float) and value.is_integer()):
        return f"; {DECIMAL_COMMA}" + " (a list needs [brackets])" * bool(separated)
    if isinstance(value, str) and (reason := why_no_number(value)):
        return f"; {reason}"
    if key[-1:] == ("time",) and value == "steady":
        return "; for a steady state, the key is times"
    if isinstance(value, list | dict) and key[-1:] in (("rtol",), ("atol",)):
        return f"; to try several, write solvers: [{{solver: auto, {key[-1]}: [1e-2, 1e-3]}}]"
    if isinstance(value, list) and key[-1:] == ("time",):
        return "; to sweep it, write {sweep: [...]}, and for output times in true time, use the key times"
    if isinstance(value, list) and key and key[-1] in _SINGLE_NUMBERS:
        return "; to sweep it, write {sweep: [...]}"
    return ""
