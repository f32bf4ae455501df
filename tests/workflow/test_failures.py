"""Nothing is lost when a job fails, meets a limit or is killed."""

import os
import signal

import numpy as np
import pytest

import csp as library
from tests.harness import SMALL, csp, finish_times, start, table, wait_until, write

TROUBLE = """\
solvers: [{solver: mean_field}]
cases:
  - {name: fine}
  - {name: fails, initial: {cat: [1, 1]}}
  - {name: slow, steps: 100000, readout: final, reference: null, limits: {seconds: 0.01}}
  - {name: large, reference: null, limits: {memory_mb: 5}}
  - {name: huge, model: {modes: 30}, reference: null, solvers: [{solver: fock_total, cutoff: 30}]}
"""
SWEEP = """\
model: {modes: 1, U: 0.2, drive: 0.5, detuning: {sweep: {from: -1, to: 1, points: 30}}}
time: 1
steps: 20
observables: [n0]
readout: final
solvers: [{solver: variational, tolerance: 1e-2}]
"""


def test_a_bad_job_is_a_row_and_the_others_finish(tmp_path):
    file, out = write(tmp_path / "trouble.yaml", SMALL + TROUBLE), tmp_path / "out"
    done = csp("run", file, "--out", out)
    statuses = ["ok", "ok", "ok", "failed", "timeout", "out_of_memory", "out_of_memory"]
    assert done.returncode == 1 and list(table(out, "runs")["status"]) == statuses
    assert all(
        words in done.stdout for words in ("one coherent branch", "limits.seconds", "limits.memory_mb")
    )
    assert "timeout" in (out / "report.html").read_text(encoding="utf-8")

    before = finish_times(out)
    write(file, SMALL + TROUBLE.replace("memory_mb: 5", "memory_mb: 500"))
    assert csp("run", file, "--out", out).returncode == 1
    assert len(finish_times(out).items() - before.items()) == 2  # the failure, and the raised limit
    assert list(table(out, "runs")["status"]) == [*statuses[:5], "ok", "out_of_memory"]


def library_loop():
    for detuning in np.linspace(-1, 1, 30):
        circuit = library.BoseHubbard(modes=1, U=0.2, drive=0.5, detuning=detuning).trotter(1, 20)
        result = library.propagate(circuit, library.vacuum(1), library.Variational(tolerance=1e-2))
        yield library.expect(result.state, "n0")


def test_a_sweep_that_is_interrupted_and_then_killed_resumes_to_the_values_of_a_loop(tmp_path):
    file, out = write(tmp_path / "sweep.yaml", SWEEP), tmp_path / "out"
    before = {}
    for number in (signal.SIGINT, signal.SIGKILL):
        process = start("run", file, "--out", out, "--cores", "1")
        enough = len(before) + 2
        wait_until(lambda enough=enough: len(finish_times(out)) >= enough, process)
        os.killpg(process.pid, number)
        assert "Traceback" not in process.communicate()[1] and process.returncode != 0
        assert before.items() < finish_times(out).items()
        before = finish_times(out)
    assert len(before) < 30

    assert csp("run", file, "--out", out).returncode == 0
    assert before.items() < finish_times(out).items()
    assert list(table(out, "observables")["value"]) == pytest.approx(list(library_loop()), abs=1e-6)
