"""Read YAML as people save and type it, keeping the line of every value.

PyYAML only splits the text into events. Its own loader would keep the last of two equal keys, and would
read 1e-3 as text and 010 as 8.
"""

import re
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from csp._harness.files import decoding, events, scalars
from csp._harness.files.scalars import DECIMAL_COMMA

MAX_BYTES = 2_000_000
MAX_NESTING = 20
MAX_VALUES = 200_000
MAX_LIST = 100_000

Key = tuple[str | int, ...]

_PROSE_KEYS = ("name", "description", "title", "labels", "units")
_OPERATOR_VALUES = {"observables", "operator", "kind", "log", "linear"}
_USERS_KEYS = (
    "hamiltonian",
    "jumps",
    "labels",
    "units",
)  # their keys are operators or axes, and not our words
_CURLY_QUOTED = re.compile("[“”„‘’‚«»](.*)[“”‘’«»]", re.DOTALL)
_QUOTED_OR_COMMENT = re.compile(r""""(?:[^"\\]|\\.)*+"?|'[^']*'| #.*""")
_TOO_DEEP = f"values nest deeper than the limit of {MAX_NESTING}"
_SPACE_AFTER_DASH = "an item of a list needs a space after its dash, as in '- n0'"


class Spellings:
    """Known words, found whatever their case, hyphens and spaces, where only one of them can be meant."""

    def __init__(self, words: Iterable[str] = ()) -> None:
        self._words: dict[str, set[str]] = {}
        for word in words:
            self._words.setdefault(self._folded(word), set()).add(word)

    @staticmethod
    def _folded(word: str) -> str:
        return re.sub(r"(?<=\w)[-_ ](?=\w)", "", word.lower())

    def right(self, word: str) -> str:
        known = self._words.get(self._folded(word), set())
        return next(iter(known)) if len(known) == 1 else word


class Document:
    """The `content` of a file, as plain data. Complex numbers stay text, in Python's spelling."""

    def __init__(self, path: Path, keys: Spellings, choices: Spellings) -> None:
        self.path, self._keys, self._choices = path, keys, choices
        self.notes: list[str] = []
        self._lines: dict[Key, int] = {}
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._rows: list[str] = []
        self._rows = self._read()
        try:
            self.content = self._parse()
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error) from None

    def error(self, key: Key, message: str, line: int | None = None) -> ValueError:
        known = (self._lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self._lines)
        line = line or next(known, None)
        if comment := self._foreign_comment():
            key, line, message = (), comment, "a comment starts with #; neither YAML nor JSON has // or /* */"
        name = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:60]}" for part in key)
        place = [f"{self.path}, line {line}" if line else str(self.path), name.lstrip(".")]
        return ValueError(": ".join([*filter(None, place), message]))

    def _foreign_comment(self) -> int | None:
        """The first line with a comment as C has them. It derails what follows, so it is the true fault."""
        prose_indent = None
        for number, row in enumerate(self._rows, 1):
            indent = len(row) - len(row.lstrip(" -"))
            if prose_indent is not None and (indent > prose_indent or not row):
                continue
            is_prose = re.search(rf"(^|[ {{])({'|'.join(_PROSE_KEYS)}):", row, re.IGNORECASE)
            prose_indent = indent if is_prose else None
            if (
                not is_prose
                and "/" in row
                and re.search(r"(^|[\s,{}\]])/[/*]", _QUOTED_OR_COMMENT.sub("", row))
            ):
                return number
        return None

    def _read(self) -> list[str]:
        try:
            with self.path.open("rb") as file:
                raw = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise self.error((), f"cannot be read: {error.strerror}") from None
        if len(raw) > MAX_BYTES:
            raise self.error((), f"the file is larger than the limit of {MAX_BYTES:,} bytes")
        lines, guessed = decoding.decode(raw)
        if guessed:
            note = (
                "this is not UTF-8, so it was read as Windows-1252; if letters look wrong, save it as UTF-8"
            )
            self.notes.append(str(self.error((), note, guessed)))
        # Comments go, and so do the fences of text pasted from a page.
        lines = ["" if re.fullmatch(r"\s*#.*|```\w*", line) else line for line in lines]
        is_json = next(filter(None, lines), "").lstrip().startswith("{")  # where indentation means nothing
        for number, line in enumerate(lines, 1):
            if re.search("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]", line):
                raise self.error((), "this is not plain text; save the file as UTF-8", number)
            if not is_json and re.match(r"[ -]*\t", line):
                key = re.match(r"[\s-]*(\w+):", line)
                message = "YAML does not allow a tab in indentation; use spaces"
                raise self.error((key[1],) if key else (), message, number)
        if is_json:
            lines = list(map(decoding.join_surrogates, lines))
        return [line.replace("\t", " ") for line in lines]

    def _parse(self) -> Any:
        loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
        self._events = events.rejoined(yaml.parse("\n".join(self._rows), loader))
        documents = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (content := self._node(event, ())) is not None:
                documents.append(content)
        if len(documents) != 1:
            raise self.error((), "keep one experiment in a file" if documents else "the file is empty")
        return documents[0]

    def _syntax_error(self, error: Any) -> ValueError:
        if "nesting" in error.problem:  # libyaml reads ahead, and may meet its own limit first
            return self.error((), _TOO_DEEP, error.problem_mark.line + 1)
        opened = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
        marks = filter(None, (error.context_mark, error.problem_mark))
        rows = [row for mark in marks for row in self._rows[mark.line : mark.line + 1]]
        hint = f"; {_SPACE_AFTER_DASH}" if any(re.match(r" *-[^ -]", row) for row in rows) else ""
        return self.error((), f"not valid YAML: {error.problem}{opened}{hint}", error.problem_mark.line + 1)

    def _node(self, event: Any, key: Key) -> Any:
        self._lines.setdefault(key, event.start_mark.line + 1)
        if len(key) > MAX_NESTING:
            raise self.error(key[:1], _TOO_DEEP)
        before = self._values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self.error(key, f"*{event.anchor} refers to no earlier &{event.anchor}")
            value, size = self._anchors[event.anchor]
            if len(key) + _depth(value) > MAX_NESTING:
                raise self.error(key[:1], _TOO_DEEP)
            self._count(size, key)
            return value
        if event.tag:
            raise self.error(key, "YAML tags (text that starts with '!') are not supported")
        self._count(1, key)
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event, key)
        else:
            value = self._list(key) if isinstance(event, yaml.SequenceStartEvent) else self._mapping(key)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _count(self, values: int, key: Key) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise self.error(key[:1], f"the file holds more than the limit of {MAX_VALUES:,} values")

    def _scalar(self, event: Any, key: Key) -> Any:
        if "\ufffd" in event.value:
            raise self.error(key, "this text is in an unknown encoding; save the file as UTF-8")
        if any(part in _PROSE_KEYS for part in key):
            return event.value.strip()
        if key and (merged := events.merged_lines(event, self._rows)):
            for _ in self._events:  # a bracket left open joins lines too, and is the truer cause
                pass
            raise self.error(key, merged[1], merged[0])
        text = _unquoted(event.value)
        if key[-1:] == ("pulse",):  # a file's name
            return text
        if _OPERATOR_VALUES.isdisjoint(key):
            value = scalars.typed(text)
            return self._choices.right(value) if isinstance(value, str) else value
        starts_its_line = not self._rows[event.start_mark.line][: event.start_mark.column].strip()
        if key[-1] == "observables" and starts_its_line and not event.style and text.startswith("-"):
            raise self.error(key, f"{_SPACE_AFTER_DASH}; for a negative one, write [{text[:40]}]")
        return text

    def _list(self, key: Key) -> list[Any]:
        items: list[Any] = []
        words = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            if len(items) == MAX_LIST:
                raise self.error(key, f"the list is longer than the limit of {MAX_LIST:,} values")
            items.append(self._node(event, (*key, len(items))))
            if isinstance(event, yaml.ScalarEvent) and not event.style:
                words.append(event)
        tight = [(left.value, right.value) for left, right in pairwise(words) if events.is_tight(left, right)]
        if pair := scalars.split_number(tight, mixed=len(tight) < len(words) - 1):
            message = f"{pair} could be one value or two; put a space after each comma, and {DECIMAL_COMMA}"
            raise self.error(key, message)
        return items

    def _mapping(self, key: Key) -> dict[str, Any]:
        items: dict[str, Any] = {}
        of_operators = bool(key) and key[-1] in _USERS_KEYS
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(key, "a key must be a plain word", line)
            name = _unquoted(event.value) if of_operators else self._keys.right(_unquoted(event.value))
            if name in items:
                first = self._lines[(*key, name)]
                raise self.error((*key, name), f"duplicate key, first given on line {first}; keep one", line)
            is_operator = of_operators and re.search("[XPnag]_?[0-9]", name, re.IGNORECASE)
            if items and name[:1].isdigit() and not is_operator:  # {J: 0,8} is the keys "J" and "8"
                message = f"found a decimal comma, or a list without its [brackets]; {DECIMAL_COMMA}"
                raise self.error((*key, list(items)[-1]), message, line)
            self._lines[(*key, name)] = line
            items[name] = self._node(next(self._events), (*key, name))
        return self._merged(items.pop("<<"), key) | items if "<<" in items else items

    def _merged(self, bases: Any, key: Key) -> dict[str, Any]:
        """YAML's merge key: `<<: *base`, or `<<: [*first, *second]`, in which the earlier wins."""
        merged: dict[str, Any] = {}
        for base in bases if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise self.error((*key, "<<"), "it takes keys and values, as in <<: *base")
            merged = base | merged
        return merged


def _unquoted(text: str) -> str:
    """Word processors curl quotes, and YAML takes those for part of the text."""
    quoted = _CURLY_QUOTED.fullmatch(text.strip())
    return (quoted[1] if quoted else text).strip()


def _depth(value: Any) -> int:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else None
    return 0 if inner is None else 1 + max(map(_depth, inner), default=0)
