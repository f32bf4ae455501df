"""One row of the claims table."""

from typing import NamedTuple


class Claim(NamedTuple):
    label: str
    claim: str
    measured: str
    test: str
    verdict: str


def verdict(as_printed: bool, corrected: bool = False) -> str:
    return "holds" if as_printed else "holds with a correction" if corrected else "not reproduced"
