"""What `auto` chooses, and that it moves on from a choice that fails."""

import numpy as np
import pytest

import csp
from csp import BoseHubbard
from csp._solvers import auto, choice
from workflow.measurements.plain_models import exact_values

TIMES = [0, 0.5, 1]
KERR = BoseHubbard(1, U=1, drive=1, loss=1)


def test_a_linear_model_of_any_size_goes_to_gaussian():
    run = csp.evolve(BoseHubbard(60, J=1, topology="chain", loss=1), csp.thermal([1] * 60), TIMES, ["n7"])
    assert (run.solver, run.tolerance_met, run.rtol) == ("gaussian", True, 1e-3)
    assert run.expect["n7"] == pytest.approx(np.exp(-np.array(TIMES)), abs=1e-3)


def test_an_amplifier_goes_to_gaussian():
    run = csp.evolve(BoseHubbard(1, pump=1), csp.vacuum(1), [0, 8], ["n0"], rtol=1e-3)
    assert run.solver == "gaussian" and run.expect["n0"][-1] == pytest.approx(np.sinh(8) ** 2, rel=1e-3)


def test_weak_kerr_on_many_modes_goes_to_positive_p_with_the_seed():
    model = BoseHubbard(36, topology="torus", J=0.2, U=0.02, drive=1, loss=1)
    runs = [csp.evolve(model, csp.vacuum(36), TIMES, ["mean(n)"], rtol=1e-2, seed=s) for s in (1, 1, 2)]
    assert all(run.solver == "positive_p" and run.tolerance_met for run in runs)
    first, again, other = (run.expect["mean(n)"][-1] for run in runs)
    assert first == again != other


@pytest.mark.parametrize(("gates", "solver"), [(1, "general_kerr"), (3, "fock_active")])
def test_a_few_kerr_gates_among_many_modes(gates, solver):
    steps = [gate for mode in range(gates) for gate in (csp.Kerr(0.7, mode), csp.Rotate(0.1, 19))]
    run = csp.evolve(csp.Circuit(20, steps), csp.coherent([0.5] * 20), observables=["a0"])
    assert run.solver == solver and run.tolerance_met
    assert run.expect["a0"][-1] == pytest.approx(0.5 * np.exp(0.7j + 0.25 * np.expm1(1.4j)), abs=5e-4)


def test_a_wrong_choice_is_found_out_and_left(monkeypatch):
    wrong = [choice.Attempt(name) for name in ("mean_field", "gaussian", "fock_active")]
    monkeypatch.setattr(auto, "attempts", lambda request: [*wrong, *choice.attempts(request)])
    run = csp.evolve(KERR, csp.vacuum(1), TIMES, ["n0"], rtol=1e-4)
    assert run.solver == "adaptive" and run.tolerance_met
    assert run.expect["n0"] == pytest.approx(
        exact_values(KERR, csp.vacuum(1), TIMES, ["n0"])[0]["n0"], abs=1e-4
    )


@pytest.mark.filterwarnings("error")
def test_a_fit_that_was_left_behind_does_not_warn(monkeypatch):
    capped = choice.Attempt("variational", settings={"max_branches": 2})
    monkeypatch.setattr(auto, "attempts", lambda request: [capped, choice.Attempt("fock_total")])
    run = csp.evolve(csp.Circuit(1, [csp.Kerr(0.7)]), csp.coherent([1.5]), observables=["a0"])
    assert run.solver == "fock_total" and run.tolerance_met


def test_an_approximation_is_never_returned_as_met(monkeypatch):
    monkeypatch.setattr(auto, "attempts", lambda request: map(choice.Attempt, ("mean_field", "gaussian")))
    with pytest.warns(csp.AccuracyWarning, match="rtol 0.001 not met by gaussian"):
        assert csp.evolve(KERR, csp.vacuum(1), TIMES, ["n0"], solver="auto").tolerance_met is False


def test_rtol_and_a_tolerance_both_hold():
    run = csp.evolve(KERR, csp.vacuum(1), TIMES, ["n0"], rtol=0.1, tolerance=1e-6)
    assert run.tolerance_met and run.diagnostics["error_estimate"] <= 1e-6
    assert "rtol 0.1 and tolerance 1e-06: met" in repr(run)


def test_digits_beyond_rounding_are_missed_with_a_warning():
    with pytest.warns(csp.AccuracyWarning, match="rtol 1e-16 not met"):
        run = csp.evolve(KERR, csp.vacuum(1), TIMES, ["n0"], rtol=1e-16)
    assert run.tolerance_met is False and run.errors["n0"].max() < 1e-10


def test_many_lossy_modes_go_to_a_coherent_sum_before_a_density_matrix():
    model = csp.BoseHubbard(16, J=0.5, U=0.3, drive=1, loss=1)
    run = csp.evolve(model, csp.vacuum(16), [0, 1], "n0", atol=1e-3)
    other = csp.evolve(model, csp.vacuum(16), [0, 1], "n0", solver="gaussian", tolerance=0.1)
    assert run.solver == "variational" and run.tolerance_met
    assert run.expect["n0"] == pytest.approx(other.expect["n0"], abs=1e-3)


def test_a_solver_that_runs_out_of_memory_is_left_for_the_next(monkeypatch):
    def exhausted(*arguments):
        raise MemoryError

    monkeypatch.setattr("csp._baselines.adaptive.passes.workspace", exhausted)
    run = csp.evolve(csp.BoseHubbard(1, U=1e-6, drive=1, loss=1), csp.vacuum(1), [0, 1], "n0", rtol=1e-3)
    assert run.solver == "gaussian" and run.tolerance_met
