"""The fastest solver for each problem, at equal true error."""

import pandas as pd

from figures.data import Tables
from figures.frontier import ranking


def build(tables: Tables) -> pd.DataFrame:
    return ranking.at_equal_error(tables)
