"""Trajectories that are split into jobs, and pooled."""

import pytest

import csp
from csp._harness.jobs import job, plan
from csp._harness.jobs.clock import Clock
from csp._harness.jobs.pooling import pool
from csp._harness.results.layout import result_path
from csp._harness.results.result_files import read_result
from csp._support.files import write_json
from tests.harness import write

FILE = """\
model: {modes: 3, topology: ring, J: 0.4, U: 0.05, detuning: -1, drive: 1, loss: 1}
observables: [n0, mean(g2)]
"""
MODEL = csp.BoseHubbard(3, topology="ring", J=0.4, U=0.05, detuning=-1, drive=1, loss=1)


def planned(folder, times, entry):
    text = f"{FILE}times: {times}\nsolvers: [{{solver: positive_p, {entry}}}]"
    made = plan.plan_file(write(folder / "split.yaml", text))
    plan.store(made, folder, False)
    return made


def finish(folder, name, spec, outcome=None):
    path = result_path(folder, name)
    outcome = outcome or {"status": "ok", **job.run(spec, None, Clock(), path)}
    write_json(path, {"job": spec, "machine": {}, "finished": "", **outcome})


def pooled(folder, made):
    for name, spec in plan.missing_jobs(made, folder).items():
        finish(folder, name, spec)
    pool(folder)
    return read_result(result_path(folder, made["runs"][0]["job"]))


@pytest.mark.parametrize("times", ["[0, 1]", "steady"])
def test_shares_pool_into_the_result_of_one_job(tmp_path, times):
    made = planned(tmp_path, times, "trajectories: 2500, seed: 4, rtol: 0.05, jobs: 3")
    assert len(made["jobs"]) == 3
    last = pooled(tmp_path, made)["steps"][-1]
    asked = {
        "observables": ["n0", "mean(g2)"],
        "solver": "positive_p",
        "trajectories": 2500,
        "seed": 4,
        "rtol": 0.05,
    }
    if times == "steady":
        whole = csp.steady_state(MODEL, **asked).to_pandas()
        values, errors = whole["value"], whole["error_estimate"]
    else:
        run = csp.evolve(MODEL, csp.vacuum(3), [0, 1], **asked)
        values, errors = ([row[-1] for row in part.values()] for part in (run.expect, run.errors))
    assert last["real"] == pytest.approx(list(values), rel=1e-12)
    assert last["errors"] == pytest.approx(list(errors), rel=1e-6)
    assert last["diagnostics"]["trajectories"] == 2500 and last["diagnostics"]["tolerance_met"] == 1


def test_shares_find_the_number_of_trajectories_for_an_rtol(tmp_path):
    last = pooled(tmp_path, planned(tmp_path, "[0, 1]", "rtol: 2e-3, jobs: 2"))["steps"][-1]
    assert last["diagnostics"]["trajectories"] > 2000 and last["diagnostics"]["tolerance_met"] == 1


def test_a_run_that_lacks_a_share_has_no_values_and_resumes_with_that_share(tmp_path):
    made = planned(tmp_path, "[0, 1]", "trajectories: 2000, jobs: 3")
    whole = pooled(tmp_path, made)
    name, spec = list(made["jobs"].items())[1]
    finish(tmp_path, name, spec, {"status": "failed", "message": "the node went down"})
    pool(tmp_path)
    lacking = read_result(result_path(tmp_path, made["runs"][0]["job"]))
    assert (lacking["status"], lacking["message"]) == (
        "failed",
        "1 of its 3 jobs did not finish: the node went down",
    )
    assert list(plan.missing_jobs(made, tmp_path)) == [name]
    assert pooled(tmp_path, made)["steps"] == whole["steps"]


def test_a_damaged_tally_is_named(tmp_path):
    made = planned(tmp_path, "[0, 1]", "trajectories: 100, jobs: 2")
    pooled(tmp_path, made)
    (tally := next(tmp_path.glob("runs/*.npz"))).write_bytes(b"PK")
    with pytest.raises(OSError, match=f"{tally.name} is damaged"):
        pool(tmp_path)


@pytest.mark.parametrize(("trajectories", "jobs"), [(1000, 1), (1_000_000, 12), (10**9, 64)])
def test_a_long_run_is_split_unasked(tmp_path, trajectories, jobs):
    assert len(planned(tmp_path, "[0, 1]", f"trajectories: {trajectories}")["jobs"]) == jobs


def test_a_file_cannot_ask_trajectories_for_a_state(tmp_path):
    with pytest.raises(ValueError, match="positive_p gives values but no state, so it has no counts"):
        planned(tmp_path, "[0, 1]\ncounts: {shots: 10}", "trajectories: 100")


@pytest.mark.parametrize(("more", "sampled"), [("", True), ("save_state: true", False)])
def test_auto_takes_trajectories_only_if_no_state_is_wanted(tmp_path, more, sampled):
    text = "model: {modes: 7, U: 0.01, drive: 0.001, loss: 1}\ntimes: steady\nobservables: n0\nrtol: 0.01\n"
    (spec,) = plan.plan_file(write(tmp_path / "auto.yaml", text + more))["jobs"].values()
    record = job.run(spec, job.load_solver(spec), Clock(), tmp_path / "job.json")
    assert (record["chosen_solver"] == "positive_p") == sampled and ("files" in record) != sampled
