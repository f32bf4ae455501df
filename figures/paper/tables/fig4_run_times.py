"""Each point of Fig. 4(b, c): its error relative to TDVP, as in the paper, and its run time."""

import pandas as pd

from figures.data import Tables, select

OBSERVABLES = ("X0^2", "X0*X1")


def build(tables: Tables) -> pd.DataFrame:
    runs = tables.runs(experiment="six_mode_scan", solver="finite_fourier").set_index("run")
    values = tables.read("observables", experiment="six_mode_scan").set_index("run")
    table = runs[["M", "max_branches"]].astype(int).rename(columns={"max_branches": "S"})
    for observable in OBSERVABLES:
        tdvp = tables.curve("six_mode", "tdvp", observable)["value"].iloc[-1]
        table[f"rel_error {observable}"] = (select(values, observable=observable)["value"] / tdvp - 1).abs()
    return table.join(runs[["evolve_seconds", "readout_seconds"]]).reset_index(drop=True)
