"""Each point of Fig. 4(b, c): its error relative to TDVP, as in the paper, and its run time."""

import pandas as pd

from figures.claims.quantities import scan_points
from figures.data import Tables


def build(tables: Tables) -> pd.DataFrame:
    return scan_points(tables)
