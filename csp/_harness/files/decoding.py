"""From the bytes that an editor saved to the lines of a file."""

import codecs
import json
import re
import unicodedata

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # how Python keeps a byte that is not UTF-8

_SOFT_BREAKS = "\x0b\x0c\x85\u2028\u2029"  # they come with pasted text, and editors count no line for them


def decode(raw: bytes) -> tuple[list[str], int | None]:
    """The lines, and the number of the first whose content had to be taken as Windows-1252."""
    encoding = _encoding(raw)
    text = raw.decode(encoding, errors="surrogateescape" if encoding == "utf-8" else "replace")
    text = text.rstrip("\x1a")
    lines = re.split("\r\n?|\n" if re.search("[\r\n]", text.rstrip()) else f"[\r\n{_SOFT_BREAKS}]", text)
    without_comments = (re.split(r"(?:^|\s)#", line)[0] for line in lines)
    guessed = (number for number, line in enumerate(without_comments, 1) if _STRAY_BYTE.search(line))
    return [_tidy(line) for line in lines], next(guessed, None)


def join_surrogates(line: str) -> str:
    """JSON escapes a rare letter as two halves, which YAML refuses."""
    pair = r"(?<!\\)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}"
    return re.sub(pair, lambda halves: json.loads(f'"{halves[0]}"'), line, flags=re.IGNORECASE)


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    if 0 in raw[:2]:  # UTF-16 without a mark: the first character is ASCII
        return "utf-16-le" if raw[0] else "utf-16-be"
    return "utf-8"


def _tidy(line: str) -> str:
    if line.isascii() and line.isprintable():
        return line.rstrip()
    line = _STRAY_BYTE.sub(_as_windows_1252, line)
    line = unicodedata.normalize("NFC", line)
    line = re.sub("[\ufeff\u200b]", "", line)  # marks with no width
    return re.sub(
        f"[\u00a0\u2000-\u200a\u202f\u3000{_SOFT_BREAKS}]", " ", line
    ).rstrip()  # other kinds of space


def _as_windows_1252(stray: re.Match) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
