"""`rtol` and `atol` for the solvers by name, and circuits through `evolve`."""

import numpy as np
import pytest

import csp
from workflow.measurements.plain_models import exact_values

DIMER = csp.BoseHubbard(2, J=1, U=0.1)
START, TIMES = csp.coherent([1, 0.3j]), np.linspace(0, 1, 4)


def assert_within(run, exact, rtol):
    assert run.tolerance_met
    for text, values in exact.items():
        assert np.nanmax(abs(run.expect[text] - values)) <= rtol * np.nanmax(abs(values))


@pytest.mark.parametrize("solver", ["variational", "fock", "fock_total", "fock_displaced", "auto"])
def test_a_solver_refines_itself_until_the_values_meet_rtol(solver):
    run = csp.evolve(DIMER, START, TIMES, ["n0", "X1"], solver=solver, rtol=3e-4)
    assert_within(run, exact_values(DIMER, START, TIMES, ["n0", "X1"], cutoff=12)[0], 3e-4)
    assert run.solver != "auto" and f"by {run.solver}" in repr(run) and "rtol 0.0003: met" in repr(run)


@pytest.mark.parametrize("settings", [{"solver": "mean_field"}, {"solver": "fock_total", "cutoff": 3}])
def test_a_solver_that_cannot_refine_is_judged_and_says_that_it_missed(settings):
    with pytest.warns(csp.AccuracyWarning) as heard:
        run = csp.evolve(DIMER, START, TIMES, ["n0"], rtol=1e-4, **settings)
    assert run.tolerance_met is False
    assert any("rtol 0.0001 not met" in str(warning.message) for warning in heard)


def test_a_value_that_a_symmetry_makes_zero_is_judged_against_its_spread():
    run = csp.evolve(
        DIMER, csp.tensor(csp.cat(1), csp.vacuum(1)), TIMES, ["X0"], solver="fock_total", rtol=1e-3
    )
    assert run.tolerance_met and abs(run.expect["X0"]).max() < 1e-9


def test_a_call_without_an_accuracy_keeps_its_solver_and_its_state():
    run = csp.evolve(DIMER, START, TIMES, ["n0"])
    assert (run.solver, run.tolerance, run.rtol) == ("variational", 1e-2, None)
    assert isinstance(run.state, csp.CoherentSum)


@pytest.mark.parametrize("solver", [None, "variational", "general_kerr", "fock", "fock_total", "fock_active"])
def test_every_solver_runs_a_circuit(solver):
    circuit = csp.Circuit(2, [csp.Kerr(0.3, 0), csp.Displace(0.5, 1), csp.Kerr(0.2, 0)])
    run = csp.evolve(circuit, START, observables=["a0"], solver=solver, rtol=1e-4)
    turned = np.sign(run.expect["a0"][1].imag) * np.array([0, 0.3, 0.5])
    assert_within(run, {"a0": np.exp(1j * turned + np.exp(2j * turned) - 1)}, 1e-4)
    assert run.times.tolist() == [0, 1, 2]


def test_a_circuit_takes_no_times_and_a_model_needs_them():
    with pytest.raises(ValueError, match="observables="):
        csp.evolve(csp.Circuit(2), START, ["n0"])
    with pytest.raises(ValueError, match="adaptive cannot simulate a circuit"):
        csp.evolve(csp.Circuit(2), START, solver="adaptive")
    with pytest.raises(ValueError, match="needs times"):
        csp.evolve(DIMER, START, observables=["n0"])
