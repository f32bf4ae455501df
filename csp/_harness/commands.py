"""What the commands do, apart from reading their arguments. Each returns an exit code."""

import os
import re
import sys
import textwrap
from collections import defaultdict
from pathlib import Path
from typing import Any

from csp._harness import platforms
from csp._harness.jobs import launch
from csp._harness.jobs.folder import refuse_foreign
from csp._harness.jobs.plan import Plan, missing_jobs
from csp._harness.results.layout import result_path

_MOST_ROWS = 25
_MOST_FINDINGS = 10
_NUMBER = re.compile(r"[-+]?\d[\d.]*(e[-+]?\d+)?")


def say(text: object, error: bool = False) -> None:
    """Without control characters, since names come from users' files."""
    stream = sys.stderr if error else sys.stdout
    plain = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", str(text))
    print(
        plain.encode(stream.encoding or "utf-8", "backslashreplace").decode(stream.encoding or "utf-8"),
        file=stream,
    )


def run(plan: Plan, folder: Path, cores: str, profile: str | None, dry_run: bool) -> int:
    if not re.fullmatch("all|[1-9][0-9]{0,5}", cores):
        raise ValueError(f"--cores takes a positive whole number or 'all', got {cores!r}")
    chosen = _profile(profile)
    if not chosen and cores != "all" and int(cores) > (present := launch.usable_cores()):
        say(f"Using this machine's {present} cores: timed jobs must not share one.", error=True)
        cores = "all"
    if unsupported := platforms.warning():
        say(unsupported, error=True)
    for note in plan["notes"]:
        say(f"note: {note}", error=True)
    if dry_run:
        refuse_foreign(folder, plan["outputs"])
        _describe(plan, list(missing_jobs(plan, folder)), folder)
        return 0
    failed = launch.execute(plan, folder, cores, chosen)
    # The last rule fails on a bad status or a regression; by then the report is complete.
    if failed not in (None, {"verdict"}):
        _show_stop(plan, folder)
        return 1
    _show_results(plan, folder)
    return int(failed is not None)


def _profile(name: str | None) -> launch.Profile | None:
    if name is None and (name := os.environ.get("SNAKEMAKE_PROFILE")) not in (None, "", "none"):
        say(f"note: using the profile {name} from SNAKEMAKE_PROFILE; --profile none runs here", error=True)
    if not name or name == "none":
        return None
    profile = launch.find_profile(name)
    if lacking := " or ".join(profile.lacks()):
        risk = "a killed job may be awaited for ever, or a stop may leave jobs running"
        say(f"note: the profile has no {lacking}, so {risk}; see docs/clusters.md", error=True)
    return profile


def _show_stop(plan: Plan, folder: Path) -> None:
    log = launch.log_path(folder)
    done = sum(result_path(folder, job).exists() for job in plan["jobs"])
    say("\n".join(log.read_text(errors="replace").splitlines()[-25:]), error=True)
    say(f"Stopped with {done} of {len(plan['jobs'])} jobs done. The same command resumes.", error=True)
    say(f"Log: {log}", error=True)


def _describe(plan: Plan, missing: list[str], folder: Path) -> None:
    names = {run["finer_job"]: f"{run['experiment']}: {run['run']}, refined" for run in plan["runs"]}
    names |= {run["job"]: f"{run['experiment']}: {run['run']}" for run in plan["runs"]}
    for job in missing:
        say(names[job])
    say(f"Dry run: {len(missing)} of {len(plan['jobs'])} solver jobs would run, writing to {folder}.")


def _show_results(plan: Plan, folder: Path) -> None:
    from csp._harness.results.summary import summarise

    table = summarise(folder)
    if "claims" in plan["tables"]:
        _show_claims(folder)
    elif plan["plots"]:  # a user's experiment; a study has tables of its own
        _show_runs(table, folder)
    _show_messages(table[table["message"] != ""], _MOST_ROWS if plan["plots"] else 8)
    if plan["baseline"]:
        _show_regression(folder)
    if not plan["plots"]:
        say(f"Log: {launch.log_path(folder)}")
    say(f"Report: {folder / 'report.html'}")


def _show_claims(folder: Path) -> None:
    from csp._harness.results.tables import read_table

    claims = read_table(folder / "tables" / "claims.csv")
    width = claims["verdict"].str.len().max()
    say("The paper's claims")
    for row in claims.itertuples():
        say(f"  {row.verdict:{width}}  {row.label}: {textwrap.shorten(row.claim, 60, placeholder='...')}")


def _show_runs(table: Any, folder: Path) -> None:
    from csp._harness.results.summary import notes

    shown = table.groupby("experiment").head(max(5, _MOST_ROWS // table["experiment"].nunique()))
    for name, rows in shown.groupby("experiment", sort=False):
        rows = rows.drop(columns=["experiment", "message"]).loc[:, lambda columns: (columns != "").any()]
        width = rows["run"].str.len().max()
        rows = rows.assign(run=rows["run"].str.ljust(width)).rename(columns={"run": "run".ljust(width)})
        say(f"\n{name}\n{rows.to_string(index=False)}")
        if hidden := (table["experiment"] == name).sum() - len(rows):
            say(f"... and {hidden} more in {folder / 'tables' / 'runs.csv'}")
    say("\n" + "\n".join(notes(folder)))


def _show_messages(noted: Any, most: int) -> None:
    """Failures first. Where a sweep has too many, runs whose messages differ only in numbers share a line."""
    rows = sorted(noted.itertuples(), key=lambda row: row.status == "ok")
    groups = defaultdict(list)
    for index, row in enumerate(rows):
        groups[(row.status, _NUMBER.sub("", row.message)) if len(rows) > most else index].append(row)
    for first, *others in list(groups.values())[:most]:
        kind = "WARNING" if first.status == "ok" else first.status.upper()
        alike = f" (and {len(others)} more runs like it, listed in details.csv)" if others else ""
        say(f"{kind}: {first.run}: {first.message}{alike}")
    if len(groups) > most:
        say(f"... and {len(groups) - most} more kinds of message in the report")


def _show_regression(folder: Path) -> None:
    """The last finding is the verdict."""
    from csp._harness.results.tables import read_table

    *findings, verdict = read_table(folder / "tables" / "regression.csv").itertuples(index=False)
    findings.sort(key=lambda row: row.verdict != "regression")
    lines = [": ".join(filter(None, [row.verdict.upper(), *row[1:]])) for row in (*findings, verdict)]
    if (hidden := len(findings) - _MOST_FINDINGS) > 0:
        lines[_MOST_FINDINGS:-1] = [f"... and {hidden} more in {folder / 'tables' / 'regression.csv'}"]
    say("\n".join(lines))


def compare(old: Path, new: Path, speed: bool) -> int:
    from csp._harness.results.compare import compare

    findings = compare(old, new, speed)
    for finding in findings:
        say(finding)
    return int(findings[-1].verdict != "same")
