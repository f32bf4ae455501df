"""The paper's claims, each with a measurement and a verdict computed from it."""

import pandas as pd

from figures.data import Tables
from workflow.claims import numerical as claims_numerical
from workflow.claims import theorems as claims_theorems


def build(tables: Tables) -> pd.DataFrame:
    return pd.DataFrame([*claims_theorems.claims(tables), *claims_numerical.claims(tables)])
