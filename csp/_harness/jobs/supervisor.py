"""Run a job in a child process under its time and memory limits. However it ends, that is a result."""

import gc
import multiprocessing
import os
import resource
import sys
import threading
import time
from datetime import UTC, datetime
from multiprocessing.connection import Connection
from pathlib import Path

import psutil

from csp._harness.jobs import job, machine
from csp._harness.jobs.job import Record
from csp._support.errors import TooLargeError
from csp._support.files import read_json, write_json

_POLL_SECONDS = 0.05


def solve(spec_path: Path, result_path: Path) -> None:
    spec = read_json(spec_path)
    try:
        evolve = job.load_solver(spec)
    except Exception as error:
        outcome = _failure(error)
    else:
        outcome = _supervise(spec, evolve)
    finished = datetime.now(UTC).isoformat()
    write_json(result_path, {"job": spec, "machine": machine.describe(), "finished": finished, **outcome})


def _supervise(spec: Record, evolve: job.Evolve) -> Record:
    context = multiprocessing.get_context("fork")  # the child inherits the imports
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_work, args=(spec, evolve, sender, os.getpid()))
    child.start()
    sender.close()
    try:
        return _watch(psutil.Process(child.pid), receiver, spec["limits"])
    except (EOFError, psutil.NoSuchProcess):
        child.join()
        return {
            "status": "failed",
            "message": f"the solver's process was killed (exit code {child.exitcode})",
        }
    finally:
        child.kill()
        child.join()


def _watch(child: psutil.Process, receiver: Connection, limits: Record) -> Record:
    began, peak, outcome = time.monotonic(), 0.0, None
    while outcome is None:
        heard = receiver.poll(_POLL_SECONDS)
        if heard:  # None between passes, then the record
            outcome = receiver.recv()
        peak = max(peak, outcome.get("peak_memory_mb", 0) if outcome else child.memory_info().rss / 1e6)
        if peak > limits["memory_mb"]:
            outcome = {
                "status": "out_of_memory",
                "message": f"used over {limits['memory_mb']} MB (limits.memory_mb)",
            }
        elif time.monotonic() - began > limits["seconds"]:
            outcome = {"status": "timeout", "message": f"ran over {limits['seconds']:g} s (limits.seconds)"}
        if heard:
            began = time.monotonic()
    return outcome | {"peak_memory_mb": peak}


def _work(spec: Record, evolve: job.Evolve, sender: Connection, parent: int) -> None:
    gc.freeze()  # so that no timed pass pays for a scan of the imported modules
    gc.enable()
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    try:
        outcome = {"status": "ok", **job.run(spec, evolve, lambda: sender.send(None))}
    except Exception as error:
        outcome = _failure(error)
    except KeyboardInterrupt:
        return
    sender.send(outcome | {"peak_memory_mb": _peak_memory_mb()})


def _end_with(parent: int) -> None:
    """A killed supervisor must not leave its solver running."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _peak_memory_mb() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def _failure(error: Exception) -> Record:
    status = "out_of_memory" if isinstance(error, MemoryError | TooLargeError) else "failed"
    kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
    return {"status": status, "message": f"{kind}{error}"}
