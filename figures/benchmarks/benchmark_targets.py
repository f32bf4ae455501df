"""Each speed, memory and accuracy target beside the figure measured."""

from math import inf

import pandas as pd

from csp._harness.results.layout import read_plan
from figures.data import Tables


def build(tables: Tables) -> pd.DataFrame:
    """Every measurement of the study whose rows have a `quantity` is in the table."""
    measured = [tables.read(name) for name in read_plan(tables.folder)["measurements"]]
    targets = [table for table in measured if "quantity" in table]
    return judged(pd.concat([*targets, _certificate(tables)], ignore_index=True))


def judged(rows: pd.DataFrame) -> pd.DataFrame:
    """A figure that is nan misses its target."""
    table = rows.reindex(columns=["quantity", "measured", "at_least", "at_most"])
    met = table["measured"].between(table["at_least"].fillna(-inf), table["at_most"].fillna(inf))
    has_target = table[["at_least", "at_most"]].notna().any(axis=1)
    return table.assign(result=met.map({True: "met", False: "missed"}).where(has_target, ""))


def _certificate(tables: Tables) -> pd.DataFrame:
    certificate = tables.read("certificate")
    ratio = certificate["error_bound"] / certificate["true_error"]
    rows = [
        {"quantity": "random circuits: smallest bound / true error", "measured": ratio.min(), "at_least": 1}
    ]
    for signs, ratios in ratio[certificate["true_error"] > 1e-5].groupby(certificate["signs"]):
        name = f"random circuits, Kerr angles of {signs} sign, errors above 1e-5: bound / true error"
        rows.append({"quantity": f"{name}, largest", "measured": ratios.max(), "at_most": 10})
        rows.append({"quantity": f"{name}, share of points above 10", "measured": (ratios > 10).mean()})
    return pd.DataFrame(rows)
