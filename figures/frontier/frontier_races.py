"""The seconds behind the picture of auto and its rivals."""

import pandas as pd

from figures.data import Tables
from figures.frontier.races import races


def build(tables: Tables) -> pd.DataFrame:
    rows = races(tables)
    cells = rows["seconds"].map("{:.3g}".format)
    rows = rows.assign(cell=cells.where(rows["finished"], "not in " + cells))
    table = rows.pivot_table("cell", ["question", "problem"], "who", aggfunc="first", sort=False)
    return table.rename_axis(columns=None).reset_index()
