"""measure NAME TABLE: run one module of workflow/measurements."""

import sys
from importlib import import_module
from pathlib import Path

import pandas as pd

from csp._harness.results.tables import write_table

if __name__ == "__main__":
    rows = import_module(f"workflow.measurements.{sys.argv[1]}").measure()
    write_table(pd.DataFrame(rows), Path(sys.argv[2]))
