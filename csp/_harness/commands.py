"""What the commands do, apart from reading their arguments. Each returns an exit code."""

import os
import re
import sys
from pathlib import Path

from csp._harness.jobs import launch
from csp._harness.jobs.plan import Plan, result_path

_MOST_ROWS = 25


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
    profile = profile and launch.find_profile(profile)
    if not profile and cores != "all" and int(cores) > (present := os.cpu_count() or 1):
        say(f"Using this machine's {present} cores: timed jobs must not share one.", error=True)
        cores = "all"
    if dry_run:
        _describe(plan, launch.missing_jobs(plan, folder), folder)
        return 0
    finished = launch.execute(plan, folder, cores, profile)
    log = launch.log_path(folder).read_text(errors="replace")
    # The last rule fails on a bad status or a regression; by then the report is complete.
    if not finished and set(re.findall(r"Error in rule (\w+)", log)) != {"verdict"}:
        done = sum(result_path(folder, job).exists() for job in plan["jobs"])
        say("\n".join(log.splitlines()[-25:]), error=True)
        say(f"Stopped with {done} of {len(plan['jobs'])} jobs done. The same command resumes.", error=True)
        say(f"Log: {launch.log_path(folder)}", error=True)
        return 1
    _show_results(plan, folder)
    return int(not finished)


def _describe(plan: Plan, missing: list[str], folder: Path) -> None:
    names = {run["finer_job"]: f"{run['experiment']}: {run['run']}, refined" for run in plan["runs"]}
    names |= {run["job"]: f"{run['experiment']}: {run['run']}" for run in plan["runs"]}
    for job in missing:
        say(names[job])
    say(f"Dry run: {len(missing)} of {len(plan['jobs'])} solver jobs would run, writing to {folder}.")


def _show_results(plan: Plan, folder: Path) -> None:
    from csp._harness.results.summary import summarise
    from csp._harness.results.tables import read_table

    table = summarise(folder)
    shown = table.groupby("experiment").head(max(5, _MOST_ROWS // table["experiment"].nunique()))
    for name, rows in shown.groupby("experiment", sort=False):
        rows = rows.drop(columns=["experiment", "message"]).loc[:, lambda columns: (columns != "").any()]
        width = rows["run"].str.len().max()
        rows = rows.assign(run=rows["run"].str.ljust(width)).rename(columns={"run": "run".ljust(width)})
        say(f"\n{name}\n{rows.to_string(index=False)}")
        if hidden := (table["experiment"] == name).sum() - len(rows):
            say(f"... and {hidden} more in {folder / 'tables' / 'runs.csv'}")
    say("\nerror: worst distance from the reference; bound: on the 2-norm; refined: change on refinement")
    noted = table[table["message"] != ""].sort_values(
        "status", key=lambda status: status == "ok", kind="stable"
    )
    for row in noted.head(_MOST_ROWS).itertuples():
        say(f"{'WARNING' if row.status == 'ok' else row.status.upper()}: {row.run}: {row.message}")
    if len(noted) > _MOST_ROWS:
        say(f"... and {len(noted) - _MOST_ROWS} more messages in the report")
    if plan["baseline"]:
        for row in read_table(folder / "tables" / "regression.csv").itertuples(index=False):
            say(": ".join(filter(None, [row.verdict.upper(), *row[1:]])))
    say(f"Report: {folder / 'report.html'}")


def compare(old: Path, new: Path, speed: bool) -> int:
    from csp._harness.results.compare import compare

    findings = compare(old, new, speed)
    for finding in findings:
        say(finding)
    return int(findings[-1].verdict != "same")
