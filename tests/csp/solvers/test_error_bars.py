"""A few of the random models of the benchmark `error_bars`, against plain QuTiP."""

import numpy as np
import pytest

import csp
from workflow.measurements import error_bars, random_models
from workflow.measurements.plain_models import exact_values


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 9, 20, 25, 28])
def test_estimates_hold_on_hard_drives(seed):
    problem = random_models.driven(seed)
    exact = problem.exact()
    for solver in error_bars.FOCK if seed > 3 else error_bars.SOLVERS:
        found = error_bars.outcome(problem, exact, solver)
        assert found.warned or found.ratios.max() <= 2, solver


@pytest.mark.parametrize("seed", range(12))
def test_the_fock_solvers_converge_on_any_model(seed):
    problem = random_models.polynomial(seed)
    exact, moved = problem.exact()
    for solver in error_bars.FOCK:
        run = csp.evolve(*problem[:4], solver=solver, tolerance=1e-3, max_step=problem.max_step)
        for text, truth in exact.items():
            error = abs(run.expect[text] - truth)
            assert (error <= run.errors[text] + moved[text] + 1e-7).all(), (solver, text)
            assert error.max() < 2e-3


@pytest.mark.parametrize("solver", error_bars.FOCK)
def test_a_term_that_skips_the_edge_of_a_low_cutoff_is_seen(solver):
    model = csp.Model(1, {"adag0^4 + h.c.": 0.02, "adag0^3*a0^3": 0.1}, {"a0": 1})
    run = csp.evolve(model, csp.vacuum(1), [0, 1], "n0", solver=solver)
    exact, _ = exact_values(model, csp.vacuum(1), [0, 1], ["n0"], cutoff=14, most=1)
    assert run.expect["n0"][-1] == pytest.approx(exact["n0"][-1], rel=0.02)


@pytest.mark.parametrize("solver", error_bars.FOCK)
def test_a_qubit_keeps_its_two_levels(solver):
    """Vacuum Rabi oscillation, with equal loss on both sides."""
    model = csp.Model(2, {"adag0*a1 + h.c.": 1}, {"a0": 0.2, "a1": 0.2}, levels=[None, 2])
    times = np.linspace(0, 3, 4)
    run = csp.evolve(
        model, csp.tensor(csp.vacuum(1), csp.fock([1])), times, "n1", solver=solver, tolerance=1e-5
    )
    assert run.expect["n1"] == pytest.approx(np.cos(times) ** 2 * np.exp(-0.2 * times), abs=1e-6)
    assert run.state.dims[0][1] == 2


@pytest.mark.parametrize("term", ["thermal", "dephasing", "two_photon_loss"])
def test_gaussian_takes_each_term_and_estimates_its_error(term):
    model = csp.BoseHubbard(1, U=0.002, drive=0.6, pump=0.05, detuning=0.3, loss=1, **{term: 0.003})
    problem = (model, csp.coherent(1), [0, 2], ["n0", "a0", "a0^2"])
    run = csp.evolve(*problem, solver="gaussian", tolerance=0.1)
    for text, truth in exact_values(*problem, cutoff=16)[0].items():
        assert abs(run.expect[text] - truth)[-1] < min(1e-4, run.errors[text][-1])


def test_gaussian_is_exact_for_a_long_run_of_a_warm_amplifier():
    loss, thermal, pump = 1, 0.3, 0.2
    model = csp.BoseHubbard(1, loss=loss, thermal=thermal, pump=1j * pump)
    run = csp.evolve(model, csp.coherent(2), [0, 1000], ["var(X0)", "var(P0)"], solver="gaussian")
    for text, sign in [("var(X0)", -1), ("var(P0)", 1)]:
        truth = (thermal + 0.5) * loss / (loss + sign * 2 * pump)
        assert abs(run.expect[text][-1] - truth) <= run.errors[text][-1] < 1e-6


def test_mean_field_takes_any_model_on_oscillators():
    """Two-photon loss alone gives |alpha|^2 = n/(1 + 2 rate n t); the cross-Kerr term only turns it."""
    model = csp.Model(2, {"n0*n1": 0.7}, {"a0^2": 0.1})
    run = csp.evolve(model, csp.coherent([2, 1]), [0, 3], "a0", solver="mean_field")
    assert run.expect["a0"][-1] == pytest.approx(np.sqrt(4 / (1 + 0.8 * 3)) * np.exp(-2.1j), rel=1e-8)
    with pytest.raises(ValueError, match="finite levels"):
        csp.evolve(csp.Model(1, {"n0": 1}, levels=2), csp.vacuum(1), [0, 1], solver="mean_field")
