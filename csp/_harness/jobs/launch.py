"""Send a plan through Snakemake, showing progress and ending cleanly on Ctrl-C."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import psutil

from csp._harness.jobs import folder as folders
from csp._harness.jobs import queues
from csp._harness.jobs.plan import Plan, missing_jobs, store
from csp._harness.jobs.sources import ROOT
from csp._harness.results.layout import PRIVATE
from csp._support.errors import suggest
from csp._support.progress import progress_display

_DISK_SECONDS = 120  # that a shared disk may take to show a file


@dataclass(frozen=True)
class Profile:
    folder: Path
    text: str  # of its settings, which may be a template rather than plain YAML

    @property
    def submits(self) -> bool:
        return bool(
            re.search(r"""^[^#\n]*\bexecutor["']?\s*:\s*["']?(?!local\b)\w""", self.text, re.MULTILINE)
        )

    def lacks(self) -> list[str]:
        """Without these, cluster-generic waits for ever for a killed job, and cancels nothing."""
        settings = re.sub("#.*", "", self.text).replace("_", "-")
        needed = ["cluster-generic-status-cmd", "cluster-generic-cancel-cmd"]
        return [key for key in needed if "cluster-generic" in settings and key not in settings]


def find_profile(name: str) -> Profile:
    """A folder, one of ours by name, or one of the user's where Snakemake looks for it."""
    from snakemake.common import get_appdirs

    homes = get_appdirs()
    for home in (".", ROOT / "profiles", homes.user_config_dir, homes.site_config_dir):
        path = Path(home, os.path.expanduser(name))
        if path.exists():
            files = [path] if path.is_file() else [*path.glob("config*.yaml"), *path.glob("profile*.yaml")]
            return Profile(path.resolve(), "\n".join(file.read_text(errors="replace") for file in files))
    raise ValueError(f"no profile {name!r}; give a folder, or {suggest(name, os.listdir(ROOT / 'profiles'))}")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def log_path(folder: Path) -> Path:
    return folder / PRIVATE / "snakemake.log"


def execute(plan: Plan, folder: Path, cores: str, profile: Profile | None) -> set[str] | None:
    """None if the DAG ran to its end, and otherwise the rules that failed."""
    folders.refuse_foreign(folder, plan["outputs"])
    missing_jobs(plan, folder)  # refuses a damaged result before anything is created
    # A script's `&` starts us with SIGINT ignored. Snakemake would inherit that, and cancel nothing.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with folders.lock(folder) as lock:
        folders.claim(folder, plan["outputs"])
        log_path(folder).write_text("")
        try:
            return _rounds(plan, folder, cores, profile, lock.fileno())
        finally:
            folders.seal(folder)


def _rounds(plan: Plan, folder: Path, cores: str, profile: Profile | None, lock: int) -> set[str] | None:
    """One round is the rule. Another follows if workers were killed, or ran out of time on a cluster."""
    local_cores = usable_cores() if cores == "all" else int(cores)
    submits = profile is not None and profile.submits
    jobs, share = missing_jobs(plan, folder), True
    store(plan, folder, bool(jobs))
    while True:
        queues.fill(folder, queues.arrange(folder, plan, jobs, None if submits else local_cores, share))
        failed = _snakemake(_command(cores, profile), folder, len(jobs), lock)
        lost_workers = "solve" in (failed or ())
        out_of_time = queues.timed_out(folder)
        if not (jobs and (lost_workers or out_of_time)):
            return failed
        if lost_workers:
            queues.record_lost(folder, log_path(folder))
        queues.await_results(folder, _DISK_SECONDS)
        jobs, share = queues.left_over(folder), share and not out_of_time


def _command(cores: str, profile: Profile | None) -> list[str]:
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
    command += ["--workflow-profile", str(ROOT / "profiles" / "default")]
    command += ["--config", "planned=True", "--nocolor"]
    if profile:
        command += ["--profile", str(profile.folder)]
    if os.environ.get("PYTHONPATH"):
        command += ["--envvars", "PYTHONPATH"]  # a scheduler need not pass the environment on
    # Snakemake cuts every job's threads down to --cores, and "all" would mean those of the login node.
    if not (profile and profile.submits and cores == "all"):
        command += ["--cores", cores]
    return command


def _environment() -> dict[str, str]:
    environment = {name: value for name, value in os.environ.items() if name != "SNAKEMAKE_PROFILE"}
    if paths := environment.get("PYTHONPATH"):  # Snakemake starts in another folder
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, paths.split(os.pathsep)))
    return environment


def _snakemake(command: list[str], folder: Path, jobs: int, lock: int) -> set[str] | None:
    with log_path(folder).open("a") as output, log_path(folder).open(errors="replace") as file:
        file.seek(0, os.SEEK_END)
        log = _Log(file)
        process = subprocess.Popen(
            command,
            cwd=folder / PRIVATE,  # keeps the folder's name, the user's text, out of every rule
            env=_environment(),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            pass_fds=[lock],
        )
        try:
            _follow(process, log, folder, jobs)
        except KeyboardInterrupt:
            _stop(process, log)
            raise
        return set(log.find(r"Error in rule (\w+)")) if process.returncode else None


class _Log:
    """What Snakemake has written in this round."""

    def __init__(self, file: IO[str]) -> None:
        self._file, self._text = file, ""

    def find(self, pattern: str) -> list[str]:
        self._text += self._file.read()
        return re.findall(pattern, self._text, re.MULTILINE)


def _follow(process: subprocess.Popen, log: _Log, folder: Path, jobs: int) -> None:
    """Count each solver job, and each later step. Off a terminal, show only each further tenth."""
    workers = sum(len(queue.receipts) for queue in queues.stored(folder) if queue.jobs)
    shown = -1
    with progress_display("jobs") as report:
        while process.returncode is None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
            if not (planned := log.find(r"^total +(\d+)")):
                continue
            total = jobs + int(planned[0]) - workers
            # A submitted job may copy its own log into ours, with itself as job 0.
            steps = set(log.find(r"^Finished jobid: ([1-9]\d*) \(Rule: (?!solve\))"))
            done = total if process.returncode == 0 else queues.count_ended(folder) + len(steps)
            if sys.stderr.isatty() or 10 * done // total > shown:
                shown = 10 * done // total
                report(done, total)


def _stop(process: subprocess.Popen, log: _Log) -> None:
    """Snakemake cancels its cluster jobs on one interrupt, and a second would break that off."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(process.pid)
        time.sleep(0.5)
        family = [parent, *parent.children(recursive=True)]
        heard = log.find("^Terminating processes on user request")  # from the terminal
        for sent, patience in ((0 if heard else signal.SIGINT, 30), (signal.SIGKILL, 2)):
            for member in family:
                with suppress(psutil.NoSuchProcess):
                    member.send_signal(sent)
            family = psutil.wait_procs(family, patience)[1]
