"""Send a plan through Snakemake, showing progress and ending cleanly on Ctrl-C."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from csp._harness.jobs import folder as folders
from csp._harness.jobs.plan import Plan, is_done, store
from csp._harness.jobs.sources import ROOT
from csp._support.errors import suggest
from csp._support.progress import progress_display


def log_path(folder: Path) -> Path:
    return folder / folders.PRIVATE / "snakemake.log"


def find_profile(name: str) -> str:
    """A folder, one of ours by name, or one of the user's that Snakemake finds by name."""
    for path in (Path(name), ROOT / "profiles" / name):
        if path.exists():
            return str(path.resolve())
    from snakemake.common import get_appdirs

    homes = get_appdirs()
    if any(Path(home, name).exists() for home in (homes.user_config_dir, homes.site_config_dir)):
        return name
    raise ValueError(f"no profile {name!r}; give a folder, or {suggest(name, os.listdir(ROOT / 'profiles'))}")


def missing_jobs(plan: Plan, folder: Path) -> list[str]:
    folders.refuse_foreign(folder, plan["outputs"])
    return [job for job, spec in plan["jobs"].items() if not is_done(folder, job, spec)]


def execute(plan: Plan, folder: Path, cores: str, profile: str | None) -> bool:
    """Whether the DAG ran to its end."""
    missing_jobs(plan, folder)  # refuses before anything is created
    with folders.lock(folder) as lock:
        store(plan, folder)
        folders.claim(folder, plan["outputs"])
        try:
            return _snakemake(folder, cores, profile, lock.fileno())
        finally:
            folders.seal(folder)


def _snakemake(folder: Path, cores: str, profile: str | None, lock: int) -> bool:
    # Working inside the folder keeps its name, which is the user's text, out of every rule.
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
    command += ["--workflow-profile", str(ROOT / "profiles" / "default"), "--cores", cores]
    command += ["--config", "planned=True", "--nocolor"]
    command += ["--profile", profile] if profile else []
    with log_path(folder).open("w") as log:
        process = subprocess.Popen(
            command,
            cwd=folder / folders.PRIVATE,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            pass_fds=[lock],
        )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _follow(process, log_path(folder))
    except KeyboardInterrupt:
        _stop(process)
        raise
    return process.returncode == 0


def _follow(process: subprocess.Popen, path: Path) -> None:
    with path.open(errors="replace") as log, progress_display("jobs") as report:
        total = 0
        while process.returncode is None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
            counts = [(int(of), int(done)) for done, of in re.findall(r"(\d+) of (\d+) steps", log.read())]
            if counts and max(counts)[0] >= total:  # a submitted job may log its own "1 of 1"
                total, done = max(counts)
                report(done, total)


def _stop(process: subprocess.Popen) -> None:
    """Snakemake cancels its cluster jobs on an interrupt. A terminal has sent it one already."""
    with suppress(psutil.NoSuchProcess):
        family = [parent := psutil.Process(process.pid), *parent.children(recursive=True)]
        for number, patience in ((0, 2), (signal.SIGINT, 20), (signal.SIGKILL, 2)):
            for member in family:
                with suppress(psutil.NoSuchProcess):
                    member.send_signal(number)
            family = psutil.wait_procs(family, patience)[1]
