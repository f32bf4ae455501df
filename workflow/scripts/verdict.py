"""verdict FOLDER: fail, naming each cause, if a run did not finish or a value left its tolerance."""

import sys
from pathlib import Path

from csp._harness.results.compare import Finding
from csp._harness.results.layout import read_plan
from csp._harness.results.summary import summarise
from csp._harness.results.tables import read_table


def faults(folder: Path) -> list[str]:
    fine = ["ok", "timeout", "out_of_memory"] if read_plan(folder)["limits_expected"] else ["ok"]
    runs, findings = summarise(folder), read_table(folder / "tables" / "regression.csv")
    unfinished = runs[~runs["status"].isin(fine)]
    return [
        *(
            f"{run.status.upper()}: {run.experiment}: {run.run}: {run.message}"
            for run in unfinished.itertuples()
        ),
        *(str(Finding(*row)) for row in findings.itertuples(index=False) if row.verdict == "regression"),
        *_disagreements(folder),
    ]


def _disagreements(folder: Path) -> list[str]:
    if "validation" not in read_plan(folder)["tables"]:
        return []
    rows = read_table(folder / "tables" / "validation.csv").query("verdict == 'disagrees'")
    return [f"DISAGREES: {row.source}: {row.quantity}" for row in rows.itertuples()]


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or 0)
