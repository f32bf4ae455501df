"""Check a document against the schema, and word the first fault for the person who typed it."""

import re
import reprlib
from collections.abc import Iterator
from difflib import get_close_matches
from itertools import islice
from typing import Any

from jsonschema import Draft202012Validator, ValidationError, validators

from csp._harness.files.reading import DECIMAL_COMMA, Document, Key
from csp._harness.files.schema import schema
from csp._support.errors import suggest

_BOUNDS = {
    "minimum": "must be at least {limit:g}, got {value}",
    "exclusiveMinimum": "must be above {limit:g}, got {value}",
    "maximum": "{value} is beyond the limit of {limit:,}",
    "minItems": "needs at least {limit} value(s)",
    "maxItems": "takes at most {limit} values",
    "minLength": "is empty",
    "maxLength": "is longer than the limit of {limit:,} characters",
}


def _pattern(validator: Any, pattern: str, value: Any, kind: dict) -> Iterator[ValidationError]:
    """The reader has turned every finite real into a number, so only a complex one is still text."""
    if isinstance(value, str) and not (re.fullmatch(r"[0-9e.+-]+j", value) and re.match(pattern, value)):
        yield ValidationError("not a number")


_Validator = validators.extend(
    Draft202012Validator,
    {"pattern": _pattern},
    type_checker=Draft202012Validator.TYPE_CHECKER.redefine("integer", lambda _, value: type(value) is int),
)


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
        return (*key, unknown), f"unknown key; {suggest(unknown, known)}"
    if rule == "required":
        missing = next(name for name in limit if name not in value)
        if near := get_close_matches(missing, value.keys() - error.schema["properties"], n=1):
            return (*key, near[0]), f"unknown key; did you mean {missing!r}?"
        return key, f"the key {missing!r} is missing"
    if rule in ("minProperties", "maxProperties"):
        return key, "give exactly one of " + ", ".join(error.schema["properties"])
    if rule in _BOUNDS:
        return key, _BOUNDS[rule].format(limit=limit, value=shown)
    if rule == "enum" and "title" not in error.schema:
        return key, f"{shown} is not a valid choice; {suggest(value, map(str, limit))}"
    return key, f"expected {error.schema['title']}, got {shown}{_hint(key, value)}"


def _hint(key: Key, value: Any) -> str:
    separated = isinstance(value, str) and re.search(r"[0-9][, '][0-9]", value)
    if separated or (isinstance(value, float) and value.is_integer()):
        return f"; {DECIMAL_COMMA}" + " (a list needs [brackets])" * bool(separated)
    if isinstance(value, list) and key and key[-1] in ("modes", "J", "time", "steps"):
        return "; to sweep it, write {sweep: [...]}"
    return ""
