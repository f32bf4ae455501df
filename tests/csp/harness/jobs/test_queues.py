"""Queues and their workers, without Snakemake."""

import os
import threading

import pytest

from csp._harness.jobs import plan, queues
from csp._harness.jobs.supervisor import Supervisor
from csp._harness.results.layout import result_path
from csp._support.files import read_json, write_json
from tests.harness import write
from workflow.scripts.solve import work

SWEEP = """\
model: {modes: 1, loss: {sweep: {from: 1, to: 2, points: 9}}}
times: [0, 1]
observables: [n0]
solvers: [{solver: mean_field}]
"""


@pytest.fixture
def fill(tmp_path):
    planned = plan.plan_file(write(tmp_path / "decay.yaml", SWEEP))

    def fill(jobs=planned["jobs"], cores=None, share=True):
        queues.fill(tmp_path, arranged := queues.arrange(tmp_path, planned, jobs, cores, share))
        return arranged

    return fill


def finish(receipt, monkeypatch, status="ok"):
    monkeypatch.setattr(Supervisor, "solve", lambda *_: {"status": status, "message": ""})
    monkeypatch.setattr("gc.freeze", lambda: None)
    return work(receipt)


def test_runs_left_for_want_of_time_get_a_cluster_job_each(tmp_path, fill, monkeypatch):
    (queue,) = fill()
    assert len(queue.receipts) == 3 and queue.needs["runtime"] == 135
    for receipt in queue.receipts:
        name, spec = next(queues.take(queue.path))
        write_json(receipt, {"written": {name: queues.record(queue.path, name, spec, {"status": "ok"})}})
    monkeypatch.setattr(queues, "SHARED_MINUTES", -1)
    assert not list(queues.take(queue.path)) and queues.timed_out(tmp_path)
    old, new = fill(queues.left_over(tmp_path), share=False)
    assert (old.path, len(new.receipts)) == (queue.path, 6)


@pytest.mark.parametrize("status", ["failed", "timeout"])
def test_a_forced_job_that_does_not_finish_keeps_its_result_and_fails(tmp_path, fill, monkeypatch, status):
    assert finish(fill(cores=1)[0].receipts[0], monkeypatch)
    before = {path: path.read_text() for path in tmp_path.glob("runs/*")}
    (again,) = fill(cores=1)
    assert not finish(again.receipts[0], monkeypatch, status)
    assert len(before) == 9 and {path: path.read_text() for path in tmp_path.glob("runs/*")} == before


@pytest.mark.parametrize("shows_earlier_result", [False, True])
def test_a_result_that_the_disk_shows_late_is_awaited(tmp_path, fill, monkeypatch, shows_earlier_result):
    (queue,) = fill(cores=1)
    finish(queue.receipts[0], monkeypatch)
    for mark in queue.path.glob("ended/*"):
        mark.unlink()
    assert not queues.timed_out(tmp_path) and not queues.left_over(tmp_path)

    path = result_path(tmp_path, min(queue.jobs))
    hidden = path.rename(tmp_path / "hidden")
    if shows_earlier_result:
        os.utime(write(path, "{}"), (0, 0))
    with pytest.raises(TimeoutError, match=path.name):
        queues.await_results(tmp_path, 0)
    threading.Timer(0.1, hidden.replace, [path]).start()
    queues.await_results(tmp_path, 30)
    assert read_json(path)["status"] == "ok"


def test_a_lost_worker_costs_only_the_job_that_has_no_result(tmp_path, fill):
    (queue,) = fill(cores=1)
    jobs = queues.take(queue.path)
    (written, spec), (lost, _) = next(jobs), next(jobs)
    queues.record(queue.path, written, spec, {"status": "ok"})
    (queue.path / "ended" / written).unlink()  # the disk does not show this yet
    queues.record_lost(tmp_path, tmp_path / "log")
    assert [read_json(result_path(tmp_path, job))["status"] for job in (written, lost)] == ["ok", "failed"]
    assert len(queues.left_over(tmp_path)) == 7
