"""Published values and closed forms, ours with its error, and the verdict."""

from typing import Any

import numpy as np
import pandas as pd

from figures.data import Tables

_ROUNDING = 1e-12  # of a value
_UNSTATED = 0.01  # of a value: how far off a source that gives no error may be


def build(tables: Tables) -> pd.DataFrame:
    rows = pd.concat([tables.read("published"), tables.read("closed_forms")])
    return pd.DataFrame(map(judged, rows.itertuples()))


def judged(row: Any) -> dict[str, str]:
    gap, size = abs(row.ours - row.theirs), abs(row.theirs)
    if not row.error < size:
        verdict = "no answer: csp warns that it has no correct digit"
    elif gap <= row.error + np.nan_to_num(row.their_error) + _ROUNDING * size:
        verdict = "agrees"
    elif np.isnan(row.their_error) and gap <= _UNSTATED * size:
        verdict = f"within {gap / size:.2%}; the source gives no error"
    else:
        verdict = "disagrees"
    return {
        "source": row.source,
        "quantity": row.what,
        "their value": _with_error(row.theirs, row.their_error),
        "ours": _with_error(row.ours, row.error),
        "difference": f"{gap:.0e}",
        "verdict": verdict,
    }


def _with_error(value: float, error: float) -> str:
    return f"{value:.10g}" + f" ± {error:.0e}" * bool(error > 0)
