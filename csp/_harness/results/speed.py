"""Summarise a job's timings, and judge whether a solver became slower.

A shared or throttled machine changes pace by tens of per cent within seconds. So each repeat also times a
fixed piece of work, which takes most of that drift out of a ratio and shows how far to trust the rest.
"""

from collections.abc import Iterator
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

PARTS = ("evolve", "readout")
COLUMNS = [f"{part}_{end}" for part in PARTS for end in ("low", "high", "pace")] + ["pace_low", "pace_high"]
SLOWER = 1.1
_MOST_DRIFT = 1.6  # what an unsteady pace may excuse; never a factor of two
_FOLLOWS_PACE = 0.7  # solvers' times follow the fixed work's to about this power


def summary(timings: dict[str, list[float]]) -> dict[str, float]:
    """Median seconds; the quartiles over the median once the pace is divided out; and the pace itself."""
    row = {f"{part}_seconds": median(timings[part]) for part in (*PARTS, "one_observable")}
    if len(timings["pace"]) == 1:  # the usual point of a sweep; quantiles would cost more than all the rest
        (pace,) = timings["pace"]
        row |= {f"{part}_{end}": 1.0 for part in PARTS for end in ("low", "high")}
        return (
            row
            | {f"{part}_pace": pace**_FOLLOWS_PACE for part in PARTS}
            | {"pace_low": pace, "pace_high": pace}
        )
    for part in PARTS:
        paced = np.array(timings[part]) / np.array(timings["pace"]) ** _FOLLOWS_PACE
        low, middle, high = np.quantile(paced, [0.25, 0.5, 0.75])
        row |= {f"{part}_low": low / middle, f"{part}_high": high / middle}
        row[f"{part}_pace"] = row[f"{part}_seconds"] / middle
    return row | dict(zip(("pace_low", "pace_high"), np.quantile(timings["pace"], [0.1, 0.9]), strict=True))


def drift(*folders: pd.DataFrame) -> float:
    """The factor by which the machine's pace varied during either folder's runs."""
    ranges = [runs["pace_high"].max() / runs["pace_low"].min() for runs in folders]
    return min(_MOST_DRIFT, float(np.nanmax([1, *ranges])))


def changes(
    old: Any, old_reference: Any, new: Any, new_reference: Any, unsteady: float
) -> Iterator[tuple[str, str]]:
    """Verdict and message for each part of a run whose time over its reference's has changed."""
    for part in PARTS:
        before, old_paced, old_low, old_high = _ratio(old, old_reference, part)
        after, new_paced, new_low, new_high = _ratio(new, new_reference, part)
        message = f"{part} time over the reference's was {before:.3g} and is {after:.3g}"
        if np.isnan(old_paced + new_paced):
            yield "regression", f"its {part} time is missing"
        elif part == "readout" and all(r.readout_seconds < 0.1 * r.evolve_seconds for r in (old, new)):
            continue  # too short to time well, or to matter
        elif after > SLOWER * before and new_paced / old_paced > max(unsteady, old_high / new_low):
            yield "regression", f"{message}: {after / before:.2f} times slower"
        elif before > SLOWER * after and old_paced / new_paced > max(unsteady, new_high / old_low):
            yield "note", f"{message}: {before / after:.2f} times faster"
        elif after > SLOWER * before:
            yield "note", f"{message}, which is within the spread of the timings"


def _ratio(run: Any, reference: Any, part: str) -> tuple[float, float, float, float]:
    """Time over the reference's; the same at equal pace; and the factors to the ends of its spread."""
    seconds, low, high, pace = (getattr(run, f"{part}_{end}") for end in ("seconds", "low", "high", "pace"))
    ratio = seconds / reference.evolve_seconds
    paced = ratio * reference.evolve_pace / pace
    return ratio, paced, low / reference.evolve_high, high / reference.evolve_low
