import pickle

import numpy as np
import pytest

import csp
from csp._methods import orbit
from csp._methods.finite_fourier import largest
from csp._methods.two_term import optimal_angle
from tests import oracle


@pytest.mark.parametrize("seed", range(9))
def test_untruncated_finite_fourier_is_fock_evolution_under_its_symbol(seed):
    rng, modes, M = np.random.default_rng(seed), 1 + seed % 3, 1 + seed // 3
    circuit, state, fock = (
        oracle.random_circuit(rng, modes, 4, 1),
        oracle.random_state(rng, modes),
        oracle.Fock(modes, 24),
    )
    exact = fock.evolve(
        circuit, fock.ket(state), lambda n: (2 * M / np.pi * np.sin(np.pi * n / (2 * M))) ** 2
    )
    assert np.linalg.norm(fock.ket(csp.propagate(circuit, state, csp.FiniteFourier(M)).state) - exact) < 1e-9


@pytest.mark.parametrize("name", ["three_mode", "six_mode"])
def test_truncated_finite_fourier_gives_the_known_final_values(name):
    known = oracle.EXACT[name]["finite_fourier_M3_truncated_final"]
    state = csp.propagate(*oracle.benchmark(name)[:2], csp.FiniteFourier(3, known["max_branches"])).state
    assert csp.expect(state, oracle.OBSERVABLES) == pytest.approx(
        [known[o] for o in oracle.OBSERVABLES], abs=1e-6
    )
    assert state.norm() ** 2 == pytest.approx(known["norm_squared"], abs=1e-6)


def test_the_earliest_win_ties_whatever_the_rounding():
    assert list(largest(np.array([1, 0, 1 + 1e-12, 1 + 2e-12, 2]), 3)) == [0, 2, 4]


METHODS = [
    csp.FiniteFourier(4),
    csp.FiniteFourier(2, 7),
    csp.TwoTerm(),
    csp.TwoTerm(1),
    csp.GeneralKerr(1e-2),
    csp.Variational(0, 6),
    csp.Variational(1e-2),
]


@pytest.mark.parametrize("seed", range(18))
def test_the_true_error_never_exceeds_the_bound(seed):
    rng, modes = np.random.default_rng(seed), 1 + seed % 3
    circuit = oracle.random_circuit(rng, modes, 1 + seed // 3 % 3, kappa=rng.choice([0.003, 0.05, 0.5]))
    state, fock = oracle.random_state(rng, modes, 1 + seed % 2), oracle.Fock(modes, 20)
    exact = fock.evolve(circuit, fock.ket(state))
    for method in METHODS:
        result = csp.propagate(circuit, state, method)
        assert np.linalg.norm(exact - fock.ket(result.state)) <= result.error_bound < np.inf, method


@pytest.mark.parametrize("method", [csp.FiniteFourier(3), csp.TwoTerm(), csp.GeneralKerr(1e-4)])
@pytest.mark.parametrize(("alpha", "kappa"), [(0.3, 0.5), (1j, 0.01), (2.5, 0.2)])
def test_the_bound_is_tight_for_one_gate(method, alpha, kappa):
    circuit, state = csp.Circuit(1, [csp.Kerr(kappa)]), csp.coherent(alpha)
    result = csp.propagate(circuit, state, method)
    assert 1 <= result.error_bound / oracle.Fock(1, 70).error(circuit, state, result) <= 2


def test_the_bound_stays_finite_on_a_deep_circuit():
    circuit = csp.BoseHubbard(2, U=3, drive=2).trotter(30, 600)
    assert 0.1 < csp.propagate(circuit, csp.vacuum(2), csp.FiniteFourier(3, 20)).error_bound < np.inf


def test_the_bound_costs_nothing_until_it_is_asked_for(monkeypatch):
    calls, real = [], orbit.gate_error
    monkeypatch.setattr(orbit, "gate_error", lambda *arguments: calls.append(1) or real(*arguments))
    result = csp.propagate(*oracle.benchmark("three_mode")[:2], csp.FiniteFourier(3, 50))
    assert not calls
    assert pickle.loads(pickle.dumps(result)).error_bound == result.error_bound
    assert len(calls) == 30


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5, 1e-7, 1e-10])
@pytest.mark.parametrize("start", [[1, 0.3j], [1, 1j]])
def test_general_kerr_meets_its_tolerance(tolerance, start):
    gates = [
        csp.Kerr(0.9, 0),
        csp.BeamSplitter(0.7, 0.2),
        csp.Kerr(-1.3, 1),
        csp.BeamSplitter(0.4),
        csp.Kerr(2.1, 0),
    ]
    circuit, state, method = csp.Circuit(2, gates), csp.coherent(start), csp.GeneralKerr(tolerance)
    result = csp.propagate(circuit, state, method)
    assert oracle.Fock(2, 34).error(circuit, state, result) <= result.error_bound <= tolerance
    assert len(result.state) <= method.predict_branches(circuit, state) < 40_000


def test_general_kerr_does_not_multiply_branches_on_one_mode():
    circuit, state = csp.Circuit(1, [csp.Kerr(0.4), csp.Rotate(0.3)] * 12), csp.coherent(1.2)
    result = csp.propagate(circuit, state, csp.GeneralKerr(1e-8))
    assert len(result.state) < 30
    assert oracle.Fock(1, 50).error(circuit, state, result) <= result.error_bound <= 1e-8


def test_two_term_takes_the_best_angle_and_keeps_its_phase():
    kappa, fock, state = 1e-3, oracle.Fock(1, 40), csp.coherent(1.1)
    circuit, ket = csp.Circuit(1, [csp.Kerr(kappa)]), fock.ket(state)
    exact, odd = fock.evolve(circuit, ket), fock.n[0] % 2
    angles = optimal_angle(kappa, np.array(1.21)) * np.array([1, 0.99, 1.01])
    best, *others = (np.linalg.norm(exact - ket * np.exp(1j * angle * odd)) for angle in angles)
    assert best < min(others)
    assert fock.error(circuit, state, csp.propagate(circuit, state, csp.TwoTerm())) == pytest.approx(best)


@pytest.mark.parametrize(("flips", "branches"), [(0, 1), (1, 7), (2, 22), (None, 64)])
def test_two_term_keeps_the_branches_with_few_flips(flips, branches):
    circuit = oracle.random_circuit(np.random.default_rng(0), 2, 6, 0.05)
    assert len(csp.propagate(circuit, csp.coherent([1, 0.5]), csp.TwoTerm(flips)).state) == branches


def test_the_monitor_is_the_distance_from_the_exact_gate():
    circuit, state = csp.Circuit(2, [csp.Kerr(0.2, 1)]), csp.cat([0.4, 1])
    result = csp.propagate(circuit, state, csp.FiniteFourier(2), monitor=True)
    assert result.monitor == pytest.approx([oracle.Fock(2, 25).error(circuit, state, result)], rel=1e-6)


@pytest.mark.parametrize("alpha", [0.3, 0.7, 1.2])
def test_general_kerr_counts_the_rounding_of_merging_many_like_branches(alpha):
    start, space = csp.CoherentSum(np.full(1000, 1e-3), np.full((1000, 1), alpha)), oracle.Fock(1, 40)
    result = csp.propagate(csp.Circuit(1, [csp.Kerr(1e-7)]), start, csp.GeneralKerr(1e-12))
    exact = space.evolve([csp.Kerr(1e-7)], space.ket(csp.coherent(alpha)))
    assert np.linalg.norm(exact - space.ket(result.state)) <= result.error_bound < 1e-12
