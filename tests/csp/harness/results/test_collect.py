"""What the tables and the summary say about runs."""

import numpy as np
import pytest

from csp._harness.results.frames import read_results
from csp._harness.results.summary import notes, summarise
from csp._harness.results.tables import OBSERVABLES
from tests.harness import ROOT
from tests.made_up import folder, run, sweep

LOSSY = {"model": {"modes": 1, "loss": 1.0}, "times": [0, 1]}


def test_swept_keys_follow_the_released_columns(tmp_path):
    axes = {"model.detuning": [-1, 0.5], "time": [2], "model.drive": ["-1j"]}
    values = read_results(folder(tmp_path, *sweep(axes, errors=0.25))).observables
    assert list(values) == [*OBSERVABLES, "error_estimate", "model.detuning", "swept.time", "model.drive"]
    final = values[values["step"] == 1]
    assert final[["model.detuning", "value", "error_estimate"]].values.tolist() == [
        [-1, 1, 0.25],
        [0.5, 2.5, 0.25],
    ]
    assert set(values["model.drive"]) == {"-1j"}


def test_a_swept_setting_has_a_column(tmp_path):
    fits = [run({"n0": [1]}, times=[1], settings={"tolerance": x, "seed": 0}) for x in (0.1, 0.01)]
    fits[1][0]["run"] = "tighter"
    fock = run({"n0": [1]}, "fock", times=[1], settings={"cutoff": 9})
    values = read_results(folder(tmp_path, *fits, fock)).observables
    assert list(values) == [*OBSERVABLES, "error_estimate", "solver.tolerance"]
    np.testing.assert_array_equal(values["solver.tolerance"], [0.1, 0.01, np.nan])


def test_an_undefined_value_keeps_its_row(tmp_path):
    results = read_results(folder(tmp_path, run({"g2(0)": [None, 1.0]})))
    np.testing.assert_array_equal(results["observables"]["value"], [np.nan, 1])
    assert results.runs["status"].item() == "ok"


def test_a_folder_of_failures_has_its_tables(tmp_path):
    results = read_results(folder(tmp_path, run({"n0": [0, 1]}, status="failed", message="why")))
    assert results.observables.empty and summarise(tmp_path)["message"].item() == "why"


@pytest.mark.parametrize("version, warned", [(1, True), (2, False)])
def test_poor_evidence_is_flagged_where_the_solver_could_not(tmp_path, version, warned):
    stored = run({"n0": [0, 0.52]}, "fock_total", diagnostics={"cutoff_weight": 0.3}, format_version=version)
    results = read_results(folder(tmp_path, stored))
    assert ("has not converged" in results.details["message"].item()) == warned
    assert results.runs["status"].item() == "ok"


@pytest.mark.parametrize("finer, warned", [(1.01, True), (1.00001, False)])
def test_a_large_change_on_refinement_is_flagged(tmp_path, finer, warned):
    folder(tmp_path, run({"n0": [0, 1]}, "fock", finer=run({"n0": [0, finer]}, "fock")[1]))
    assert ("finer settings move" in summarise(tmp_path)["message"].item()) == warned


def test_a_sweep_says_which_points_were_still_moving(tmp_path):
    def point(rate):  # n0 = 1 - exp(-rate t)
        before = {"time": 0.9, "real": [1 - np.exp(-0.9 * rate)], "imag": [0]}
        return run(
            {"n0": [1 - np.exp(-rate)]}, swept={"rate": rate}, times=[1], before_end=before, problem=LOSSY
        )

    details = read_results(folder(tmp_path, point(1), point(20))).details
    assert details["still_moving"].tolist() == [1, 0]
    assert notes(tmp_path) == ["1 of 2 points were still moving at the end: rate=1."]


@pytest.mark.parametrize(
    "source, estimate, moving",
    [("step_error", 0.01, True), ("step_error", 0.1, False), ("error_estimate", 0.1, True)],
)
def test_only_a_change_beyond_the_solvers_jitter_is_motion(tmp_path, source, estimate, moving):
    more = {"before_end": {"time": 0.9, "real": [0.95], "imag": [0]}, "problem": LOSSY}
    point = run(
        {"n0": [1]}, swept={"rate": 1}, times=[1], diagnostics={source: 1e-3}, errors=estimate, **more
    )
    assert read_results(folder(tmp_path, point)).details["still_moving"].item() == moving
    assert ("by more than its error estimate" in notes(tmp_path)[-1]) != moving


@pytest.mark.parametrize(
    "name, values, estimate, cutoffs, moving",
    [
        ("g2(0)", (0.5, 1.5), 2.0, (4, 4), False),  # the integrator's noise over a tiny photon number
        ("g2(0)", (0.5, 1.5), 0.01, (4, 4), True),
        ("n0", (0.95, 1.0), 0.1, (6, 8), False),  # the earlier run found another cutoff
    ],
)
def test_numerical_noise_is_not_motion(tmp_path, name, values, estimate, cutoffs, moving):
    before = {"time": 0.9, "real": [values[0]], "imag": [0], "cutoff": cutoffs[0]}
    more = {"before_end": before, "problem": LOSSY, "diagnostics": {"cutoff": cutoffs[1]}, "errors": estimate}
    point = run({name: [values[1]]}, swept={"rate": 1}, times=[1], **more)
    assert read_results(folder(tmp_path, point)).details["still_moving"].item() == moving


def test_the_notes_name_the_distance_and_the_time_step(tmp_path):
    diagnostics = {"error_bound": 1e-3, "step_error": 2e-3}
    lossy = " ".join(
        notes(folder(tmp_path / "a", run({"n0": [0, 1]}, diagnostics=diagnostics, problem=LOSSY)))
    )
    assert "trace distance" in lossy and "2-norm" not in lossy and "leave out" not in lossy
    released = " ".join(notes(ROOT / "tests/data/results_v1"))
    assert "2-norm" in released and "leave out the time step" in released


def test_read_results_takes_the_home_folder_and_version_1(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(ROOT / "tests/data"))
    results = read_results("~/results_v1")
    assert results.runs is results["runs"] and list(results.observables) == OBSERVABLES
    with pytest.raises(AttributeError, match="the tables are .*observables"):
        _ = results.observable
    with pytest.raises(ValueError, match="not a result folder"):
        read_results(tmp_path)


def test_the_step_error_of_a_run_is_its_largest(tmp_path):
    planned, result = run({"n0": [0, 1, 2]}, times=[0, 1, 2])
    for step, error in zip(result["steps"], [0, 6e-4, 4e-4], strict=True):
        step["diagnostics"] = step["diagnostics"] | {"step_error": error}
    assert read_results(folder(tmp_path, (planned, result))).details["step_error"].item() == 6e-4
