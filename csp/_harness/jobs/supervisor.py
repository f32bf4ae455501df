"""Run jobs in a child process, each under its own time and memory limits. However one ends, that is a result.

Small jobs follow one another in the same child, which is then warm. A job that fails, meets a limit or is
large ends its child, so that the next inherits neither its damage nor its memory.
"""

import gc
import json
import multiprocessing
import os
import resource
import signal
import sys
import threading
import time
from multiprocessing.connection import Connection
from pathlib import Path

import psutil

from csp._harness.jobs import job
from csp._harness.jobs.clock import Clock
from csp._harness.jobs.job import Record
from csp._support.compiled import prepare_kernels
from csp._support.errors import TooLargeError

_POLL_SECONDS = 0.05
_SMALL_SECONDS = 5
_SMALL_GROWTH_MB = 25  # the most by which earlier jobs can raise a job's peak memory


class Supervisor:
    """For jobs that share their code."""

    def __init__(self) -> None:
        self._child: _Child | None = None

    def solve(self, spec: Record, result: Path) -> Record:
        try:
            job.load_solver(spec)  # here, so that every child inherits the imports
            if "csp._solvers.coherent" in spec["modules"]:
                prepare_kernels()
        except Exception as error:
            return _failure(error)
        shared = self._child is not None
        self._child = self._child or _Child()
        outcome = self._child.solve(spec, result)
        if not outcome.pop("reusable", False):
            self.close()
        if shared and outcome["status"] == "out_of_memory":  # judge it by its own memory alone
            return self.solve(spec, result)
        return outcome

    def close(self) -> None:
        if self._child:
            self._child.end()
        self._child = None


class _Child:
    def __init__(self) -> None:
        context = multiprocessing.get_context("fork")
        self._pipe, far_end = context.Pipe()
        self._clock = Clock()
        self._process = context.Process(target=_serve, args=(far_end, self._clock, os.getpid()))
        self._process.start()
        far_end.close()

    def solve(self, spec: Record, result: Path) -> Record:
        try:
            self._clock.restart()
            self._pipe.send((spec, result))
            return self._watch(spec["limits"])
        except (EOFError, ConnectionError, psutil.NoSuchProcess):
            self.end()
            message = f"the solver's process was killed (exit code {self._process.exitcode})"
            return {"status": "failed", "message": message}

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def _watch(self, limits: Record) -> Record:
        process = psutil.Process(self._process.pid)
        peak, outcome = 0.0, None
        while outcome is None:
            if self._pipe.poll(_POLL_SECONDS):
                outcome = self._pipe.recv()
            peak = max(peak, outcome["peak_memory_mb"] if outcome else _resident_mb(process))
            seconds = outcome.pop("longest_pass") if outcome else self._clock.used()
            if peak > limits["memory_mb"]:
                message = f"used over {limits['memory_mb']} MB (limits.memory_mb)"
                outcome = {"status": "out_of_memory", "message": message}
            elif seconds > limits["seconds"]:
                message = f"ran over {limits['seconds']:g} s (limits.seconds)"
                outcome = {"status": "timeout", "message": message}
        return outcome | {"peak_memory_mb": peak}


def _serve(pipe: Connection, clock: Clock, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the supervisor hears it, and must not record a crash
    gc.freeze()  # so that no timed pass pays for a scan of the imported modules
    gc.enable()
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    clock.listen()
    warm: set[str] = set()
    most_mb = None
    while True:
        spec, result = pipe.recv()
        began = clock.now()
        solve = job.load_solver(spec)
        if (kind := _kind(spec)) not in warm:
            warm.add(kind)
            job.warm_up(spec, solve)
            gc.freeze()
        most_mb = most_mb or _resident_mb(psutil.Process()) + _SMALL_GROWTH_MB
        try:
            outcome = {"status": "ok", **job.run(spec, solve, clock, result)}
        except Exception as error:
            outcome = _failure(error)
        peak = _peak_memory_mb()
        small = peak < most_mb and clock.now() - began < _SMALL_SECONDS
        outcome |= {"peak_memory_mb": peak, "longest_pass": _longest_pass(outcome)}
        pipe.send(outcome | {"reusable": small and outcome["status"] == "ok"})


def _kind(spec: Record) -> str:
    """Jobs of one kind differ only in their problem's numbers, and share a warm-up."""
    return json.dumps([spec["settings"], spec["observables"], sorted(spec["problem"])])


def _longest_pass(outcome: Record) -> float:
    """A job can pass its time limit and end between two looks of the supervisor."""
    return max(map(sum, zip(*outcome.get("timings", {}).values(), strict=True)), default=0.0)


def _end_with(parent: int) -> None:
    """A killed supervisor must not leave its solver running."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _resident_mb(process: psutil.Process) -> float:
    return process.memory_info().rss / 1e6


def _peak_memory_mb() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def _failure(error: Exception) -> Record:
    status = "out_of_memory" if isinstance(error, MemoryError | TooLargeError) else "failed"
    kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
    return {"status": status, "message": f"{kind}{error}"}
