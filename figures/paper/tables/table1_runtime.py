"""Table I: run times for the three-mode benchmark, beside those that the paper prints."""

import pandas as pd

from figures.claims.quantities import PAPER_SECONDS
from figures.data import Tables


def build(tables: Tables) -> pd.DataFrame:
    table: dict[str, list] = {"Task": ["Evolution", "Observable"]}
    for solver, name in (("fock", "Fock"), ("finite_fourier", "Coherent")):
        run = tables.run("three_mode", solver)
        table[f"{name}, here (s)"] = [
            float(f"{run[f'{part}_seconds']:.3g}") for part in ("evolve", "one_observable")
        ]
        table[f"{name}, paper (s)"] = [f"{seconds:g}" for seconds in PAPER_SECONDS[solver]]
    return pd.DataFrame(table)
