import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure

import csp
from workflow.measurements import devices, plain_qutip
from workflow.measurements.devices import OBSERVABLES

KERR = csp.BoseHubbard(1, U=0.3, detuning=0.2, drive=0.8, loss=0.5)
CLOSED = csp.BoseHubbard(2, J=0.8, U=0.4, drive=[0.5, 0])


def total(run):
    return (run.error_bounds + run.step_errors).max()


@pytest.mark.parametrize("name", devices.known_models())
def test_the_known_models_meet_their_tolerance(name):
    tolerance = 3e-2 if name == "ring" else 1e-2
    run = csp.evolve(*devices.known_model(name), OBSERVABLES, tolerance=tolerance)
    assert run.tolerance_met and run.error_bound + run.step_error <= tolerance
    for text, exact in devices.known_models()[name]["final"].items():
        assert abs(run.expect[text][-1] - exact) <= min(run.errors[text][-1], tolerance * max(1, abs(exact)))


@pytest.mark.parametrize("seed", range(8))
def test_the_true_distance_is_within_the_tolerance(seed):
    device = devices.random_model(seed)
    run = csp.evolve(*device, keep_states=True)
    exact = plain_qutip.exact_evolution(*device)
    assert run.tolerance_met and run.state is run.states[-1]
    assert max(truth.distance(state) for truth, state in zip(exact, run.states, strict=True)) <= 1e-2


def test_a_linear_model_is_exact_and_starts_at_the_first_time():
    times = np.array([3, 3.5, 9])
    run = csp.evolve(
        csp.BoseHubbard(1, detuning=2, drive=5, loss=0.4), csp.coherent(1), times, ["a0", "g2(0)"]
    )
    rate, steady = 2j - 0.2, 5j / (2j - 0.2)
    assert run.expect["a0"] == pytest.approx(steady + (1 - steady) * np.exp(rate * (times - 3)), abs=1e-10)
    assert run.expect["g2(0)"].dtype == float and run.error_bound < 1e-9 and run.step_error == 0


@pytest.mark.parametrize(
    "solver", ["variational", "fock", "fock_total", "fock_displaced", "mean_field", "gaussian"]
)
def test_a_short_late_pulse_with_jumps_is_not_missed(solver):
    model = csp.BoseHubbard(1, drive=csp.Pulse([7, 7, 7.001, 7.001], [0, 1000, 1000, 0]))
    run = csp.evolve(model, csp.vacuum(1), [0, 10], "n0", solver=solver)
    assert run.expect["n0"] == pytest.approx([0, 1], abs=1e-2)


def test_a_function_takes_max_step_or_warns():
    model = csp.BoseHubbard(1, drive=lambda t: np.exp(-(((t - 7) / 0.05) ** 2)) / (0.05 * np.pi**0.5))
    given = csp.evolve(model, csp.vacuum(1), [0, 10], "n0", max_step=0.05)
    with pytest.warns(UserWarning, match="step over.*max_step"):
        guessed = csp.evolve(model, csp.vacuum(1), [0, 10], "n0")
    for run in (given, guessed):
        assert abs(run.expect["n0"][-1] - 1) <= run.errors["n0"][-1] < 3e-2


def test_a_squeezed_start_is_fitted():
    squeezed = csp.propagate(csp.Circuit(1, [csp.Squeeze(0.5)]), csp.vacuum(1)).state
    run = csp.evolve(csp.BoseHubbard(1, loss=1), squeezed, [0, 1], "X0^2", tolerance=1e-3)
    assert run.expect["X0^2"] == pytest.approx(0.5 + (np.exp(-1) - 1) / 2 * np.exp([0, -1]), abs=1e-3)
    assert 0 < run.error_bound < 1e-3


def test_a_displaced_squeezed_start_takes_the_steps_of_a_bright_one():
    model = csp.BoseHubbard(1, U=1e-4, detuning=1, drive=10, loss=0.5)
    squeezed = csp.propagate(csp.Circuit(1, [csp.Squeeze(0.1), csp.Displace(100, 0)]), csp.vacuum(1)).state
    run, plain = (csp.evolve(model, start, [0, 2]) for start in (squeezed, csp.coherent(100)))
    assert run.tolerance_met and run.diagnostics["layers"] <= 1.2 * plain.diagnostics["layers"]


def test_the_estimate_covers_the_dropped_tail_of_a_mixture():
    run = csp.evolve(csp.BoseHubbard(1, U=1, loss=0.03), csp.fock(8), [0, np.pi], "n0")
    assert abs(run.expect["n0"][-1] - 8 * np.exp(-0.03 * np.pi)) <= run.errors["n0"][-1] < 1e-2


@pytest.mark.parametrize("size", [1e-2, 30])
@pytest.mark.parametrize("mixed", [False, True])
def test_the_norm_of_the_start_does_not_matter(size, mixed):
    start = csp.CoherentMixture([[size**2]], [[1]]) if mixed else csp.CoherentSum([size], [[1]])
    run = csp.evolve(KERR, start, [0, 1], "X0")
    exact = plain_qutip.exact_evolution(KERR, csp.coherent(1), [0, 1])[-1]
    assert run.tolerance_met and exact.distance(run.state) <= 1e-2
    assert abs(run.expect["X0"][-1] - exact.values()[0]) <= run.errors["X0"][-1] < 2e-2


def test_no_tolerance_means_the_default():
    assert "tolerance 0.01: met" in repr(csp.evolve(KERR, csp.vacuum(1), [0, 1], tolerance=None))


def test_asking_for_too_much_warns_and_does_no_harm():
    problem = KERR, csp.vacuum(1), [0, 3]
    with pytest.warns(csp.AccuracyWarning, match="tolerance 1e-09 not met.*fock_total"):
        greedy = csp.evolve(*problem, tolerance=1e-9, max_branches=5)
    assert greedy.tolerance_met is False and "NOT MET" in repr(greedy)
    with warnings.catch_warnings(action="ignore"):
        looser = [csp.evolve(*problem, tolerance=t, max_branches=5) for t in (1e-1, 1e-2, 1e-3)]
    assert total(greedy) <= 1.25 * min(map(total, looser))


@pytest.mark.parametrize(
    "settings", [{"solver": "tdvp", "n_max": 7}, {"solver": "fock", "cutoff": 9}, {"solver": "fock_total"}]
)
def test_other_solvers_are_reached_by_name(settings):
    run = csp.evolve(CLOSED, csp.vacuum(2), [0, 1], OBSERVABLES[:3], **settings)
    exact = plain_qutip.exact_evolution(CLOSED, csp.vacuum(2), [0, 1])[-1].values()
    assert [values[-1] for values in run.expect.values()] == pytest.approx(exact[:3], abs=1e-2)
    assert run.state.isket
    assert run.tolerance_met is (True if len(settings) == 1 else None)


@pytest.mark.parametrize("solver", ["fock", "fock_total"])
def test_a_cutoff_that_loses_the_state_gives_no_small_estimate(solver):
    with pytest.warns(csp.AccuracyWarning, match="not converged"):
        run = csp.evolve(csp.BoseHubbard(1, drive=6), csp.vacuum(1), [0, 1], "n0", solver=solver, cutoff=8)
    assert abs(run.expect["n0"][-1] - 36) <= run.errors["n0"][-1]
    assert run.errors["n0"][0] < 1e-6 and "+- inf" in repr(run)


def test_the_estimate_of_tdvp_includes_its_cutoff():
    with pytest.warns(csp.AccuracyWarning, match="not converged"):
        run = csp.evolve(csp.BoseHubbard(1, drive=1), csp.vacuum(1), [0, 1], "n0", solver="tdvp", n_max=3)
    assert 1e-3 < abs(run.expect["n0"][-1] - 1) <= run.errors["n0"][-1]


def test_the_result_prints_tabulates_and_plots(capsys):
    run = csp.evolve(KERR, csp.vacuum(1), np.linspace(0, 1, 5), ["a0", "g2(0)"], progress=True)
    assert "100 of 100" in capsys.readouterr().err
    assert all(words in repr(run) for words in ("bound (proven)", "step error (estimated)", "0.01: met"))
    table = run.to_pandas()
    assert list(table.index) == list(run.times) and np.isnan(table["g2(0)"].iloc[0])
    assert list(table["a0 error_estimate"]) == list(run.errors["a0"])
    ax = run.plot(Figure().subplots())
    assert [line.get_label() for line in ax.lines] == ["Re(a0)", "Im(a0)", "g2(0)"] and len(
        ax.collections
    ) == 3


def run_with(model=KERR, state=None, times=(0, 1), observables=(), **options):
    return lambda: csp.evolve(model, state or csp.vacuum(1), times, observables, **options)


REFUSALS = [
    (lambda: csp.BoseHubbard(1, loss=-1), "loss.*negative, got -1"),
    (lambda: csp.BoseHubbard(1, loss=1).trotter(-1, 2), "time cannot be negative"),
    (lambda: csp.BoseHubbard(1, detuning=csp.Pulse([0], [1j])), "detuning must be real"),
    (lambda: csp.BoseHubbard(3, drive=[np.sin, 0]), "one for each of 3 modes"),
    (lambda: csp.BoseHubbard(1, loss=csp.Pulse([0], [1])), "loss cannot change in time"),
    (lambda: csp.BoseHubbard(2, U=[0, np.sin]), "U cannot change in time"),
    (lambda: csp.Loss(1.5), "between 0 and 1, got 1.5"),
    (lambda: csp.Pulse([1, 0], [0, 0]), "sorted, but 1 is followed by 0"),
    (lambda: csp.Pulse([0, 1], [0]), "2 times and 1 values"),
    (lambda: csp.Pulse([0, 1], [0, np.nan]), "values must be finite"),
    (run_with(times=[0, 2, 1]), "2 is followed by 1"),
    (run_with(times=2), r"as in \[0, 2\]"),
    (run_with(state=csp.vacuum(2)), "2 modes, but the model has 1"),
    (run_with(observables=["n1"]), "mode 1 is out of range"),
    (run_with(tolerance=-1), "tolerance.*got -1"),
    (run_with(max_step=0), "max_step must be positive"),
    (run_with(solver="fokc"), "did you mean 'fock'"),
    (run_with(max_branchs=3), "did you mean 'max_branches'"),
    (run_with(solver="tdvp", n_max=4), "tdvp cannot simulate loss.*variational"),
    (run_with(solver="fock", cutoff=5, tolerance=0.1), "exactly one of cutoff and tolerance"),
    (run_with(csp.BoseHubbard(1, drive=lambda t: np.nan if t > 0.5 else 0)), "drive at t = 0.5.*NaN"),
    (run_with(times=[0, 1e9]), "beyond the limit"),
    (run_with(max_branches=10**7), "would need .* GB"),
]


@pytest.mark.parametrize(("call", "message"), REFUSALS, ids=[message for _, message in REFUSALS])
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()
