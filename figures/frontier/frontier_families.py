"""The families of problem in which a coherent-sum method is the fastest."""

import pandas as pd

from figures.data import Tables
from figures.frontier import ranking


def build(tables: Tables) -> pd.DataFrame:
    return ranking.families(tables)
