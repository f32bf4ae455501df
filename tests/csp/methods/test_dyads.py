"""positive_p against closed forms and plain QuTiP, and the ways in which it must give up."""

import numba
import numpy as np
import pytest
from scipy.sparse.linalg import expm_multiply

import csp
from csp._support.errors import held_warnings
from workflow.measurements.plain_models import exact_values

TIMES = np.linspace(0, 3, 4)
KERR = {"U": 0.08, "detuning": -0.5, "drive": 0.7, "loss": 1}


def sampled(model, observables, state=None, times=TIMES, **settings):
    state = csp.vacuum(model.modes) if state is None else state
    return csp.evolve(model, state, times, observables, solver="positive_p", progress=False, **settings)


def assert_within_errors(run, exact, largest):
    """The errors must be small too, or they would hold anything."""
    for text, values in exact.items():
        assert (abs(run.expect[text] - values) <= run.errors[text] + 1e-7)[1:].all(), text
        assert run.errors[text][1:].max() < largest, text


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"thermal": 0.2},
        {"dephasing": 0.3},
        {"two_photon_loss": 0.06},
        {"pump": 0.2j},
        {"drive": csp.Pulse([0, 1, 1, 3], [0, 1, 0.3j, 0.5]), "detuning": csp.Pulse([0, 3], [-1, 0])},
        {"pump": csp.Pulse([0, 3], [0.3, -0.2j])},
    ],
    ids=lambda terms: "+".join(terms) or "kerr",
)
def test_each_term_of_one_mode(terms):
    model, start = csp.BoseHubbard(1, **KERR | terms), csp.coherent(-0.6j)
    observables = ["n0", "a0", "a0^2", "g2(0)", "parity(0)"]
    exact, _ = exact_values(model, start, TIMES, observables, cutoff=14, corners=[1])
    assert_within_errors(sampled(model, observables, start, trajectories=50_000), exact, 0.03)


def test_cross_kerr_and_complex_hopping():
    model = csp.BoseHubbard(2, J=0.4, U=[0.05, -0.05], drive=[0.3, 0.1j], loss=[1, 0.8])
    model += csp.Model(2, {"n0*n1": 0.15, "1j*adag0*a1 + h.c.": 0.3})
    observables = ["n1", "adag0*a1", "a0*a1", "g2(0, 1)", "mean(n)", "mean(g2)"]
    exact, _ = exact_values(model, csp.vacuum(2), TIMES, observables, cutoff=6, most=64)
    assert abs(exact["g2(0, 1)"][-1] - 1) > 0.015
    assert_within_errors(sampled(model, observables, trajectories=50_000), exact, 0.008)


def test_a_thermal_state_cools():
    run = sampled(
        csp.BoseHubbard(1, U=0.01, loss=1, thermal=0.5), ["n0", "g2(0)", "var(X0)"], csp.thermal(2), rtol=0.02
    )
    photons = 0.5 + 1.5 * np.exp(-TIMES)
    assert run.tolerance_met
    assert_within_errors(run, {"n0": photons, "g2(0)": 2, "var(X0)": photons + 0.5}, 0.05)


def test_a_squeezed_gaussian_start():
    start = csp.GaussianState([1.0], N=0.4, M=0.5j)
    run = sampled(csp.BoseHubbard(1, loss=1), ["a0^2"], start, trajectories=20_000)
    assert_within_errors(run, {"a0^2": (1 + 0.5j) * np.exp(-TIMES)}, 0.02)


def test_without_noise_the_error_is_that_of_the_step():
    run = sampled(csp.BoseHubbard(1, detuning=3, drive=1, loss=1), ["a0"])
    exact = -1j * np.expm1((3j - 0.5) * TIMES) / (3j - 0.5)
    assert (abs(run.expect["a0"] - exact) <= run.errors["a0"]).all()
    assert run.errors["a0"].max() < 1e-6


def test_a_high_shared_frequency_costs_no_steps():
    times, model = np.array([0, 0.5, 1]), csp.BoseHubbard(1, U=0.05, detuning=-12345.6)
    run = sampled(model, ["a0"], csp.coherent(1.5), times, rtol=2e-3)
    exact = 1.5 * np.exp(-1j * (12345.6 + 0.025) * times + 2.25 * np.expm1(-0.05j * times))
    assert_within_errors(run, {"a0": exact}, 3e-3)
    assert run.diagnostics["time_step"] > 0.01


def test_the_error_is_three_standard_errors_and_a_smaller_step():
    runs = [sampled(csp.BoseHubbard(1, **KERR), ["n0"], trajectories=2000, seed=seed) for seed in range(40)]
    scatter = np.std([run.expect["n0"][-1] for run in runs], ddof=1)
    assert 2.4 < np.mean([run.errors["n0"][-1] for run in runs]) / scatter < 5


def test_a_value_that_vanishes_by_symmetry_meets_rtol():
    run = sampled(csp.BoseHubbard(1, U=0.02, pump=0.2, loss=1), ["X0", "n0"], rtol=0.03)
    assert run.tolerance_met
    assert abs(run.expect["X0"]).max() < 0.03


def test_a_seed_gives_the_same_values_on_any_number_of_threads(monkeypatch):
    model, found = csp.BoseHubbard(36, J=0.2, topology="torus", thermal=0.1, **KERR), []
    for threads, seed in [(1, 5), (2, 5), (3, 5), (1, 6)]:
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        run = sampled(model, ["mean(g2)"], csp.thermal([0.3] * 36), trajectories=5000, seed=seed)
        found.append([*run.expect["mean(g2)"], *run.errors["mean(g2)"]])
    assert found[0] == found[1] == found[2] != found[3]


def test_a_run_ends_where_trajectories_run_away():
    model, times = csp.BoseHubbard(1, U=1), np.linspace(0, 4, 41)
    with pytest.warns(csp.AccuracyWarning, match="positive_p stops before t"):
        run = sampled(model, ["a0"], csp.coherent(2), times, trajectories=4000)
    reached = ~np.isnan(run.expect["a0"])
    assert 2 <= reached.sum() < 15
    exact = 2 * np.exp(-0.5j * times + 4 * np.expm1(-1j * times))
    assert (abs(run.expect["a0"] - exact) <= run.errors["a0"])[reached].all()


@pytest.mark.parametrize(("trajectories", "reason"), [(200, "stray far enough"), (20_000, "run away")])
def test_heavy_tails_end_a_run_that_is_too_small_to_have_a_runaway(trajectories, reason):
    model, times = csp.BoseHubbard(1, two_photon_loss=1, loss=0.05), np.linspace(0, 6, 25)
    with held_warnings() as messages:
        run = sampled(model, ["n0"], csp.coherent(1), times, trajectories=trajectories)
    exact = exact_values(model, csp.coherent(1), times, ["n0"])[0]["n0"]
    assert reason in messages[0]
    assert not (abs(run.expect["n0"] - exact) > run.errors["n0"] + 1e-7).any()


@pytest.mark.parametrize(
    ("model", "state", "words"),
    [
        (csp.BoseHubbard(1), csp.cat(2), "only a coherent or a thermal one"),
        (csp.BoseHubbard(1), csp.fock([1]), "only a coherent or a thermal one"),
        (csp.BoseHubbard(1, levels=2), csp.vacuum(1), "finite levels"),
        (csp.Model(1, {"adag0^3 + h.c.": 1}), csp.vacuum(1), "the term"),
    ],
)
def test_what_it_cannot_take_is_refused(model, state, words):
    with pytest.raises(ValueError, match=f"positive_p cannot simulate.*{words}.*use one of auto"):
        sampled(model, ["n0"], state)


def test_a_circuit_is_refused():
    with pytest.raises(ValueError, match="positive_p cannot simulate a circuit"):
        csp.evolve(csp.Circuit(1, [csp.Kerr(0.1, 0)]), csp.coherent(1), observables="n0", solver="positive_p")


def test_an_accuracy_beyond_the_budget_says_what_it_takes(monkeypatch):
    monkeypatch.setattr("csp._methods.dyads.sampling._MOST_WORK", 1e8)
    with held_warnings() as messages:
        run = sampled(csp.BoseHubbard(1, **KERR), ["g2(0)"], rtol=1e-7)
    assert run.tolerance_met is False
    assert "needs about trajectories=" in messages[0]


RING = {"J": 0.45, "U": 0.1, "detuning": -1, "drive": 1, "loss": 1, "topology": "ring"}


def steady(model, observables, **options):
    return csp.steady_state(model, observables, progress=False, **{"solver": "positive_p"} | options)


def test_the_steady_state_of_a_ring():
    """The exact values are from a basis of natural orbitals, at two sizes."""
    found = steady(csp.BoseHubbard(4, **RING), ["mean(n)", "g2(0)"], rtol=3e-3)
    assert found.tolerance_met and found.state is None
    assert abs(found.expect["mean(n)"] - 2.475579) < found.errors["mean(n)"]
    assert abs(found.expect["g2(0)"] - 0.950393) < found.errors["g2(0)"]


def test_it_settles_longer_near_a_threshold():
    found = steady(csp.BoseHubbard(1, pump=0.48, loss=1), ["n0", "X0"], rtol=0.03)
    assert found.tolerance_met and found.diagnostics["settling_time"] > 30
    assert abs(found.expect["n0"] - 2 * 0.48**2 / (1 - 4 * 0.48**2)) < found.errors["n0"]


def test_a_branch_that_the_vacuum_never_leaves_is_no_steady_state():
    """Every trajectory from the vacuum stays dim and tame. The true state is on the bright branch."""
    model = csp.BoseHubbard(1, U=2e-5, detuning=3, drive=400, loss=1)
    with pytest.raises(csp.TooLargeError, match="depend on the start"):
        steady(model, ["n0"], rtol=0.01)


def test_a_steady_state_beyond_its_reach_is_refused():
    with pytest.raises(csp.TooLargeError, match="positive_p cannot solve this model"):
        steady(csp.BoseHubbard(1, U=1, detuning=1, drive=1, loss=1), ["n0"], rtol=0.01)


def test_auto_takes_it_for_the_steady_state_of_many_modes_and_not_of_few():
    solvers = [
        steady(csp.BoseHubbard(m, **RING), ["mean(n)"], solver="auto", rtol=0.01).solver for m in (3, 50)
    ]
    assert solvers == ["orbitals", "positive_p"]


@pytest.mark.parametrize("topology", ["torus", "square", "uneven"])
def test_light_spreads_over_a_lattice_of_many_tiles(topology):
    """Without Kerr terms the amplitudes obey a linear equation."""
    rng, modes = np.random.default_rng(0), 900
    if topology == "uneven":  # complex hops, some of them to far sites
        hops = np.diag(rng.normal(size=modes - 1) + 0.5j, 1) + np.diag(rng.normal(size=modes - 500), 500)
        topology = hops + hops.conj().T
    model, alpha = csp.BoseHubbard(modes, J=0.4, loss=0.5, topology=topology), rng.normal(size=modes)
    run = sampled(
        model, [f"a{j}" for j in range(0, modes, 7)], csp.coherent(alpha), [0, 1], rtol=1e-4, trajectories=16
    )
    exact = np.exp(-0.25) * expm_multiply(-1j * model._lattice.hopping, alpha + 0j)[::7]
    assert np.allclose([values[-1] for values in run.expect.values()], exact, rtol=0, atol=1e-5)


def test_cross_kerr_between_far_tiles():
    """<a_j> = alpha exp(|beta|^2 (exp(-i chi t) - 1)), where beta is the amplitude of its partner."""
    model = csp.Model(700, {f"n{j}*n{j + 350}": 0.1 for j in range(350)})
    run = sampled(model, ["a5", "a699"], csp.coherent([1] * 350 + [1.5] * 350), [0, 1], trajectories=400)
    turned = np.expm1(-0.1j * run.times)
    assert_within_errors(run, {"a5": np.exp(2.25 * turned), "a699": 1.5 * np.exp(turned)}, 0.04)


def test_only_it_takes_more_than_ten_thousand_modes():
    model, start = csp.BoseHubbard(10_001, drive=1, loss=2, J=0, topology="chain"), csp.vacuum(10_001)
    run = sampled(model, ["mean(n)"], start, [0, 0.2], trajectories=16, rtol=1e-3)
    assert run.expect["mean(n)"][-1] == pytest.approx(np.expm1(-0.2) ** 2, rel=1e-4)
    with pytest.raises(ValueError, match="more than 10,000 modes; use one of auto, positive_p"):
        csp.evolve(model, start, [0, 1], "n0", solver="gaussian")
