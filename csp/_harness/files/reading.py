"""Read YAML as people save and type it, keeping the line of every value.

PyYAML only splits the text into events. Its own loader would keep the last of two equal keys, and would
read 1e-3 as text and 010 as 8.
"""

import codecs
import math
import re
import unicodedata
from pathlib import Path
from typing import Any

import yaml

MAX_BYTES = 2_000_000
MAX_NESTING = 20
MAX_VALUES = 200_000

Key = tuple[str | int, ...]

_DIGITS = r"(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
COMPLEX = rf"\(?([+-]?{_DIGITS} *(?=[+-]))?([+-]?) *({_DIGITS})? *\*? *[ij]\)?"
REAL = rf"[+-]?{_DIGITS}"
PI_MULTIPLE = rf"([+-]?)(?:({_DIGITS}) *\*? *)?(?:pi|π)(?: */ *({_DIGITS}))?"
_WORDS = {"": None, "~": None, "null": None, "none": None}
_WORDS_OF_TRUTH = {"true": True, "yes": True, "false": False, "no": False}
_TEXT_KEYS = ("name", "description", "observables")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TOO_DEEP = f"values nest deeper than the limit of {MAX_NESTING}"
DECIMAL_COMMA = "write numbers with a decimal point and without separators, as in 0.8 or 10000"


class Document:
    """The `content` of a file, as plain data. Complex numbers stay text, in Python's spelling."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes: list[str] = []
        self._lines: dict[Key, int] = {}
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._text = self._read()
        try:
            self.content = self._parse()
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error) from None

    def error(self, key: Key, message: str, line: int | None = None) -> ValueError:
        known = (self._lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self._lines)
        line = line or next(known, None)
        name = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:60]}" for part in key)
        place = [f"{self.path}, line {line}" if line else str(self.path), name.lstrip(".")]
        return ValueError(": ".join([*filter(None, place), message]))

    def _read(self) -> str:
        try:
            with self.path.open("rb") as file:
                raw = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise self.error((), f"cannot be read: {error.strerror}") from None
        if len(raw) > MAX_BYTES:
            raise self.error((), f"the file is larger than the limit of {MAX_BYTES:,} bytes")
        text = unicodedata.normalize("NFC", raw.decode(_encoding(raw), errors="replace"))
        text = re.sub("[\u00a0\u2009\u202f]", " ", re.sub("[\ufeff\u200b]", "", text)).rstrip("\x1a")
        lines = [line.rstrip() for line in re.split("\r\n?|\n", text)]
        for number, line in enumerate(lines, 1):
            if re.search("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]", line):
                raise self.error((), "this is not plain text; save the file as UTF-8", number)
            if line.lstrip().startswith("#") or re.fullmatch(r"```\w*", line):  # or a fence, from pasted text
                lines[number - 1] = ""
            elif "\t" in (code := line.split("#")[0].rstrip()):
                key = re.match(r"[\s-]*(\w+):", code)
                raise self.error((key[1],) if key else (), "YAML does not allow a tab; use spaces", number)
        return "\n".join(lines)

    def _parse(self) -> Any:
        self._events = yaml.parse(self._text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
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
        return self.error((), f"not valid YAML: {error.problem}{opened}", error.problem_mark.line + 1)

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
            value = self._scalar(event.value, key)
        else:
            value = self._list(key) if isinstance(event, yaml.SequenceStartEvent) else self._mapping(key)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _count(self, values: int, key: Key) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise self.error(key[:1], f"the file holds more than the limit of {MAX_VALUES:,} values")

    def _scalar(self, text: str, key: Key) -> Any:
        if "\ufffd" in text:
            raise self.error(key, "this text is in an unknown encoding; save the file as UTF-8")
        if any(part in _TEXT_KEYS for part in key):
            return text.strip()
        return _typed(text.strip().replace("\N{MINUS SIGN}", "-"))

    def _list(self, key: Key) -> list[Any]:
        items: list[Any] = []
        scalars = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.append(self._node(event, (*key, len(items))))
            if isinstance(event, yaml.ScalarEvent):
                scalars.append(event)
        if pair := _split_number(scalars):
            message = f"{pair} could be one number or two; put a space after each comma, and {DECIMAL_COMMA}"
            raise self.error(key, message)
        return items

    def _mapping(self, key: Key) -> dict[str, Any]:
        items: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(key, "a key must be a plain word", line)
            if (name := event.value) in items:
                first = self._lines[(*key, name)]
                raise self.error((*key, name), f"duplicate key, first given on line {first}; keep one", line)
            if items and name[:1].isdigit():  # {J: 0,8} is the keys "J" and "8"
                raise self.error((*key, list(items)[-1]), f"found a decimal comma; {DECIMAL_COMMA}", line)
            self._lines[(*key, name)] = line
            items[name] = self._node(next(self._events), (*key, name))
        return items


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    if 0 in raw[:2]:  # UTF-16 without a mark: the first character is ASCII
        return "utf-16-le" if raw[0] else "utf-16-be"
    return "utf-8"


def _depth(value: Any) -> int:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else None
    return 0 if inner is None else 1 + max(map(_depth, inner), default=0)


def _split_number(scalars: list[Any]) -> str | None:
    """[1,2,3] is three numbers, but [0,5, 1,5] and [0,001] were probably meant otherwise."""
    pairs = list(zip(scalars, scalars[1:], strict=False))
    tight = [(a.value, b.value) for a, b in pairs if b.start_mark.index == a.end_mark.index + 1]
    for left, right in tight:
        looks_split = re.search(r"(^|[+ -])[0-9]+$", left) and re.match(r"[0-9]+(?![.0-9])", right)
        if looks_split and (len(tight) < len(pairs) or re.match("0[0-9]", right)):
            return f"{left},{right}"
    return None


def _typed(text: str) -> Any:
    """A number, truth value or None where the text is one; otherwise the text."""
    if (word := text.lower()) in _WORDS or word in _WORDS_OF_TRUTH:
        return _WORDS_OF_TRUTH.get(word)
    try:
        value = _number(word) if len(word) < 100 else None
    except (ValueError, ZeroDivisionError):
        return text
    if value is None or not math.isfinite(value.real + value.imag):
        return text
    # 10.000 stays a float, and so is no count: it may mean ten thousand.
    return value.real if re.fullmatch(r"[0-9]+\.000", word) else stored(value)


def stored(value: complex) -> int | float | str:
    """The one spelling of a number in plain data: whole if it can be, and text if it is complex."""
    if value.imag:
        return f"{value.real!r}{value.imag:+}j"
    return int(value.real) if value.real.is_integer() and abs(value.real) < 2**53 else value.real


def _number(word: str) -> complex | None:
    if re.fullmatch(REAL, word):
        return complex(float(word))
    if match := re.fullmatch(PI_MULTIPLE, word):
        return complex(float(match[1] + (match[2] or "1")) * math.pi / float(match[3] or 1))
    if match := re.fullmatch(COMPLEX, word):
        return complex(float(match[1] or 0), float(match[2] + (match[3] or "1")))
    return None
