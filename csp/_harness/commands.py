"""What the commands do, apart from reading their arguments. Each returns an exit code."""

import os
import re
import sys
from pathlib import Path

from csp._harness import platforms
from csp._harness.jobs import launch
from csp._harness.jobs.folder import refuse_foreign
from csp._harness.jobs.plan import Plan, missing_jobs
from csp._harness.results.layout import result_path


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
    from csp._harness import closing  # pandas would slow a dry run down

    for line in closing.lines(plan, folder):
        say(line)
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
    for run in plan["runs"]:
        for k, share in enumerate(run["shares"], 1):
            names[share] = f"{names[run['job']]}, share {k} of {len(run['shares'])}"
    for job in missing:
        say(names[job])
    say(f"Dry run: {len(missing)} of {len(plan['jobs'])} solver jobs would run, writing to {folder}.")


def compare(old: Path, new: Path, speed: bool) -> int:
    from csp._harness.results.compare import compare

    findings = compare(old, new, speed)
    for finding in findings:
        say(finding)
    return int(findings[-1].verdict != "same")
