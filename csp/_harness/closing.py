"""The lines with which a finished run ends on the terminal."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from csp._harness.jobs.launch import log_path
from csp._harness.jobs.plan import Plan
from csp._harness.results import summary
from csp._harness.results.tables import read_table

_MOST_ROWS = 25
_MOST_IN_A_STUDY = 8  # its claims take the room
_MOST_FINDINGS = 10
_NUMBER = re.compile(r"[-+]?\d[\d.]*(e[-+]?\d+)?")


def lines(plan: Plan, folder: Path) -> Iterator[str]:
    runs = summary.summarise(folder)
    is_study = not plan["plots"]  # and not a user's experiment
    if "claims" in plan["tables"]:
        yield from _claims(folder)
    if not is_study:
        yield from _runs(runs, folder)
    yield from _messages(runs[runs["message"] != ""], _MOST_IN_A_STUDY if is_study else _MOST_ROWS)
    if plan["baseline"]:
        yield from _regression(folder)
    if is_study:
        yield f"Log: {log_path(folder)}"
    yield f"Report: {folder / 'report.html'}"


def _claims(folder: Path) -> Iterator[str]:
    claims = read_table(folder / "tables" / "claims.csv")
    width = claims["verdict"].str.len().max()
    yield "The paper's claims"
    for row in claims.itertuples():
        yield f"  {row.verdict:{width}}  {row.label}: {textwrap.shorten(row.claim, 60, placeholder='...')}"


def _runs(runs: pd.DataFrame, folder: Path) -> Iterator[str]:
    rows = runs.head(_MOST_ROWS).drop(columns=["experiment", "message"])
    yield f"\n{runs['experiment'].iloc[0]}\n{_aligned(rows)}"
    if hidden := len(runs) - len(rows):
        yield f"... and {hidden} more in {folder / 'tables' / 'runs.csv'}"
    yield ""
    yield from summary.notes(folder)
    if not hidden and len(values := summary.final_values(folder)):
        yield f"\nFinal values, with any estimated error\n{_aligned(values)}\n"


def _aligned(rows: pd.DataFrame) -> str:
    rows = rows.loc[:, (rows != "").any()]
    width = rows["run"].str.len().max()
    rows = rows.assign(run=rows["run"].str.ljust(width)).rename(columns={"run": "run".ljust(width)})
    return rows.to_string(index=False)


def _messages(noted: pd.DataFrame, most: int) -> Iterator[str]:
    """Failures first. Where a sweep has too many, runs whose messages differ only in numbers share a line."""
    rows = sorted(noted.itertuples(), key=lambda row: row.status == "ok")
    groups = defaultdict(list)
    for index, row in enumerate(rows):
        wording = (row.status, _NUMBER.sub("", row.message))
        groups[wording if len(rows) > most else index].append(row)
    for first, *others in list(groups.values())[:most]:
        kind = "WARNING" if first.status == "ok" else first.status.upper()
        alike = f" (and {len(others)} more runs like it, listed in details.csv)" if others else ""
        yield f"{kind}: {first.run}: {first.message}{alike}"
    if len(groups) > most:
        yield f"... and {len(groups) - most} more kinds of message in the report"


def _regression(folder: Path) -> Iterator[str]:
    """The last finding is the verdict."""
    path = folder / "tables" / "regression.csv"
    *findings, verdict = read_table(path).itertuples(index=False)
    findings.sort(key=lambda row: row.verdict != "regression")
    yield from map(_finding, findings[:_MOST_FINDINGS])
    if len(findings) > _MOST_FINDINGS:
        yield f"... and {len(findings) - _MOST_FINDINGS} more in {path}"
    yield _finding(verdict)


def _finding(row: tuple[str, ...]) -> str:
    verdict, *rest = row
    return ": ".join(filter(None, [verdict.upper(), *rest]))
