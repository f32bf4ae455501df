"""Read a pulse from a table as a spreadsheet saves it: time and value, or time, real and imaginary part."""

import csv
import re
from pathlib import Path
from typing import Any

from csp._harness.files import decoding, scalars
from csp._harness.files.problem import BadValue, blame
from csp._harness.files.reading import MAX_LIST, Key

MAX_BYTES = 10_000_000  # of all the pulse files of one experiment

Row = tuple[int, list[str]]  # a line's number, and its cells

_COLUMNS = "a pulse has two columns (time, value) or three (time, real part, imaginary part)"
_COMMA_DECIMAL = re.compile(r"[-+]?[0-9]*,[0-9]+([eE][-+]?[0-9]+)?")
_ERROR_CELL = "#(?:N/A|[A-Z/0]+[!?])"  # as a spreadsheet writes it; no comment
_HEADINGS = {
    "time": re.compile(r"(t|times?|zeit|temps)(?![a-z])", re.IGNORECASE),
    "imaginary": re.compile(r"(?<![a-z])(im|imag|imaginary)(?![a-z])", re.IGNORECASE),
    "polar": re.compile(r"(?<![a-z])(phase|phi|angle|arg|φ)(?![a-z])", re.IGNORECASE),
}


class PulseFile(dict):
    """The times and values, and the `name` that stands for them in the name of a run."""

    name: str


def read_all(content: Any, folder: Path) -> None:
    """Put the samples in place of each {pulse: FILE}, so that a job depends on them and not on the name."""
    read: dict[str, PulseFile] = {}
    room = MAX_BYTES
    for key, holder in _holders(content, ()):
        if (name := holder["pulse"]) not in read:
            with blame(*key):
                raw = _bytes(folder, name, room)
                room -= len(raw)
                try:
                    read[name] = _samples(decoding.decode(raw)[0])
                except BadValue as error:
                    raise ValueError(f"{name}{''.join(f', line {n}' for n in error.key)}: {error}") from None
            read[name].name = name
        holder["pulse"] = read[name]


def _holders(value: Any, key: Key) -> list[tuple[Key, dict]]:
    """Each {pulse: FILE} with its place. One that an anchor repeats is listed once."""
    if isinstance(value, dict) and isinstance(value.get("pulse"), str):
        return [(key, value)]
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    found = (
        each for part, item in items if isinstance(item, dict | list) for each in _holders(item, (*key, part))
    )
    return list({id(holder): (place, holder) for place, holder in found}.values())


def _bytes(folder: Path, name: str, room: int) -> bytes:
    paths = [folder / Path(spelling).expanduser() for spelling in (name, name.replace("\\", "/"))]
    try:
        if not (path := next(filter(Path.is_file, paths), None)):
            raise ValueError(
                f"there is no file {paths[0]}; a pulse's path starts at the experiment file's folder"
            )
        with path.open("rb") as file:
            raw = file.read(room + 1)
    except OSError as error:
        raise ValueError(f"{name} cannot be read: {error.strerror}") from None
    if len(raw) > room:
        raise ValueError(f"with {name}, the pulse files pass the limit of {MAX_BYTES:,} bytes")
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x93NUMPY")):
        raise ValueError(f"{name} is not text; save it as CSV")
    return raw


def _samples(lines: list[str]) -> PulseFile:
    rows = _rows(lines)
    start = next((index for index, (_, cells) in enumerate(rows) if _is_data(cells)), None)
    if start is None:
        raise BadValue((), f"found no row of numbers; {_COLUMNS}")
    while start and _has_faulty_time(rows[start - 1][1], rows[start][1]):
        start -= 1
    heading, body = rows[start - 1] if start else (0, []), rows[start:]
    if len(body) > MAX_LIST:
        raise BadValue((), f"it has more than the limit of {MAX_LIST:,} rows")
    used = sorted({column for _, cells in body for column, cell in enumerate(cells) if cell})
    _check_decimal_marks(body)
    columns = _ordered(used, heading, body)
    times, *parts = ([_number(row, column) for row in body] for column in columns)
    for (line, _), time, before, *others in zip(body, times, times[:1] + times, *parts, strict=False):
        if time.imag or (len(others) > 1 and any(part.imag for part in others)):
            raise BadValue((line,), f"only the second of two columns may be complex; {_COLUMNS}")
        if time.real < before.real:
            raise BadValue(
                (line,), f"the times must be sorted, but {before.real:g} is followed by {time.real:g}"
            )
    values = parts[0] if len(parts) == 1 else [x + 1j * y for x, y in zip(*parts, strict=True)]
    return PulseFile(times=list(map(scalars.stored, times)), values=list(map(scalars.stored, values)))


def _rows(lines: list[str]) -> list[Row]:
    """Those that hold anything. A comment may be NumPy's heading, so one above all numbers is kept."""
    separator = _separator(lines)
    rows: list[Row] = []
    for number, line in enumerate(lines, 1):
        comment = re.match(rf"\s*(?!{_ERROR_CELL})([#%]|```\w*)\s*", line)
        text = f"{line[comment.end() :]}" if comment else re.split(f"(?!{_ERROR_CELL})#", line)[0]
        try:
            cells = (
                text.split()
                if separator == " "
                else next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
            )
        except csv.Error as error:
            raise BadValue((number,), f"this is not a row of a table: {error}") from None
        cells = [cell.strip().strip("'\"") for cell in cells]
        if any(cells) and not (comment and (_is_data(cells) or (rows and _is_data(rows[-1][1])))):
            rows.append((number, cells))
    return rows


def _separator(lines: list[str]) -> str:
    """By the rows in the middle, far from any title. Between spaces, a comma is a decimal one."""
    numeric = [line.strip() for line in lines if re.match(r"""[\s,;|"']*[-+−]?[.,]?[0-9]""", line)]
    sample = numeric[max(0, len(numeric) // 2 - 2) :][:5]
    spaced = [
        re.fullmatch(r"[^\s,;|]*(,[0-9][^\s,;|]*)?( +[^\s,;|]+(,[0-9][^\s,;|]*)?)+", line) for line in sample
    ]
    if 2 * sum(map(bool, spaced)) > len(sample):
        return " "
    return next((mark for mark in ";\t|" if 2 * sum(mark in line for line in sample) > len(sample)), ",")


def _is_data(cells: list[str]) -> bool:
    """A row that starts with a number is never passed over as a title, so a fault in it is not lost."""
    return _value(next(filter(None, cells), "")) is not None


def _has_faulty_time(cells: list[str], below: list[str]) -> bool:
    """Whether the row above the first good one is data too, and no heading."""
    others = [_value(cell) for cell in cells[1:] if cell]
    return len(cells) == len(below) and bool(others) and None not in others


def _check_decimal_marks(body: list[Row]) -> None:
    """Beside 0,5, the cell 1.000 may mean a thousand; and beside 0.5, so may 1,000."""
    commas = [(line, cell) for line, cells in body for cell in cells if _COMMA_DECIMAL.fullmatch(cell)]
    points = [(line, cell) for line, cells in body for cell in cells if "." in cell]
    if commas and points:
        line, cell = min(commas, points, key=len)[0]
        raise BadValue(
            (line,), f"{cell[:30]!r}: the file mixes decimal points and commas; {scalars.DECIMAL_COMMA}"
        )
    if commas and all(re.fullmatch("[-+]?[1-9][0-9]{0,2},[0-9]{3}", cell) for _, cell in commas):
        line, cell = commas[0]
        raise BadValue((line,), f"{cell!r} has two readings; {scalars.DECIMAL_COMMA}")


def _ordered(used: list[int], heading: Row, body: list[Row]) -> list[int]:
    """The columns of the time, the real part and any imaginary part. A heading may reorder them."""
    line, cells = heading
    names = dict(enumerate(cells)) if len(cells) > used[-1] else {}
    named = {
        kind: [c for c in used if pattern.search(names.get(c, ""))] for kind, pattern in _HEADINGS.items()
    }
    named["time"] = [column for column in used if _HEADINGS["time"].match(names.get(column, ""))]
    if len(used) > 2 and names.get(used[0], "?").lower() in ("", "index", "n", "no", "row", "sample"):
        used = used[1:]  # the row numbers, as pandas writes them
    if len(used) not in (2, 3):
        widest = max(body, key=lambda row: sum(map(bool, row[1])))[0]
        hint = f"; {scalars.DECIMAL_COMMA}" * (len(used) > 3)
        raise BadValue((widest,), f"found {len(used)} column(s), but {_COLUMNS}{hint}")
    if len(used) == 3 and named["polar"] and not re.search("in.?phase", names[named["polar"][0]].lower()):
        raise BadValue((line,), f"{names[named['polar'][0]]!r} looks like a phase, but {_COLUMNS}")
    if len(used) == 3 and sum(map(bool, cells)) == 2 and len(cells) == 2:
        raise BadValue(
            (body[0][0],), f"the heading has two columns and the rows three; {scalars.DECIMAL_COMMA}"
        )
    return sorted(used, key=lambda column: (column not in named["time"], column in named["imaginary"]))


def _value(cell: str) -> complex | None:
    value = scalars.typed(cell.replace(",", ".") if _COMMA_DECIMAL.fullmatch(cell) else cell)
    if type(value) in (int, float) or (isinstance(value, str) and scalars.is_complex(value)):
        return complex(value) if any(map(str.isdigit, cell)) else None  # the heading I is no number
    return None


def _number(row: Row, column: int) -> complex:
    line, cells = row
    cell = cells[column] if column < len(cells) else ""
    # As arithmetic, a date, a range or an accountant's negative (0.5) would pass for another number.
    if (value := _value(cell)) is None or re.fullmatch(r"[0-9]+([-/][0-9]+)+|\([0-9.,]+\)", cell):
        found = f"{cell[:30]!r} is not a number" if cell else "the cell is empty"
        raise BadValue((line,), f"column {column + 1}: {found}{scalars.unit_hint(cell)}")
    return value
