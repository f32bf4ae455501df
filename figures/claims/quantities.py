"""The paper's printed figures, and the derived numbers that both a claim and a figure use."""

import numpy as np
import pandas as pd

from figures.data import Tables, select

PAPER_SECONDS = {"fock": (1775.7, 0.046), "finite_fourier": (0.2, 0.284)}
FIG3_OBSERVABLES = ["X0", "X0*X1", "X0*P0 + P0*X0"]
SCAN_OBSERVABLES = ("X0^2", "X0*X1")
PAPER_EXPONENTS = {
    "evolution": {"N": 1, "m": 2},
    "expectation": {"N": 2, "m": 1},
    "sampling": {"N": 1, "m": 1},
    "metropolis": {"N": 1, "m": 1},
}


def exponent(x: pd.Series, y: pd.Series) -> float:
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])


def fitted(scaling: pd.DataFrame, task: str, variable: str, column: str) -> float:
    """The exponent over the three largest sizes, where fixed costs hide the growth least."""
    rows = select(scaling, task=task, variable=variable).dropna(subset=column).nlargest(3, "size")
    return exponent(rows["size"], rows[column])


def amplitude(tables: Tables, which: str) -> pd.Series:
    run = tables.run("three_mode", "finite_fourier")["run"]
    rows = tables.read("diagnostics", experiment="three_mode", run=run, quantity=f"amplitude_{which}")
    return rows.set_index("time")["value"]


def scan_points(tables: Tables) -> pd.DataFrame:
    """Each point of Fig. 4(b, c): its error relative to TDVP, as in the paper, and its run time."""
    runs = tables.runs(experiment="six_mode_scan", solver="finite_fourier").set_index("run")
    values = tables.read("observables", experiment="six_mode_scan").set_index("run")
    table = runs[["M", "max_branches"]].astype(int).rename(columns={"max_branches": "S"})
    for observable in SCAN_OBSERVABLES:
        tdvp = tables.curve("six_mode", "tdvp", observable)["value"].iloc[-1]
        table[f"rel_error {observable}"] = (select(values, observable=observable)["value"] / tdvp - 1).abs()
    return table.join(runs[["evolve_seconds", "readout_seconds"]]).reset_index(drop=True)
