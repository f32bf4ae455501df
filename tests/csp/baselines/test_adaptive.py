"""The solver adaptive against closed forms and plain QuTiP, with problems that try to fool its estimates."""

import numpy as np
import pytest
import qutip

import csp
from csp import BoseHubbard, Model, Pulse
from csp._baselines.adaptive import passes
from workflow.measurements import closed_forms, random_models, seeded_devices
from workflow.measurements.plain_models import PlainModel, exact_values

TIMES = np.linspace(0, 2, 5)


def solve(model, state, times, observables, rtol=1e-4, **options):
    return csp.evolve(model, state, times, observables, solver="adaptive", rtol=rtol, **options)


def assert_meets(run, exact):
    assert run.tolerance_met
    for text, values in exact.items():
        scale = abs(np.asarray(values)) if "g2" in text else np.max(np.abs(values))
        assert not (abs(run.expect[text] - values) > run.rtol * scale).any(), text


def test_random_models_meet_rtol_with_estimates_near_their_errors():
    rows = {row["quantity"]: row for row in seeded_devices.measure(count=60)}
    for row in rows.values():
        assert row.get("at_least", -np.inf) <= row["measured"] <= 2 * row.get("at_most", np.inf), row


@pytest.mark.parametrize(
    ("model", "state"),
    [
        (Model(2, {"n0^2": 0.3, "adag0 + h.c.": 0.4}, {"a0 + 1j*a1": 1, "a1 - 0.3": 0.5}), csp.fock([1, 0])),
        (Model(2, {"adag0*a1 + h.c.": 1}, {"adag1": 0.5, "a0": 1, "X1": 0.1}, [None, 2]), csp.vacuum(2)),
        (Model(1, {"adag0 + h.c.": 1, "n0^2": 0.2}, {"a0": Pulse([0, 1, 1], [0, 2, 0.3])}), csp.cat(1)),
        (Model(1, {"adag0^2 + h.c.": lambda t: np.exp(3j * t) / 3}, {"a0^2": 0.5}), csp.coherent([1])),
    ],
    ids=["collective jumps", "gain on a qubit", "a pulsed rate", "a function"],
)
def test_any_model(model, state):
    texts = ["n0", "P0", "parity(0)"]
    exact, _ = exact_values(
        model, state, TIMES, texts, cutoff=8 if model.levels == (None, None) else 20, most=1, corners=[1]
    )
    assert_meets(solve(model, state, TIMES, texts, max_step=0.5), exact)


def test_a_shared_jump_carries_weight_to_a_mode_that_nothing_else_reaches():
    run, decayed = solve(Model(2, {}, {"a0 + a1": 1}), csp.fock([1, 0]), TIMES, ["n0", "n1"]), np.exp(-TIMES)
    assert_meets(run, {"n0": (1 + decayed) ** 2 / 4, "n1": (1 - decayed) ** 2 / 4})


@pytest.mark.parametrize("seed", [6, 10, 15, 31, 48, 70])
def test_random_polynomials_with_qubits_and_shared_jumps(seed):
    problem = random_models.polynomial(seed)
    run, (exact, _) = solve(*problem[:4], rtol=1e-3, max_step=problem.max_step), problem.exact()
    assert_meets(run, {text: values for text, values in exact.items() if abs(values).max() > 1e-7})


def test_a_million_photons_cost_a_few_states():
    n, U, t = 1e6, 1e-6, TIMES
    run = solve(Model(1, {"adag0^2*a0^2": U / 2}), csp.coherent([1000]), t, ["a0", "n0"], rtol=1e-7)
    assert_meets(run, {"a0": 1000 * np.exp(n * np.expm1(-1j * U * t)), "n0": n + 0 * t})
    assert run.diagnostics["states"] < 400


def test_a_moving_frame_with_nonlinear_jumps():
    model = BoseHubbard(1, U=0.01, drive=4, loss=1, two_photon_loss=0.003, dephasing=0.002)
    run = solve(model, csp.vacuum(1), TIMES, ["n0", "g2(0)", "a0"])
    assert run.diagnostics["moving_frames"] == 1
    assert_meets(run, exact_values(model, csp.vacuum(1), TIMES, list(run.expect), cutoff=55, most=1)[0])


def test_a_slow_escape_to_a_bright_state_is_seen():
    model, times = BoseHubbard(1, U=0.2, detuning=3.1, drive=3.2, loss=1), [0, 100]
    run = solve(model, csp.vacuum(1), times, ["n0"], rtol=3e-2)
    assert_meets(run, {"n0": [0, 1.64583]})  # by plain QuTiP at 60 levels; a low cutoff settles on 1.52


def test_a_resonance_of_four_photons_is_seen():
    model, times = Model(1, {"adag0^2*a0^2": 1, "n0": -3, "adag0 + h.c.": 0.2}), np.linspace(0, 3000, 4)
    plain = PlainModel(model, 12)
    energies, vectors = np.linalg.eigh(plain.H.full())
    kets = vectors @ (np.exp(-1j * np.outer(energies, times)) * vectors[0].conj()[:, None])
    assert_meets(
        solve(model, csp.vacuum(1), times, ["n0"], rtol=1e-2), {"n0": np.arange(12) @ abs(kets) ** 2}
    )


@pytest.mark.parametrize("drive", [1e-3, 1e-7])
def test_g2_under_a_weak_drive(drive):
    run = solve(
        BoseHubbard(1, U=5, detuning=2.5, loss=1, drive=drive), csp.vacuum(1), [0, 60], ["n0", "g2(0)"]
    )
    assert_meets(run, {"n0": [0, 4 * drive**2], "g2(0)": [np.nan, 1 / 26]})


def test_a_dim_mode_beside_a_bright_one_keeps_its_digits():
    model = BoseHubbard(2, J=0, U=[5, 0], detuning=[2.5, 0], loss=1, drive=[0, 1]) + Model(
        2, {"adag0*a1 + h.c.": 1e-5}
    )
    assert_meets(solve(model, csp.vacuum(2), [0, 50], ["n0", "g2(0)"], 1e-3), {"g2(0)": [np.nan, 1 / 26]})


def test_a_dim_steady_state_stays_where_it_is():
    model = BoseHubbard(2, J=3, U=0.0428, detuning=0.0214, drive=[0.001, 0], loss=1)
    steady = csp.steady_state(model, "g2(0)")
    run = solve(model, steady.state, [0, 1], "g2(0)", rtol=1e-3)
    assert abs(run.expect["g2(0)"][-1] - steady.expect["g2(0)"]) < 3 * run.errors["g2(0)"][-1] + 1e-6


def test_a_mode_that_only_rare_states_can_fill_is_not_called_empty():
    model = Model(3, {"adag0 + h.c.": 0.02, "a0^5*adag1 + h.c.": 0.1}, {"a0": 1, "a1": 1})
    run = solve(model, csp.vacuum(3), [0, 80], ["n1", "n2"], rtol=1e-2)
    assert run.tolerance_met and run.expect["n1"][-1] > 1e-18 and not run.expect["n2"].any()


def test_a_frequency_that_all_modes_share_costs_nothing():
    w, t = 2 * np.pi * 5e9, np.linspace(0, 1.00001e-5, 3)
    run = solve(BoseHubbard(1, detuning=-w, loss=1e5), csp.coherent([1]), t, ["a0"])
    assert_meets(run, {"a0": np.exp(-1j * w * t - 5e4 * t)})
    assert csp.expect(run.state, "a0") == pytest.approx(run.expect["a0"][-1], abs=1e-6)


def test_a_short_spike_among_many_samples_is_seen():
    times = np.linspace(0, 100, 10001)
    run = solve(BoseHubbard(1, drive=Pulse(times, 50.0 * (times == 37))), csp.vacuum(1), [0, 100], ["n0"])
    assert_meets(run, {"n0": [0, 0.25]})


@pytest.mark.parametrize(
    ("state", "photons"),
    [
        (csp.thermal(0.7), 0.7),
        (qutip.fock_dm(6, 3), 3),
        (
            csp.propagate(csp.Circuit(1, [csp.Squeeze(0.5), csp.Displace(3j)]), csp.vacuum(1)).state,
            9 + np.sinh(0.5) ** 2,
        ),
    ],
)
def test_any_state_decays_and_comes_back_as_a_state(state, photons):
    run = solve(BoseHubbard(1, U=0.05, loss=1), state, TIMES, ["n0"], keep_states=True)
    assert_meets(run, {"n0": photons * np.exp(-TIMES)})
    assert [csp.expect(each, "n0").real for each in run.states] == pytest.approx(run.expect["n0"], abs=1e-9)


def test_a_tolerance_on_the_state_holds_with_its_phase():
    model, state = BoseHubbard(2, J=1, U=0.3, drive=0.3), csp.coherent([1, 0.5j])
    run, plain = csp.evolve(model, state, TIMES, solver="adaptive", tolerance=1e-4), PlainModel(model, 22)
    exact = plain.states(plain.state(state), TIMES)[-1]
    assert run.tolerance_met and (csp.to_qutip(run.state, 22) - exact).norm() < 1e-4


def test_a_vacuum_that_stays_empty_is_exact():
    run = solve(BoseHubbard(2, U=1, loss=1), csp.vacuum(2), TIMES, ["n0", "g2(0)", "X0"])
    assert run.tolerance_met and not run.errors["n0"].any() and np.isnan(run.expect["g2(0)"]).all()


def test_one_time_and_many_times():
    model = BoseHubbard(1, loss=1, drive=Pulse([0, 1], [0, 0]))
    for times in ([3.0], np.linspace(3, 4, 2001)):
        assert_meets(solve(model, csp.fock([2]), times, ["n0"]), {"n0": 2 * np.exp(3 - np.array(times))})


@pytest.mark.parametrize("loss", [0, 1])
def test_threads_give_the_same_numbers(loss, monkeypatch):
    problem = BoseHubbard(2, J=1, U=0.5, drive=0.5, loss=loss), csp.vacuum(2), [0, 0.3, 1], ["n0", "X1"]
    alone = solve(*problem)
    monkeypatch.setattr(passes, "_LENGTH_PER_THREAD", 4)
    monkeypatch.setattr(passes, "thread_count", lambda: 3)
    assert solve(*problem).expect["X1"] == pytest.approx(alone.expect["X1"], abs=1e-13)


def test_too_much_work_is_refused_before_it_is_done():
    with pytest.raises(csp.TooLargeError, match="max_work"):
        solve(BoseHubbard(1, U=1, drive=1, loss=1), csp.vacuum(1), [0, 1e9], ["n0"], max_work=1e10)


def test_passes_that_take_the_same_steps_do_not_vouch_for_each_other():
    """A decaying cat needs fewer steps than it has outputs; in a Jaynes-Cummings ket, stability sets them."""
    for row in closed_forms._in_time():
        assert abs(row["ours"] - row["theirs"]) <= row["error"], row["what"]
