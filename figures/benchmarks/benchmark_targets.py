"""Each speed, memory and accuracy target beside the figure measured."""

import pandas as pd

from figures.data import Tables

_MEASUREMENTS = (
    *("device_accuracy", "device_speed", "readout_speed", "variational_speed", "variational_accuracy"),
    *("certified_fock", "sweep_speed"),
)


def build(tables: Tables) -> pd.DataFrame:
    certificate = tables.read("certificate")
    ratio = certificate["error_bound"] / certificate["true_error"]
    rows = [
        {"quantity": "random circuits: smallest bound / true error", "measured": ratio.min(), "at_least": 1}
    ]
    for signs, ratios in ratio[certificate["true_error"] > 1e-5].groupby(certificate["signs"]):
        name = f"random circuits, Kerr angles of {signs} sign, errors above 1e-5: bound / true error"
        rows.append({"quantity": f"{name}, largest", "measured": ratios.max(), "at_most": 10})
        rows.append({"quantity": f"{name}, share of points above 10", "measured": (ratios > 10).mean()})
    measured = [tables.read(name) for name in _MEASUREMENTS]
    table = pd.concat([*measured, pd.DataFrame(rows)], ignore_index=True)
    met = (table["measured"] >= table["at_least"]) | (table["measured"] <= table["at_most"])
    has_target = table[["at_least", "at_most"]].notna().any(axis=1)
    table["result"] = met.map({True: "met", False: "missed"}).where(has_target, "")
    return table[["quantity", "measured", "at_least", "at_most", "result"]]
