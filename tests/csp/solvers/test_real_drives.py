"""Inputs that invite a wrong number or a long wait. The values are from plain QuTiP, or from a formula."""

import numpy as np
import pytest
import qutip

import csp
from csp import BoseHubbard, Pulse, coherent, vacuum
from csp._interface.ode import Integrator
from csp._solvers.true_time import fitted
from csp._support.errors import held_warnings
from references.product.flow import Flow

FOCK = ["fock", "fock_total", "fock_displaced"]
GHZ = -2 * np.pi * 5e9


def heard(model, state, times, observables="n0", **settings):
    with held_warnings() as messages:
        run = csp.evolve(model, state, times, observables, **settings)
    return run, " ".join(messages)


def assert_covered(run, text, value, rounding=0.0, at=-1):
    assert abs(run.expect[text][at] - value) <= run.errors[text][at] + rounding


@pytest.fixture
def steps(monkeypatch):
    """Counts the steps of SciPy's integrators, the calls of QuTiP's, and the steps of coherent sums."""
    counted = []

    def counting(generator):
        def wrapped(*arguments, **options):
            for step in generator(*arguments, **options):
                counted.append(1)
                yield step

        return wrapped

    step = Flow._step
    monkeypatch.setattr(Integrator, "steps", counting(Integrator.steps))
    monkeypatch.setattr(fitted, "frames", counting(fitted.frames))
    monkeypatch.setattr(Flow, "_step", lambda self, t: (counted.append(1), step(self, t))[1])
    return counted


@pytest.mark.parametrize("solver", ["variational", "gaussian", *FOCK])
def test_a_square_wave(solver):
    model = BoseHubbard(1, drive=lambda t: 2 * (t % 1 < 0.49), loss=0.5, detuning=0.3)
    run, warned = heard(model, vacuum(1), np.linspace(0, 6, 4), max_step=0.25, solver=solver)
    assert_covered(run, "n0", 6.3929672867, 1e-9)
    assert run.errors["n0"][-1] < 0.01 and not warned


@pytest.mark.parametrize("solver", FOCK)
def test_no_integrator_steps_past_a_corner(solver):
    x = np.linspace(0, 10, 201)
    model = BoseHubbard(1, U=0.02, loss=0.1, drive=Pulse(x, 0.6 * np.sin(np.pi * x / 10) ** 2))
    run = csp.evolve(model, vacuum(1), np.linspace(0, 10, 6), "n0", solver=solver)
    assert_covered(run, "n0", 0.757155, 1e-6, at=2)
    assert run.expect["n0"][2] == pytest.approx(0.757155, abs=2e-4)


@pytest.mark.parametrize("solver", ["variational", "gaussian", *FOCK])
def test_a_g2_with_no_digit_is_named(solver):
    model = BoseHubbard(1, U=5, detuning=2.5, loss=1, drive=1e-3)
    run, warned = heard(model, vacuum(1), [0, 10], "g2(0)", solver=solver)
    assert_covered(run, "g2(0)", 0.03898)
    assert "no correct digit in g2(0)" in warned and "rtol" in warned


def test_the_estimate_of_a_small_value_includes_the_integrators_noise():
    model = BoseHubbard(2, J=3, U=0.0428, detuning=0.0214, drive=[0.01, 0], loss=1)
    run, _ = heard(model, vacuum(2), [0, 40], "g2(0)", solver="fock", tolerance=1e-6)
    assert_covered(run, "g2(0)", 1.5266, 1e-4)
    assert run.expect["g2(0)"][-1] == pytest.approx(1.5266, abs=0.02)


@pytest.mark.parametrize("solver", ["gaussian", *FOCK])
def test_the_weakest_drive_keeps_its_digits(solver):
    model = BoseHubbard(1, U=5, detuning=2.5, loss=1, drive=1e-5)
    run, _ = heard(model, vacuum(1), [0, 10], solver=solver)
    assert run.expect["n0"][-1] == pytest.approx(4e-10 * (1 - np.exp(-5)) ** 2, rel=1e-4, abs=0)


@pytest.mark.parametrize("solver", ["fock", "fock_total"])
def test_a_slow_leak_to_a_far_state_is_in_the_estimate(solver):
    model = BoseHubbard(1, U=0.2, detuning=3.1, drive=3.2, loss=1)
    run, _ = heard(model, vacuum(1), np.linspace(0, 100, 21), solver=solver)
    assert_covered(run, "n0", 1.64583, 1e-5)


@pytest.mark.parametrize("basis", ["number", "site"])
@pytest.mark.parametrize(
    "options",
    [
        {"auto_tidyup_atol": 1e-6},
        {"default_dtype_scope": "full"},
        {"default_dtype_scope": "full", "default_dtype": "Dense"},
        {"default_dtype_scope": "full", "default_dtype": "CSR"},
        {"atol": 1e-3, "rtol": 1e-3, "function_coefficient_style": "dict"},
    ],
)
def test_the_users_qutip_settings_change_nothing(options, basis):
    drive, times = Pulse([0, 1e7], [1e-7, 2e-7]), [0, 1e7]
    models = [BoseHubbard(2, J=1e-7, U=1e-7, drive=drive, loss=loss) for loss in (0, 1e-7)]

    def values():
        tasks = [*((model, times) for model in models), (models[0].trotter(1e7, 2), None)]
        settings = {"solver": "fock", "cutoff": 4, "basis": basis}
        runs = [
            heard(task, coherent([0.3, 0]), own, ["n0", "parity(1)"], **settings)[0] for task, own in tasks
        ]
        return np.array([[curve[-1] for curve in run.expect.values()] for run in runs])

    plain = values()
    with qutip.CoreOptions(**options):
        assert values() == pytest.approx(plain, rel=1e-8)


@pytest.mark.parametrize("U", [0, 1e5])
@pytest.mark.parametrize("solver", ["variational", *FOCK])
def test_a_shared_frequency_costs_no_steps(solver, U, steps):
    t, loss = 2e-5, 1e5
    model = BoseHubbard(1, detuning=GHZ + 3e4, loss=loss, U=U)
    run = csp.evolve(model, coherent(1), np.linspace(0, t, 5), ["n0", "a0"], solver=solver)
    rate = loss + 1j * U  # the damped Kerr oscillator has a closed form
    exponent = (1j * (GHZ + 3e4) - rate / 2) * t - 1j * U / rate * (1 - np.exp(-rate * t))
    assert_covered(run, "n0", np.exp(-2))
    assert_covered(run, "a0", np.exp(exponent))
    assert run.errors["a0"][-1] < 0.02 and len(steps) < 200


def test_tdvp_takes_a_shared_frequency_as_rotations():
    model = BoseHubbard(2, J=1e5, detuning=GHZ + 3e4)
    run = csp.evolve(model, coherent([0.3, 0]), [0, 1e-5], "a0", solver="tdvp", n_max=5)
    assert run.expect["a0"][-1] == pytest.approx(0.3 * np.cos(1) * np.exp(1j * (GHZ + 3e4) * 1e-5), abs=1e-4)


@pytest.mark.parametrize("solver", ["variational", "gaussian", "mean_field"])
def test_a_driven_linear_model_costs_no_steps(solver, steps):
    model, rate = BoseHubbard(1, detuning=GHZ, loss=1e5, drive=1e10), 1j * GHZ - 5e4
    run = csp.evolve(model, vacuum(1), [0, 1e-5], "a0", solver=solver)
    assert run.expect["a0"][-1] == pytest.approx(-1e10j * np.expm1(rate * 1e-5) / rate, rel=1e-8)
    assert len(steps) < 5


@pytest.mark.parametrize("solver", ["variational", *FOCK])
def test_ten_thousand_samples_cost_what_their_shape_needs(solver, steps):
    x = np.linspace(0, 1000, 10001)
    model = BoseHubbard(1, U=-5e-4, loss=2e-3, drive=Pulse(x, 0.006 * np.sin(np.pi * x / 1000) ** 2))
    run = csp.evolve(model, vacuum(1), np.linspace(0, 1000, 6), "n0", solver=solver)
    assert_covered(run, "n0", 3.18617, 1e-5)
    assert len(steps) < 1000


@pytest.mark.parametrize("solver", ["variational", "gaussian", "mean_field", *FOCK])
def test_a_lone_spike_among_many_samples_is_seen(solver):
    x = np.linspace(0, 1000, 10001)
    model = BoseHubbard(1, drive=Pulse(x, 10.0 * (np.arange(10001) == 6173)))
    run = csp.evolve(model, vacuum(1), [0, 1000], "n0", solver=solver)
    assert run.expect["n0"][-1] == pytest.approx(1, abs=0.01)


def test_the_mean_field_of_a_long_lossless_run_does_not_diverge():
    timeline = csp._problems.timeline.Timeline(BoseHubbard(1, U=1, drive=1), [0, 200])
    splitting = fitted.Splitting(timeline, vacuum(1), shifted=True)
    roots = np.roots([0.5, 0, 0.5, 2])  # the orbit keeps its energy, n^2/2 + n/2 + 2 Re(alpha) = 0
    assert splitting.pace.photons.max() == pytest.approx(roots[roots.imag == 0].real[0] ** 2, rel=0.02)
    assert splitting.wanted_layers(1e-2).sum() < 10_000


@pytest.mark.parametrize("solver", ["variational", *FOCK])
def test_endless_squeezing_is_sent_to_gaussian(solver, steps):
    with pytest.raises(csp.TooLargeError, match='solver="gaussian"'):
        csp.evolve(BoseHubbard(1, pump=1), vacuum(1), np.linspace(0, 10, 11), "n0", solver=solver)
    assert not steps


def test_gaussian_is_exact_there_and_says_so():
    times = np.linspace(0, 10, 11)
    run, warned = heard(BoseHubbard(1, pump=1), vacuum(1), times, solver="gaussian")
    assert (abs(run.expect["n0"] - np.sinh(times) ** 2) <= run.errors["n0"] + 1e-15).all()
    assert run.errors["n0"][-1] < 1e-5 * run.expect["n0"][-1]
    assert "solver" not in warned


def test_a_lost_state_stops_the_run_and_keeps_what_it_has(steps):
    model, times = BoseHubbard(16, topology="square", J=1, U=5), [0, 0.002, *np.linspace(0.5, 5, 10)]
    run, warned = heard(model, coherent([1] * 16), times, max_branches=16)
    assert run.expect["n0"][:2] == pytest.approx(1, abs=0.01)
    assert np.isnan(run.expect["n0"][2:]).all() and len(run.expect["n0"]) == len(times)
    assert csp.expect(run.state, "n0") == pytest.approx(run.expect["n0"][1])
    assert not run.tolerance_met and "the state is lost" in warned and "Fock" not in warned
    assert len(steps) < 50
