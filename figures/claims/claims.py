"""The paper's claims, each with a measurement and a verdict computed from it."""

import pandas as pd

from figures.claims import numerical as claims_numerical
from figures.claims import theorems as claims_theorems
from figures.data import Tables


def build(tables: Tables) -> pd.DataFrame:
    return pd.DataFrame([*claims_theorems.claims(tables), *claims_numerical.claims(tables)])
