"""The jobs that are still to run. Snakemake schedules workers, and each takes jobs until none is left.

A queue holds jobs that share their code, threads and memory limit. Its folder,
.csp/queues/EXPERIMENTS/SOLVER/NUMBER, has
    queue.json   what a worker asks of the scheduler
    jobs.jsonl   a job's name and specification on each line
    taken/JOB    made by the one worker that runs the job
    ended/JOB    made once the job's result is written
    N.done       worker N's receipt: the results that it wrote, and when
    N.log        what worker N printed
Results are no rule's output, so Snakemake never deletes one, whatever becomes of its worker.
A finished queue stays, without its jobs, so that the DAG shows where the results came from.
"""

import json
import math
import os
import shutil
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from csp._harness.jobs import machine
from csp._harness.results.layout import PRIVATE, plain_name, result_path
from csp._support.files import read_json, write_json, write_text

Record = dict[str, Any]

SHARED_MINUTES = 10  # on a cluster a worker takes no further job after this, so its run time has a bound
_LONGEST_LABEL = 80


@dataclass(frozen=True)
class Queue:
    path: Path
    needs: Record  # the content of queue.json
    jobs: dict[str, Record]  # empty if an earlier run has finished them

    @property
    def receipts(self) -> list[Path]:
        return [self.path / f"{n}.done" for n in range(self.needs["workers"])]


def arrange(
    folder: Path, plan: Record, jobs: dict[str, Record], cores: int | None, share: bool = True
) -> list[Queue]:
    """The finished queues that still count, and new ones for these jobs. Nothing is written.

    `cores` is None on a cluster. Without `share`, each job gets a worker.
    """
    earlier = [Queue(path, describe(path), {}) for path in _paths(folder)]
    finished = plan["jobs"].keys() - jobs.keys()
    queues = [queue for queue in earlier if _counts(queue, finished, jobs)]
    families: dict[tuple, dict[str, Record]] = defaultdict(dict)
    for name, spec in jobs.items():
        code = (spec["solver"], *spec["modules"], "times" in spec["problem"])
        families[code, spec["threads"], spec["limits"]["memory_mb"]][name] = spec
    # A new number each time: a worker left over from a killed run finds its queue gone, and leaves.
    first = 1 + max((int(queue.path.name) for queue in earlier), default=0)
    for number, ((code, *_), family) in enumerate(families.items(), first):
        path = folder / PRIVATE / "queues" / _label(plan, family) / code[0] / str(number)
        queues.append(Queue(path, _needs(list(family.values()), cores, share), family))
    return queues


def _counts(queue: Queue, finished: set[str], to_run: dict[str, Record]) -> bool:
    written = _receipted(queue.path).keys()
    return all(map(Path.exists, queue.receipts)) and bool(written & finished) and not written & to_run.keys()


def _label(plan: Record, family: dict[str, Record]) -> str:
    """The experiments that these jobs belong to."""
    runs = [run for run in plan["runs"] if family.keys() & {run["job"], run["finer_job"], *run["shares"]}]
    names = [plain_name(name) for name in dict.fromkeys(run["experiment"] for run in runs)]
    label = "+".join(names)
    return label if len(label) <= _LONGEST_LABEL else f"{names[0]}+{len(names) - 1}_more"


def _needs(specs: list[Record], cores: int | None, share: bool) -> Record:
    threads, minutes = specs[0]["threads"], [_minutes(spec) for spec in specs]
    if cores:
        workers, runtime = min(len(specs), max(1, cores // threads)), sum(minutes)
    else:
        workers = math.isqrt(len(specs)) if share else len(specs)
        runtime = min(sum(minutes), max(minutes) + SHARED_MINUTES)
    # Above the jobs' own limits, so that a worker can record a timeout before the scheduler ends it.
    asked = {"threads": threads, "mem_mb": specs[0]["limits"]["memory_mb"] + 500, "runtime": 5 + int(runtime)}
    return asked | {"jobs": len(specs), "workers": workers, "local": bool(cores)}


def _minutes(spec: Record) -> float:
    """The time limit holds for the warm-up, for each repeat, and for a second run to just before the end."""
    earlier_run = spec["readout"] == "final" and "times" in spec["problem"]
    return spec["limits"]["seconds"] * (1 + (spec["repeats"] or 1) + earlier_run) / 60


def fill(folder: Path, queues: list[Queue]) -> None:
    """Make these the folder's queues."""
    _remove_all_but(folder / PRIVATE / "queues", {queue.path for queue in queues if not queue.jobs})
    for queue in queues:
        if not queue.jobs:
            _remove_all_but(queue.path, {queue.path / "queue.json", *queue.path.glob("[0-9]*")})
            continue
        for path in (result_path(folder, name) for name in queue.jobs):
            if path.exists() and read_json(path)["status"] != "ok":  # or it would pass for the new outcome
                path.unlink()
        write_text(queue.path / "jobs.jsonl", "".join(json.dumps(job) + "\n" for job in queue.jobs.items()))
        (queue.path / "taken").mkdir()
        (queue.path / "ended").mkdir()
        write_json(queue.path / "queue.json", queue.needs)


def _remove_all_but(folder: Path, kept: set[Path]) -> None:
    for path in set(folder.glob("*")) - kept:
        if any(path in each.parents for each in kept):
            _remove_all_but(path, kept)
        elif path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)


def files(queue: Path) -> list[Path]:
    """What a worker reads."""
    return [queue / "queue.json", queue / "jobs.jsonl"]


def describe(queue: Path) -> Record:
    return read_json(queue / "queue.json")


def stored(folder: Path) -> list[Queue]:
    return [Queue(path, describe(path), dict(_jobs(path))) for path in _paths(folder)]


def _paths(folder: Path) -> list[Path]:
    return sorted(file.parent for file in (folder / PRIVATE / "queues").glob("*/*/[0-9]*/queue.json"))


def _open(folder: Path) -> list[Path]:
    """The queues of the latest run."""
    return [path for path in _paths(folder) if (path / "jobs.jsonl").exists()]


def _jobs(queue: Path) -> Iterator[tuple[str, Record]]:
    with suppress(FileNotFoundError), (queue / "jobs.jsonl").open(encoding="utf-8") as lines:
        yield from map(json.loads, lines)


def take(queue: Path) -> Iterator[tuple[str, Record]]:
    """The jobs that this worker is the first to ask for."""
    leave_at = math.inf if describe(queue)["local"] else time.monotonic() + 60 * SHARED_MINUTES
    for name, spec in _jobs(queue):
        if time.monotonic() > leave_at:
            return
        try:
            (queue / "taken" / name).touch(exist_ok=False)
        except FileExistsError:
            continue
        yield name, spec


def folder_of(queue: Path) -> Path:
    return queue.resolve().parents[4]


def record(queue: Path, name: str, spec: Record, outcome: Record) -> int:
    """Write a job's result, and return the time that the disk gives it."""
    path, finished = result_path(folder_of(queue), name), datetime.now(UTC).isoformat()
    write_json(path, {"job": spec, "machine": machine.describe(), "finished": finished, **outcome})
    (queue / "ended" / name).touch()
    return path.stat().st_mtime_ns


def _receipted(queue: Path) -> dict[str, int]:
    receipts = (read_json(path, "written") for path in queue.glob("[0-9]*.done"))
    return {name: when for receipt in receipts for name, when in receipt["written"].items()}


def _ended(queue: Path) -> dict[str, int]:
    """Snakemake waits for the receipts alone. A shared disk may show every other file later."""
    return dict.fromkeys(os.listdir(queue / "ended"), 0) | _receipted(queue)


def count_ended(folder: Path) -> int:
    return sum(len(os.listdir(queue / "ended")) for queue in _open(folder))


def await_results(folder: Path, seconds: float) -> None:
    """Return once the disk shows each result that the workers wrote, and no earlier version of it."""
    late = {result_path(folder, name): when for path in _open(folder) for name, when in _ended(path).items()}
    deadline = time.monotonic() + seconds
    while late := {path: when for path, when in late.items() if not _shows(path, when)}:
        if time.monotonic() > deadline:
            raise TimeoutError(f"the disk does not yet show {min(late)}; run again, or raise latency-wait")
        time.sleep(0.5)


def _shows(path: Path, written: int) -> bool:
    try:
        with path.open("rb") as file:  # opening makes NFS ask its server
            return os.fstat(file.fileno()).st_mtime_ns >= written
    except FileNotFoundError:
        return False


def record_lost(folder: Path, log: Path) -> None:
    """Once all workers have gone, fail the jobs that were lost with one.

    Those are the jobs in hand. If no worker of a queue got as far as taking a job, they are all its jobs.
    """
    message = f"its process was killed from outside, or could not start; see {log}"
    (folder / "runs").mkdir(exist_ok=True)
    for queue in _open(folder):
        ended = _ended(queue)
        taken = {*os.listdir(queue / "taken"), *ended}
        for name, spec in _jobs(queue):
            if name in ended or (taken and name not in taken):
                continue
            try:  # the disk's server refuses this if there is a result, even one that we cannot see yet
                result_path(folder, name).touch(exist_ok=False)
            except FileExistsError:
                (queue / "ended" / name).touch()
            else:
                record(queue, name, spec, {"status": "failed", "message": message})


def left_over(folder: Path) -> dict[str, Record]:
    ended = {name for queue in _open(folder) for name in _ended(queue)}
    return {name: spec for queue in _open(folder) for name, spec in _jobs(queue) if name not in ended}


def timed_out(folder: Path) -> bool:
    """Whether all the workers of a queue left jobs behind for want of time: those jobs are not small."""
    return any(
        len(list(queue.glob("[0-9]*.done"))) == describe(queue)["workers"]
        and len(_ended(queue)) < describe(queue)["jobs"]
        for queue in _open(folder)
    )
