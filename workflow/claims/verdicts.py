"""One row of the claims table."""

from typing import NamedTuple

INCONCLUSIVE = "inconclusive"
MARGIN = 3  # a ratio of times decides only if it is this far from every threshold
_REFUTING_MARGIN = 100  # and refutes only if it misses by more than any load could explain


class Claim(NamedTuple):
    label: str
    claim: str
    measured: str
    test: str
    verdict: str


def verdict(as_printed: bool, corrected: bool = False) -> str:
    return "holds" if as_printed else "holds with a correction" if corrected else "not reproduced"


def timed_verdict(ratio: float, printed: float, corrected: float | None = None) -> str:
    """The verdict on "this ratio of times is at least `printed`", or failing that, at least `corrected`."""
    if ratio >= printed * MARGIN:
        return verdict(True)
    if corrected is not None and corrected * MARGIN <= ratio <= printed / MARGIN:
        return verdict(False, corrected=True)
    if ratio <= (corrected or printed) / _REFUTING_MARGIN:
        return verdict(False)
    return INCONCLUSIVE
