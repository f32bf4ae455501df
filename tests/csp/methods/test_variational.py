import numpy as np
import pytest

import csp
from csp._baselines import fock_total
from csp._baselines.total_space import TotalSpace
from tests import oracle


@pytest.mark.parametrize(
    ("name", "branches"), [("three_mode", 64), ("six_mode", 24), ("bright_three_mode", 64)]
)
def test_accuracy_on_the_benchmarks(name, branches):
    circuit, state, exact = oracle.benchmark(name)
    finals = [csp.propagate(circuit, state, csp.Variational(0, branches, seed)).state for seed in range(5)]
    assert max(map(len, finals)) <= branches
    assert (
        np.median([abs(csp.expect(final, oracle.OBSERVABLES) - exact[-1]).max() for final in finals]) <= 1e-5
    )


@pytest.mark.parametrize("name", ["three_mode", "six_mode", "bright_three_mode"])
def test_the_default_method_meets_its_tolerance(name):
    result = csp.propagate(*oracle.benchmark(name)[:2])
    assert result.method == csp.Variational(tolerance=1e-3)
    assert result.tolerance_met
    assert result.error_bound <= 1e-3
    assert result.state.norm() == pytest.approx(1)


def test_the_seed_fixes_the_result():
    problem = oracle.benchmark("six_mode")[:2]
    first, again, other = (csp.propagate(*problem, csp.Variational(0, 9, seed)).state for seed in (1, 1, 2))
    assert np.array_equal(first.amplitudes, again.amplitudes)
    assert not np.array_equal(first.amplitudes, other.amplitudes)


def test_a_missed_tolerance_is_reported():
    circuit = csp.BoseHubbard(3, 0.8, 0.8, 0.6, 1).trotter(3, 30)
    with pytest.warns(csp.AccuracyWarning, match=r"bound reached \d.* at step \d+ of 30. Raise max_branches"):
        result = csp.propagate(circuit, csp.vacuum(3), csp.Variational(1e-3, 8))
    assert result.tolerance_met is False
    assert "TOLERANCE NOT MET" in repr(result)


@pytest.mark.parametrize(
    ("extra", "rival"),
    [
        ({}, "tdvp for a chain"),
        ({"loss": 0.1}, "dim states, or fock_displaced"),
        ({"pump": -2}, 'basis="site"'),
    ],
)
def test_a_miss_names_a_rival_that_suits_the_problem(extra, rival):
    circuit = csp.BoseHubbard(2, J=0.5, U=1, drive=1, **extra).trotter(2, 4)
    with pytest.warns(csp.AccuracyWarning, match=rival):
        csp.propagate(circuit, csp.vacuum(2), csp.Variational(1e-3, 2))


EDGES = {
    "vacuum": (csp.vacuum(2), 0.3),
    "zero angle": (csp.cat([1, 0.5]), 0),
    "tiny angle": (csp.cat([1, 0.5]), 1e-12),
    "duplicate branches": (csp.CoherentSum([0.25] * 4, [[1, 0.5j]] * 4), 0.05),
    "zero coefficient": (csp.CoherentSum([1, 0], [[1, 0.5j], [-1, 0]]), 0.05),
    "not normalised": (csp.CoherentSum([3, 1j], [[1, 0.5j], [-1, 0]]), 0.05),
    "pi/2": (csp.coherent([2, 1]), np.pi / 2),
    "pi": (csp.coherent([2, 1]), np.pi),
    "number state": (csp.fock([2, 1]), 0.3),
}


@pytest.mark.parametrize("name", EDGES)
def test_edge_cases_give_the_right_answer(name):
    state, kappa = EDGES[name]
    circuit = csp.Circuit(
        2, [csp.Kerr(kappa, 0), csp.Kerr(kappa, 1), csp.BeamSplitter(0.3), csp.Kerr(kappa / 100, 0)]
    )
    result = csp.propagate(circuit, state, csp.Variational(1e-2))
    assert oracle.Fock(2, 44).error(circuit, state, result) <= result.error_bound <= 1e-2


@pytest.mark.parametrize(("alpha", "kappa"), [(30, 1e-4), (100, 1e-5), (30, np.pi / 2), (30, 0.01)])
def test_far_apart_branches_give_an_honest_bound(alpha, kappa):
    circuit, state = csp.Circuit(1, [csp.Kerr(kappa)]), csp.cat(alpha)
    result, space = (
        csp.propagate(circuit, state, csp.Variational(0, 24)),
        TotalSpace(1, alpha**2 + 14 * alpha),
    )
    exact = space.ket(state.coefficients, state.amplitudes) * np.exp(
        1j * kappa * np.arange(space.size) ** 2.0
    )
    error = np.linalg.norm(exact - space.ket(result.state.coefficients, result.state.amplitudes))
    assert error <= result.error_bound <= (1e-3 if kappa < 1e-3 else 1.001 * error + 1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_is_true_and_tight_on_random_circuits(seed):
    rng, modes = np.random.default_rng(seed), 1 + seed % 4
    photons = 1.5 if seed < 4 else [60, 25, 8, 4][modes - 1]
    alpha = oracle.random_state(rng, modes, 1, photons**0.5).amplitudes[0]
    state, cutoff = csp.cat(alpha) if seed % 3 else csp.coherent(alpha), int(photons + 8 * photons**0.5 + 12)
    gates = []
    for _ in range(20):
        K = oracle.normal(rng, modes, modes)
        gates += [csp.DPLO(K + K.conj().T, 0.1, 0.2)]
        gates += [csp.Kerr(rng.uniform(0, 0.04) / max(1, photons / modes), j) for j in range(modes)]
    circuit, space = csp.Circuit(modes, gates), TotalSpace(modes, cutoff)
    ours, exact = (
        csp.trajectory(circuit, state, csp.Variational(0, 6 * modes)),
        fock_total.evolve(circuit, state, cutoff),
    )
    for result, snapshot in list(zip(ours, exact, strict=True))[1::6]:
        error = np.linalg.norm(snapshot.state - space.ket(result.state.coefficients, result.state.amplitudes))
        assert error <= result.error_bound
        assert error < 1e-5 or result.error_bound <= 10 * error


def test_errors_that_cancel_leave_the_bound_true_but_loose():
    """A sum of residuals cannot know that the second gate undoes the first."""
    circuit, state = csp.Circuit(1, [csp.Kerr(0.01), csp.Rotate(1), csp.Kerr(-0.01)]), csp.coherent(1)
    result = csp.propagate(circuit, state, csp.Variational(0, 1))
    assert 10 * oracle.Fock(1, 30).error(circuit, state, result) < result.error_bound < 0.05


@pytest.mark.parametrize(("kappa", "branches"), [(1e-9, 1), (1e-7, 4), (2e-4, 16)])
def test_the_bound_allows_for_rounding_over_400_layers(kappa, branches):
    circuit, state = csp.Circuit(1, [csp.Rotate(0.1), csp.Kerr(kappa)] * 400), csp.coherent(1.3)
    result, fock = csp.propagate(circuit, state, csp.Variational(0, branches)), oracle.Fock(1, 50)
    exact = fock.evolve([csp.Rotate(40), csp.Kerr(400 * kappa)], fock.ket(state))
    assert np.linalg.norm(exact - fock.ket(result.state)) <= result.error_bound < 1e-3


def test_an_input_with_more_branches_than_allowed_is_compressed():
    rng = np.random.default_rng(0)
    state, circuit = oracle.random_state(rng, 1, 300), csp.Circuit(1, [csp.Kerr(0.05)])
    result = csp.propagate(circuit, state, csp.Variational(0, 8))
    assert len(result.state) <= 8
    assert oracle.Fock(1, 30).error(circuit, state, result) <= result.error_bound < 1e-3


def test_neighbouring_kerr_gates_are_one_layer():
    result = csp.propagate(csp.Circuit(1, [csp.Kerr(0.7), csp.Kerr(-0.7)]), csp.coherent(2))
    assert (len(result.state), result.error_bound) == (1, 0)


@pytest.mark.parametrize("kappa", [0.1, 0.3, 0.6])
def test_one_layer_reaches_a_tolerance_near_the_rounding_floor(kappa):
    circuit = csp.Circuit(2, [csp.Kerr(kappa, 1)])
    assert csp.propagate(circuit, csp.coherent([0.5, 1]), csp.Variational(1e-5)).tolerance_met
