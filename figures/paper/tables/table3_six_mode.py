"""Table III: parameters of the six-mode benchmark."""

import pandas as pd

from figures.data import Tables
from figures.paper.tables.parameters import parameter_table


def build(tables: Tables) -> pd.DataFrame:
    tdvp = tables.run("six_mode", "tdvp")
    settings = {"Local cutoff n_max": tdvp["n_max"], "Largest bond dimension": tdvp["bond_dimension"]}
    return parameter_table(tables, "six_mode", settings)
