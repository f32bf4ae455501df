"""Table II: parameters of the three-mode benchmark."""

import pandas as pd

from figures.data import Tables
from figures.paper.tables.parameters import parameter_table


def build(tables: Tables) -> pd.DataFrame:
    return parameter_table(
        tables, "three_mode", {"Fock levels per mode": tables.run("three_mode", "fock")["cutoff"]}
    )
