import numpy as np
import pytest

import csp
from csp._baselines import fock_displaced, fock_total, mean_field
from references import fock, tdvp
from tests import oracle


def worst_error(name, solver, **settings):
    circuit, state, exact = oracle.benchmark(name)
    values = [snapshot.expect(oracle.OBSERVABLES) for snapshot in solver.evolve(circuit, state, **settings)]
    return abs(np.array(values) - exact).max()


def last(solver, circuit, state, **settings):
    *_, snapshot = solver.evolve(circuit, state, **settings)
    return snapshot


@pytest.mark.parametrize(
    ("name", "solver", "settings", "tolerance"),
    [
        ("three_mode", fock, {"cutoff": 24}, 1e-7),
        ("three_mode", fock_total, {"cutoff": 24}, 1e-7),
        ("six_mode", fock_total, {"cutoff": 12}, 1e-7),
        ("six_mode", fock_displaced, {"cutoff": 5}, 1e-7),
        ("bright_three_mode", fock_displaced, {"cutoff": 24}, 1e-7),
        ("six_mode", tdvp, {"n_max": 5, "chi": 8, "accuracy": 1e-7}, 1e-5),
        ("six_mode", tdvp, {"n_max": 4, "chi": 8, "accuracy": 1e-7, "start": "graded"}, 1e-4),
    ],
)
def test_every_step_matches_the_exact_data(name, solver, settings, tolerance):
    assert worst_error(name, solver, **settings) < tolerance


WORDS = ["X0", "P0*X0", "n0", "a0*a0", "X0*X0*P0*P0"]
SOLVERS = [
    (fock, {"cutoff": 22}, 1e-6),
    (fock_total, {"cutoff": 30}, 1e-6),
    (fock_displaced, {"cutoff": 30}, 1e-6),
    (fock_displaced, {"cutoff": 36, "frames": "each"}, 1e-6),
    (tdvp, {"n_max": 12, "chi": 13}, 2e-4),
]


@pytest.mark.parametrize(("solver", "settings", "tolerance"), SOLVERS)
@pytest.mark.parametrize("state", [csp.cat(0.8, -1), csp.fock([1, 0]), csp.cat([0.5, 0.3j, 0.2])], ids=repr)
def test_every_gate_and_initial_state(solver, settings, tolerance, state):
    rng, modes = np.random.default_rng(4), state.modes
    gates = [
        *oracle.linear_gates(rng, modes),
        csp.Kerr(0.4, modes - 1),
        *oracle.gaussian_layer(rng, modes, 0.04)[:3],
    ]
    space, words = oracle.Fock(modes, 22), [*WORDS, f"P0*X{modes - 1}"]
    ket = space.evolve(gates, space.ket(state))
    values = last(solver, csp.Circuit(modes, gates), state, **settings).expect(words)
    assert values == pytest.approx([space.expect(ket, word) for word in words], abs=tolerance, rel=tolerance)


def test_a_frame_on_each_branch_follows_a_large_cat_with_few_levels():
    circuit = csp.BoseHubbard(2, J=0.8, U=0.01, detuning=0.6, drive=1).trotter(1, 5)
    state = csp.cat([4, 3j])
    exact = last(fock_total, circuit, state, cutoff=100).expect(WORDS)
    assert last(fock_displaced, circuit, state, cutoff=14, frames="each").expect(WORDS) == pytest.approx(
        exact
    )


def test_mean_field_is_exact_for_gaussian_gates_and_known_for_kerr():
    rng, space, state = np.random.default_rng(0), oracle.Fock(2, 40), csp.coherent([0.5, 0.2j])
    gates = oracle.linear_gates(rng, 2) + oracle.gaussian_layer(rng, 2)
    ket = space.evolve(gates, space.ket(state))
    values = last(mean_field, csp.Circuit(2, gates), state).expect(WORDS)
    assert values == pytest.approx([space.expect(ket, word) for word in WORDS], abs=1e-7)
    turned = last(mean_field, csp.Circuit(1, [csp.Kerr(0.1)]), csp.coherent(2)).expect(["a0"])
    assert turned == pytest.approx([2 * np.exp(0.9j)])


@pytest.mark.parametrize("kappa", [np.pi / 2, 0.3])
def test_tdvp_does_not_freeze_a_product_state(kappa):
    hopping = np.array([[0, 0, 1], [0, 0, 0], [1, 0, 0]])
    circuit = csp.Circuit(3, [csp.Kerr(kappa, 0), csp.DPLO(hopping, 0, np.pi / 4)])
    photons = last(tdvp, circuit, csp.coherent([1, 0, 0]), n_max=10).expect(["n0", "n1", "n2"])
    assert photons == pytest.approx([0.5, 0, 0.5], abs=2e-5)


@pytest.mark.parametrize(
    ("solver", "settings"), [(fock, {"cutoff": 2}), (fock_total, {"cutoff": 1}), (tdvp, {"n_max": 1})]
)
def test_weight_lost_to_a_cutoff_is_reported(solver, settings):
    with pytest.warns(csp.AccuracyWarning):
        evidence = last(solver, csp.Circuit(1, [csp.Kerr(0.1)]), csp.coherent(1), **settings).diagnostics()
    assert evidence["lost_weight"] == pytest.approx(1 - 2 / np.e)
    assert evidence["cutoff_weight"] > 0.3


def test_tdvp_reports_discarded_weight():
    circuit, state, _ = oracle.benchmark("three_mode")
    with pytest.warns(csp.AccuracyWarning):
        tight, roomy = (last(tdvp, circuit, state, n_max=6, chi=chi).diagnostics() for chi in (2, 7))
    assert tight["discarded_weight"] > 1e-6 > 1e-12 > roomy["discarded_weight"]


@pytest.mark.parametrize("solver", [fock, fock_total, fock_displaced])
def test_a_space_that_cannot_fit_is_refused(solver):
    with pytest.raises(csp.TooLargeError, match="lower the cutoff"):
        next(solver.evolve(csp.Circuit(40), csp.vacuum(40), cutoff=20))
