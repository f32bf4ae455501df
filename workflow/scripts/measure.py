"""measure NAME[:FUNCTION] [TABLE]: run one module of workflow/measurements, and print its rows."""

import sys
from importlib import import_module
from pathlib import Path

import pandas as pd

from csp._harness.results.tables import write_table

if __name__ == "__main__":
    name, _, function = sys.argv[1].partition(":")
    rows = []
    for row in getattr(import_module(f"workflow.measurements.{name}"), function or "measure")():
        print(", ".join(f"{column} = {value}" for column, value in row.items()), flush=True)
        rows.append(row)
    if len(sys.argv) > 2:
        write_table(pd.DataFrame(rows), Path(sys.argv[2]))
