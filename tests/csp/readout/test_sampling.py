import numpy as np
import pytest
from scipy.stats import kstest

import csp
from tests import oracle

SHOTS, GRID = 4000, np.linspace(-9, 9, 721)
SAMPLERS = {
    "rejection": lambda state, **options: csp.sample(state, SHOTS, method="rejection", **options),
    "conditional": lambda state, **options: csp.sample(state, SHOTS, method="conditional", **options),
    "metropolis": lambda state, **options: csp.metropolis(state, SHOTS, thin=25, **options).shots,
}
STATES = {
    "fringes": (csp.cat(2), [], [np.pi / 2]),
    "squeezed and rotated": (
        csp.cat(1.2, -1),
        [csp.Squeeze(0.5, 0.8), csp.Rotate(0.4), csp.Displace(0.3j)],
        [0.9],
    ),
    "entangled": (csp.cat([1.2j, 0.3 + 0.9j]), [csp.BeamSplitter(0.3)], [0, 0]),
    "entangled, squeezed": (
        csp.cat([1j, 0.7]),
        [csp.TwoModeSqueeze(0.4, 1), csp.Squeeze(0.2, 0, 1)],
        [0.3, 1.4],
    ),
}


def p_value(shots, density, weights):
    """Of the combination sum_j weights[j] x_j, whose values lie on the grid's own spacing."""
    step = GRID[1] - GRID[0]
    cells = np.rint(
        np.tensordot(weights, np.meshgrid(*[GRID] * len(weights), indexing="ij"), 1) / step
    ).astype(int)
    mass = np.bincount((cells - cells.min()).ravel(), density.ravel())
    edges = (cells.min() + np.arange(len(mass)) + 0.5) * step
    return kstest(shots @ weights, lambda x: np.interp(x, edges, np.cumsum(mass) / mass.sum())).pvalue


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("name", STATES)
def test_shots_follow_the_fock_density(name, sampler):
    start, gates, angles = STATES[name]
    state, fock = csp.propagate(csp.Circuit(start.modes, gates), start).state, oracle.Fock(start.modes, 45)
    density = fock.density(fock.evolve(gates, fock.ket(start)), GRID, angles)
    shots = SAMPLERS[sampler](state, seed=1, angles=angles)
    for weights in [[1]] if start.modes == 1 else [[1, 0], [0, 1], [1, 1], [1, -1]]:
        assert p_value(shots, density, weights) > 0.002, weights


def test_the_check_would_notice_lost_fringes():
    fock = oracle.Fock(1, 45)
    density = fock.density(fock.ket(csp.cat(2)), GRID, [np.pi / 2])
    assert p_value(csp.sample(csp.coherent(2), SHOTS, 1, np.pi / 2), density, [1]) < 1e-9


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_seed_fixes_the_shots(sampler):
    first, again, other = (SAMPLERS[sampler](csp.cat([1, 1j]), seed=seed) for seed in (5, 5, 6))
    assert first.shape == (SHOTS, 2)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_bell_measurement_of_a_two_mode_squeezed_state():
    circuit = csp.Circuit(2, [csp.TwoModeSqueeze(1.0), csp.Displace(1 + 2j, 0), csp.BeamSplitter(np.pi / 4)])
    shots = csp.sample(csp.propagate(circuit, csp.vacuum(2)).state, 20_000, seed=0, angles=[0, np.pi / 2])
    assert shots.mean(axis=0) == pytest.approx([1, 2], abs=0.01)
    assert shots.var(axis=0) == pytest.approx([np.exp(-2) / 2] * 2, rel=0.04)


def test_states_whose_branches_cancel_are_sampled():
    fock = oracle.Fock(1, 6)
    assert (
        p_value(csp.sample(csp.fock([3]), SHOTS, seed=0), fock.density(np.eye(6)[3], GRID, [0]), [1]) > 0.002
    )
    circuit, state, exact = oracle.benchmark("three_mode")
    x = csp.sample(csp.propagate(circuit, state).state, 40_000, seed=0)
    assert [x[:, 0].mean(), (x[:, 0] * x[:, 1]).mean()] == pytest.approx(exact[-1, :2], abs=0.02)


def test_hopeless_rejection_is_refused_and_the_default_switches():
    state = csp.cat(1e-4, parity=-1)  # one photon, accepted once in 1e8
    with pytest.raises(csp.TooLargeError, match="acceptance rate"):
        csp.sample(state, 20_000, seed=0, method="rejection")
    assert csp.sample(state, 20_000, seed=0).var() == pytest.approx(1.5, rel=0.03)


def test_metropolis_reports_its_acceptance_rate():
    assert csp.metropolis(csp.coherent(1), 500, seed=0).acceptance_rate == 1
    assert 0.3 < csp.metropolis(csp.cat(2), 2000, seed=0, angles=np.pi / 2).acceptance_rate < 0.7


def test_sparsification_is_unbiased():
    state, fock = oracle.random_state(np.random.default_rng(0), 1, 40), oracle.Fock(1, 15)
    sparse = [csp.sparsify(state, 10, seed) for seed in range(500)]
    assert max(map(len, sparse)) <= 10
    spread = abs(state.coefficients).sum() / np.sqrt(10 * 500)
    assert np.linalg.norm(np.mean([fock.ket(s) for s in sparse], axis=0) - fock.ket(state)) < 2.5 * spread
