"""Where YAML splits or joins values against the intent of whoever typed them."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import yaml

_MOST_PIECES = 400  # more than any tuple of legal length has


def rejoined(events: Iterator[Any]) -> Iterator[Any]:
    """Inside [...] or {...}, YAML splits g2(0, 1) and (0, 1) at the comma. Put the pieces together again."""
    held: list[Any] = []  # from a value that leaves a bracket open
    open_brackets = 0
    containers: list[Any] = []
    for event in events:
        in_flow = containers and containers[-1].flow_style and _is_plain(event)
        # In a mapping, each further piece comes as a key with an empty value.
        stride = 2 if in_flow and isinstance(containers[-1], yaml.MappingStartEvent) else 1
        of_a_key = stride == 2 and len(held) > 1 and not held[1].value
        is_unrelated = stride == 2 and len(held) % 2 == of_a_key and event.value
        if not in_flow or is_unrelated or len(held) > _MOST_PIECES:
            yield from held  # the bracket is never closed
            held, open_brackets = [], 0
        opened = event.value.count("(") - event.value.count(")") if in_flow else 0
        if held or opened > 0:
            held.append(event)
            open_brackets += opened
            if open_brackets <= 0 and (len(held) - 1) % stride == 0:
                yield _joined([held[0], *held[1 + of_a_key :: stride]])
                held, open_brackets = [], 0
            continue
        if isinstance(event, yaml.CollectionStartEvent):
            containers.append(event)
        elif isinstance(event, yaml.CollectionEndEvent):
            containers.pop()
        yield event


def _is_plain(event: Any) -> bool:
    return isinstance(event, yaml.ScalarEvent) and not event.style


def _joined(pieces: list[Any]) -> Any:
    first, last = pieces[0], pieces[-1]
    rest = (("," if is_tight(left, right) else ", ") + right.value for left, right in pairwise(pieces))
    text = first.value + "".join(rest)
    return yaml.ScalarEvent(first.anchor, first.tag, first.implicit, text, first.start_mark, last.end_mark)


def is_tight(left: Any, right: Any) -> bool:
    """Whether a comma alone stands between two values."""
    return right.start_mark.index == left.end_mark.index + 1


def merged_lines(event: Any, lines: list[str]) -> tuple[int, str] | None:
    """The line at which YAML ran two values into one, and what to do about it.

    A value may go on over lines, if an operator shows that it does. A leading minus does not show it,
    since that is how an item of a list starts.
    """
    first, last = event.start_mark, event.end_mark
    if event.style in ("'", '"') or first.line == last.line:
        return None
    rows = [*lines[first.line : last.line], "".join(lines[last.line : last.line + 1])[: last.column]]
    if event.style:  # the | or > that opens a block of text
        rows[0] = ""
    filled = [(number, row.strip()) for number, row in enumerate(rows, first.line + 1) if row.strip()]
    for (_, above), (number, below) in pairwise(filled):
        marks_a_sum = "[-+*/^),]" if event.style else "[+*/^),]"
        if not (above[-1] in "-+*/^(," or re.match(marks_a_sum, below)):
            return number, (
                f"{below[:40]!r} would join the line above as one value. Start each item of a list "
                "with '- ', all at one indentation; to continue a value, end the line with its operator"
            )
    return None
