"""Nothing is lost when a job fails, meets a limit or is killed."""

import os
import signal
import subprocess
import time

import pytest

from tests.harness import CSP, SMALL, csp, finish_times, table, write

TROUBLE = """\
solvers: [{solver: mean_field}]
cases:
  - {name: fine}
  - {name: fails, initial: {cat: [1, 1]}}
  - {name: slow, steps: 100000, readout: final, reference: null, limits: {seconds: 0.01}}
  - {name: large, reference: null, limits: {memory_mb: 5}}
  - {name: huge, model: {modes: 30}, reference: null, solvers: [{solver: fock_total, cutoff: 30}]}
"""
SWEEP = SMALL + "solvers: [{solver: variational, tolerance: 0, max_branches: [2, 3, 4, 5]}]\n"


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


def test_a_report_is_written_when_no_run_finishes(tmp_path):
    text = SMALL.split("reference")[0] + "initial: {cat: [1, 1]}\nsolvers: [{solver: mean_field}]"
    done = csp("run", write(tmp_path / "none.yaml", text), "--out", tmp_path / "out")
    assert done.returncode == 1 and "FAILED" in done.stdout and (tmp_path / "out/report.html").exists()


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    home = tmp_path_factory.mktemp("whole")
    assert csp("run", write(home / "sweep.yaml", SWEEP), "--out", home / "out").returncode == 0
    return home / "sweep.yaml", table(home / "out", "observables")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "kill"])
def test_an_interrupted_run_resumes_to_the_same_values(number, uninterrupted, tmp_path):
    file, values = uninterrupted
    process = subprocess.Popen(
        [*CSP, "run", file, "--out", tmp_path, "--cores", "1"],
        start_new_session=True,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell ignores it
    )
    while len(finish_times(tmp_path)) < 3 and process.poll() is None:
        time.sleep(0.02)
    os.killpg(process.pid, number)
    assert b"Traceback" not in process.communicate()[1] and process.returncode != 0
    before = finish_times(tmp_path)
    assert 2 <= len(before) < 5

    assert csp("run", file, "--out", tmp_path).returncode == 0
    assert len(before.items() - finish_times(tmp_path).items()) <= 1  # the job that had not yet exited
    assert table(tmp_path, "observables").equals(values)
