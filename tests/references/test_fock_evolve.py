"""The fock baseline as users reach it, through csp.evolve."""

import numpy as np
import pytest
import qutip

import csp

pytestmark = pytest.mark.filterwarnings("error::csp.AccuracyWarning")
DAMPED = csp.BoseHubbard(1, detuning=0.7, loss=0.4)


def test_a_cutoff_gives_values_and_a_qobj_and_claims_nothing():
    times = np.array([1, 1.5, 3])
    run = csp.evolve(DAMPED, csp.coherent(1.5), times, ["a0", "g2(0)", "var(X0)"], solver="fock", cutoff=24)
    alpha = 1.5 * np.exp((0.7j - 0.2) * (times - 1))
    assert run.expect["a0"] == pytest.approx(alpha, abs=1e-8)
    assert run.expect["g2(0)"] == pytest.approx([1] * 3) and run.expect["var(X0)"] == pytest.approx([0.5] * 3)
    assert qutip.tracedist(run.state, qutip.coherent(24, alpha[-1], method="analytic")) < 1e-6
    assert run.error_bound is None and run.tolerance_met is None


def test_a_tolerance_finds_the_cutoff():
    run = csp.evolve(DAMPED, csp.coherent(3), [0, 1], solver="fock", tolerance=1e-3)
    cutoff = int(run.diagnostics["cutoff"])
    exact = qutip.coherent(cutoff, 3 * np.exp(0.7j - 0.2), method="analytic")
    assert run.tolerance_met and cutoff < 40
    assert qutip.tracedist(run.state, exact) <= run.diagnostics["error_estimate"] <= 1e-3


def test_a_low_cutoff_warns():
    with pytest.warns(csp.AccuracyWarning, match="raise the cutoff"):
        csp.evolve(DAMPED, csp.coherent(3), [0, 1], solver="fock", cutoff=12)


def test_kept_states_stay_as_they_were_and_lossless_ones_are_kets():
    run = csp.evolve(
        csp.BoseHubbard(2), csp.fock([1, 0]), [0, 0.4, 1], solver="fock", cutoff=2, keep_states=True
    )
    stayed = [ket.overlap(qutip.basis([2, 2], [1, 0])) for ket in run.states]
    assert all(ket.isket for ket in run.states) and stayed == pytest.approx(np.cos(run.times))


def test_a_squeezed_start_and_a_single_time():
    squeezed = csp.propagate(csp.Circuit(1, [csp.Squeeze(0.4)]), csp.vacuum(1)).state
    run = csp.evolve(DAMPED, squeezed, [0], ["var(X0)"], solver="fock", tolerance=1e-5)
    assert run.expect["var(X0)"] == pytest.approx([np.exp(-0.8) / 2], abs=1e-5)


def test_g2_of_the_vacuum_is_nan():
    run = csp.evolve(DAMPED, csp.vacuum(1), [0, 1], ["g2(0)"], solver="fock")
    assert np.isnan(run.expect["g2(0)"]).all() and run.tolerance_met


def test_a_function_that_turns_nan_is_named():
    model = csp.BoseHubbard(1, drive=lambda t: np.nan if t > 0.5 else 1.0)
    with pytest.raises(ValueError, match="drive at t"):
        csp.evolve(model, csp.vacuum(1), [0, 1], solver="fock", cutoff=9, max_step=0.1)
