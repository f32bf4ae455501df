import numpy as np
import pandas as pd

from csp._harness.results.tables import read_table, write_table


def test_every_digit_survives_a_table(tmp_path):
    values = np.random.default_rng(0).random(100)
    write_table(pd.DataFrame({"value": values}), tmp_path / "table.csv")
    assert list(read_table(tmp_path / "table.csv")["value"]) == list(values)
