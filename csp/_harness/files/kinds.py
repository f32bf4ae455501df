"""Pieces of JSON Schema. A `title` says what is expected, in the words of an error message."""

from typing import Any

from csp._harness.files import scalars

Schema = dict[str, Any]


def whole(minimum: int, maximum: int | None = None) -> Schema:
    limit = {} if maximum is None else {"maximum": maximum}
    return {"title": "a whole number", "type": "integer", "minimum": minimum, **limit}


def real(**bounds: float) -> Schema:
    """The pattern is for editors, which see 1e-3 or pi/2 as text."""
    return {"title": "a real number", "type": ["number", "string"], "pattern": scalars.REAL_TEXT, **bounds}


def complex_number() -> Schema:
    return {**real(), "title": "a number such as 0.5 or 1+2j", "pattern": scalars.COMPLEX_TEXT}


def text(longest: int) -> Schema:
    return {"title": "text", "type": "string", "minLength": 1, "maxLength": longest}


def choice(*words: object) -> Schema:
    return {"enum": list(words)}


def optional(kind: Schema) -> Schema:
    return {"if": {"type": "null"}, "else": kind}


def listed(kind: Schema, **bounds: int) -> Schema:
    return {"title": "a list", "type": "array", "items": kind, "minItems": 1, **bounds}


def by_type(json_type: str, then: Schema, otherwise: Schema) -> Schema:
    """Unlike anyOf, this leaves one reading of a wrong value, and so one error."""
    return {"if": {"type": json_type}, "then": then, "else": otherwise}


def one_or_more(kind: Schema) -> Schema:
    return by_type("array", listed(kind), kind)


def sweepable(kind: Schema, **other_forms: Schema) -> Schema:
    """A value, or {sweep: a list of values or a range}, or one of `other_forms` under its key."""
    values = by_type("object", {"$ref": "#/$defs/range"}, listed(kind) | {"title": "a list or a range"})
    return by_type("object", one_key({"sweep": values, **other_forms}), kind)


def one_key(keys: dict[str, Schema]) -> Schema:
    return {**record(keys), "minProperties": 1, "maxProperties": 1}


def record(keys: dict[str, Schema], *required: str) -> Schema:
    return {
        "title": "keys and values",
        "type": "object",
        "properties": keys,
        "required": list(required),
        "additionalProperties": False,
    }


def by_operator(kind: Schema, example: str) -> Schema:
    """Keys that the user chooses."""
    title = f"operators and their values, as in {example}"
    names = {"title": title, "not": {"enum": ["sweep", "pulse"]}}
    return {"title": title, "type": "object", "propertyNames": names, "additionalProperties": kind}


def tagged(tag: str, records: dict[str, Schema]) -> Schema:
    """One of several records, chosen by the value of `tag`."""
    options = [
        {
            "if": {"type": "object", "properties": {tag: {"const": name}}, "required": [tag]},
            "then": {**option, "properties": {tag: {}, **option["properties"]}},
        }
        for name, option in records.items()
    ]
    return {
        "title": f"keys and values, as in {{{tag}: {next(iter(records))}, ...}}",
        "type": "object",
        "properties": {tag: choice(*records)},
        "required": [tag],
        "allOf": options,
    }
