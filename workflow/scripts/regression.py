"""regression FOLDER: compare with the study's baseline, if it has one."""

import sys
from pathlib import Path

import pandas as pd

from csp._harness.results.compare import Finding, compare
from csp._harness.results.layout import read_plan
from csp._harness.results.tables import write_table
from csp._support.places import ROOT

_RECORDED = (ROOT / "references" / "recorded").resolve()
_OURS = (
    "csp's own earlier results in references/recorded. This is no comparison with the paper: see its claims"
)


def findings(folder: Path) -> list[Finding]:
    plan = read_plan(folder)
    if not plan["baseline"]:
        return [Finding("note", "", "", "no baseline was given, so nothing was compared")]
    baseline = Path(plan["baseline"])
    try:
        return compare(baseline, folder, plan["compare_speed"], _OURS if baseline == _RECORDED else None)
    except ValueError as error:
        return [Finding("regression", "", "", f"cannot compare: {error}")]


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    write_table(pd.DataFrame(findings(folder)), folder / "tables" / "regression.csv")
