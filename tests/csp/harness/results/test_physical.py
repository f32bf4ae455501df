"""csp compare on each physical result."""

import numpy as np
import pytest

import csp
from csp._harness.results.compare import compare
from tests.harness import ROOT
from tests.made_up import folder, run

N0 = {"n0": [4, 4]}


@pytest.fixture
def findings(tmp_path):
    def of(old, new):
        found = compare(folder(tmp_path / "old", old), folder(tmp_path / "new", new), speed=False)
        return {
            kind: " ".join(f.message for f in found if f.verdict == kind) for kind in ("regression", "note")
        }

    return of


def test_two_cats_with_the_same_photon_number_differ(findings):
    def cat(alpha, kappa):
        state = csp.propagate(csp.Circuit(1, [csp.Kerr(kappa, 0)]), csp.coherent([alpha])).state
        problem = {
            "circuit": [{"gate": "Kerr", "kappa": kappa, "mode": 0}],
            "initial": {"coherent": [str(alpha)]},
        }
        axis = np.linspace(-5, 5, 41).tolist()
        grid = {"mode": 0, "x": axis, "p": axis, "value": csp.wigner(state, 0, axis, axis).tolist()}
        return run(N0, problem=problem, wigner=grid)

    found = findings(cat(2, np.pi / 2), cat(2j, -np.pi / 2))["regression"]
    assert "the problem changed" in found and "the Wigner functions differ by 0.5" in found


@pytest.mark.parametrize("shift, fails", [(5e-4, False), (5e-3, True)])
def test_a_wigner_function_may_move_within_the_bounds(findings, shift, fails):
    grids = [{"mode": 0, "x": [0, 1], "p": [0], "value": [[0.3, 0.1 + d]]} for d in (0, shift)]
    runs = [run(N0, wigner=grid, diagnostics={"error_bound": 1e-3}) for grid in grids]
    assert bool(findings(*runs)["regression"]) == fails
    assert "wigner.csv are missing" in findings(runs[0], run(N0))["regression"]


@pytest.mark.parametrize("mean, width, fails", [(0, 1, False), (0.15, 1, True), (0, 1.3, True)])
def test_histograms_are_compared_as_samples(findings, mean, width, fails):
    def shots(seed, count, bins, *shape):
        counts, edges = np.histogram(np.random.default_rng(seed).normal(*shape, count), bins)
        bars = {"left": edges[:-1].tolist(), "right": edges[1:].tolist(), "count": counts.tolist()}
        return run(N0, homodyne={"mode": 0, "angle": 0.0, **bars})

    found = findings(shots(0, 10_000, 100, 0, 1), shots(1, 40_000, 37, mean, width))
    assert ("histograms differ" in found["regression"]) == fails


def test_a_default_that_is_spelt_out_is_no_change(findings):
    short = {"model": {"modes": 2, "U": 1}, "time": 1, "steps": 2}
    long = short | {"model": {"modes": 2, "U": [1.0, 1.0], "topology": "all_to_all", "loss": 0}, "order": 1}
    assert not findings(run(N0, problem=short), run(N0, problem=long))["regression"]
    assert (
        "order was 1 and is 2"
        in findings(run(N0, problem=short), run(N0, problem=long | {"order": 2}))["regression"]
    )


@pytest.mark.parametrize("old, new, fails", [(None, None, False), (None, 1, True), (1, None, True)])
def test_nan_equals_only_nan(findings, old, new, fails):
    found = findings(run({"g2(0)": [old, 1]}), run({"g2(0)": [new, 1]}))["regression"]
    assert bool(found) == fails and "missing" not in found


def test_a_nan_that_has_gone_is_missing(findings):
    assert "missing" in findings(run({"g2(0)": [None, None], **N0}), run(N0))["regression"]


@pytest.mark.parametrize("bound, fails", [(9e-4, False), (2e-3, True)])
def test_a_bound_may_grow_within_the_tolerance(findings, bound, fails):
    runs = [run(N0, settings={"tolerance": 1e-3}, diagnostics={"error_bound": b}) for b in (1e-4, bound)]
    assert bool(findings(*runs)["regression"]) == fails


@pytest.mark.parametrize(
    "old_bound, move, fails", [(None, 9e-4, False), (None, 0.1, True), (1e-3, 9e-4, True)]
)
def test_a_fock_run_that_had_no_bound_may_move_within_its_new_one(findings, old_bound, move, fails):
    old = run(N0, "fock", diagnostics={"error_bound": old_bound})
    new = run({"n0": [4, 4 + move]}, "fock", diagnostics={"error_bound": 1e-3})
    assert bool(findings(old, new)["regression"]) == fails


@pytest.mark.parametrize("move, fails", [(0.015, False), (0.03, True)])
def test_true_time_values_may_move_within_their_estimates(findings, move, fails):
    assert (
        bool(findings(run(N0, errors=0.01), run({"n0": [4, 4 + move]}, errors=0.01))["regression"]) == fails
    )


@pytest.mark.parametrize("solver", ["fock", "fock_displaced"])
@pytest.mark.parametrize("cutoff, fails", [(5, True), (6, False)])
def test_an_estimate_excuses_a_move_only_if_the_solver_chose_anew(findings, solver, cutoff, fails):
    old = run(N0, solver, diagnostics={"error_estimate": 0.01, "cutoff": 5}, errors=0.3)
    new = run({"n0": [4, 4.4]}, solver, diagnostics={"error_estimate": 0.01, "cutoff": cutoff}, errors=0.3)
    assert bool(findings(old, new)["regression"]) == fails


@pytest.mark.parametrize("kind", ["error_estimate", "step_error"])
@pytest.mark.parametrize("estimate, fails", [(1e-4, False), (0.9, True)])
def test_a_run_that_stops_converging_cannot_excuse_itself(findings, kind, estimate, fails):
    old = run(N0, "fock", diagnostics={kind: 1e-6}, errors=1e-5)
    new = run({"n0": [4, 4 - estimate]}, "fock", diagnostics={kind: estimate}, errors=3 * estimate)
    assert ("its estimated" in findings(old, new)["regression"]) == fails


def test_a_first_bound_that_proves_nothing_excuses_little(findings):
    new = run({"n0": [0, 0.52]}, "fock", diagnostics={"error_bound": 2})
    assert "was 35.8 and is 0.52" in findings(run({"n0": [0, 35.8]}, "fock"), new)["regression"]


def test_the_pace_is_not_mentioned_where_speed_is_not_compared(tmp_path):
    timings = dict.fromkeys(("evolve", "readout", "one_observable", "pace"), [1.0, 2.0])
    unsteady = folder(tmp_path, run(N0, timings=timings))
    assert not any(
        "pace" in finding.message.replace(str(tmp_path), "") for finding in compare(unsteady, unsteady)
    )


def test_diagnostics_messages_and_new_observables_are_notes(findings):
    new = run(N0 | {"X0": [0, 0]}, diagnostics={"branches": 9}, message="take care")
    found = findings(run(N0, diagnostics={"branches": 5}), new)
    assert not found["regression"]
    assert all(words in found["note"] for words in ("take care", "branches was 5 and is 9", "X0"))


def test_the_recorded_folder_needs_no_pictures():
    assert compare(*[ROOT / "references/recorded"] * 2)[-1].verdict == "same"
