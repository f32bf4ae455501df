"""The jobs that are still to run. Snakemake schedules workers, and each takes jobs until none is left.

A queue holds jobs that share their code, threads and memory limit. Its folder, in .csp/queues, has
    queue.json   what a worker asks of the scheduler
    jobs.jsonl   a job's name and specification on each line
    taken/JOB    made by the one worker that runs the job
    ended/JOB    made once the job's result is written
    N.done       made by worker N as it leaves
Results are no rule's output, so Snakemake never deletes one, whatever becomes of its worker.
"""

import json
import math
import os
import secrets
import shutil
import time
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from csp._harness.jobs import machine
from csp._harness.results.layout import PRIVATE, result_path
from csp._support.files import read_json, write_json, write_text

Record = dict[str, Any]

SHARED_MINUTES = 10  # on a cluster a worker takes no further job after this, so its run time has a bound


def _queues(folder: Path) -> list[Path]:
    return sorted((folder / PRIVATE / "queues").glob("*/"))


def fill(folder: Path, jobs: dict[str, Record], cores: int | None, share: bool = True) -> None:
    """Replace the queues. `cores` is None on a cluster; without `share`, each job gets a worker."""
    shutil.rmtree(folder / PRIVATE / "queues", ignore_errors=True)
    families: dict[tuple, dict[str, Record]] = defaultdict(dict)
    for name, spec in jobs.items():
        code = (spec["solver"], *spec["modules"], "times" in spec["problem"])
        families[code, spec["threads"], spec["limits"]["memory_mb"]][name] = spec
    for (code, threads, memory_mb), family in families.items():
        # A new name each time: a worker left over from a killed run finds its queue gone, and leaves.
        queue = folder / PRIVATE / "queues" / f"{code[0]}-{secrets.token_hex(4)}"
        minutes = [_minutes(spec) for spec in family.values()]
        if cores:
            workers, runtime = min(len(family), max(1, cores // threads)), sum(minutes)
        else:
            workers = math.isqrt(len(family)) if share else len(family)
            runtime = min(sum(minutes), max(minutes) + SHARED_MINUTES)
        # Above the jobs' own limits, so that a worker can record a timeout before the scheduler ends it.
        needs = {"threads": threads, "mem_mb": memory_mb + 500, "runtime": 5 + int(runtime)}
        write_json(
            queue / "queue.json", needs | {"jobs": len(family), "workers": workers, "local": bool(cores)}
        )
        write_text(queue / "jobs.jsonl", "".join(json.dumps(job) + "\n" for job in family.items()))
        (queue / "taken").mkdir()
        (queue / "ended").mkdir()


def _minutes(spec: Record) -> float:
    """The time limit holds for the warm-up, for each repeat, and for a second run to just before the end."""
    earlier_run = spec["readout"] == "final" and "times" in spec["problem"]
    return spec["limits"]["seconds"] * (1 + (spec["repeats"] or 1) + earlier_run) / 60


def describe(queue: Path) -> Record:
    return read_json(queue / "queue.json")


def workers(folder: Path) -> list[Path]:
    """The file that each worker leaves behind."""
    return [queue / f"{n}.done" for queue in _queues(folder) for n in range(describe(queue)["workers"])]


def count_ended(folder: Path) -> int:
    return sum(len(os.listdir(queue / "ended")) for queue in _queues(folder))


def _jobs(queue: Path) -> Iterator[tuple[str, Record]]:
    with (queue / "jobs.jsonl").open(encoding="utf-8") as lines:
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


def result_of(queue: Path, name: str) -> Path:
    return result_path(queue.resolve().parents[2], name)


def record(queue: Path, name: str, spec: Record, outcome: Record) -> None:
    finished = datetime.now(UTC).isoformat()
    content = {"job": spec, "machine": machine.describe(), "finished": finished, **outcome}
    write_json(result_of(queue, name), content)
    (queue / "ended" / name).touch()


def record_lost(folder: Path, log: Path) -> None:
    """Once all workers have gone, fail the jobs that were lost with one.

    Those are the jobs in hand. If no worker of a queue got as far as taking a job, they are all its jobs.
    """
    message = f"its process was killed from outside, or could not start; see {log}"
    for queue in _queues(folder):
        taken, ended = set(os.listdir(queue / "taken")), set(os.listdir(queue / "ended"))
        for name, spec in _jobs(queue):
            if name not in ended and (name in taken or not taken):
                record(queue, name, spec, {"status": "failed", "message": message})


def left_over(folder: Path) -> dict[str, Record]:
    jobs = ((queue, *job) for queue in _queues(folder) for job in _jobs(queue))
    return {name: spec for queue, name, spec in jobs if not (queue / "ended" / name).exists()}


def timed_out(folder: Path) -> bool:
    """Whether all the workers of a queue left jobs behind for want of time: those jobs are not small."""
    return any(
        len(list(queue.glob("*.done"))) == describe(queue)["workers"]
        and len(os.listdir(queue / "ended")) < describe(queue)["jobs"]
        for queue in _queues(folder)
    )
