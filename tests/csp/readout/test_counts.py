"""Photon counts and homodyne shots of every kind of state, against exact distributions."""

import numpy as np
import pytest
import qutip
from scipy import stats
from scipy.special import eval_hermite, factorial

import csp
from csp._readout import shots
from csp._readout.detectors import Counter
from tests.csp.states.test_round_trips import NAMES, L, states

SHOTS = 20_000


def p_value(counts, probabilities):
    """Chi-squared, with the rare outcomes pooled. An impossible outcome fails."""
    seen = np.bincount(np.ravel_multi_index(counts.T, probabilities.shape), minlength=probabilities.size)
    expected = len(counts) * probabilities.ravel() / probabilities.sum()
    assert not seen[expected < 1e-9].any()
    pooled = np.where(expected >= 5, np.arange(len(seen)), expected.argmax())
    seen, expected = (np.bincount(pooled, each)[np.unique(pooled)] for each in (seen, expected))
    return stats.chisquare(seen, expected).pvalue if len(seen) > 1 else 1.0


@pytest.mark.parametrize("name", NAMES)
def test_counts_of_each_kind_of_state(name):
    state, rho = states()[name]
    counts = csp.sample_counts(state, SHOTS, seed=1)
    assert counts.dtype == np.int64 and counts.shape == (SHOTS, 2)
    assert p_value(counts, rho.diagonal().real.reshape(L, L)) > 1e-3
    assert np.array_equal(csp.sample_counts(state, 50, seed=3), csp.sample_counts(state, 50, seed=3))
    assert csp.sample_counts(state, 0).shape == (0, 2)


@pytest.mark.parametrize("method", ["rejection", "conditional"])
def test_both_samplers_on_a_kerr_cat(method):
    a, b = (qutip.expand_operator(qutip.destroy(24), [24, 24], mode) for mode in (0, 1))
    cat = qutip.coherent(24, 1.5, method="analytic") - qutip.coherent(24, -1.5, method="analytic")
    ket = (0.7j * qutip.num(24) ** 2).expm() * cat & qutip.coherent(24, 0.8j, method="analytic")
    exact = abs(((0.6 * (b.dag() * a - a.dag() * b)).expm() * ket).full().reshape(24, 24)) ** 2
    circuit = csp.Circuit(2, [csp.Kerr(0.7, 0), csp.BeamSplitter(0.6)])
    state = csp.propagate(
        circuit, csp.tensor(csp.cat(1.5, -1), csp.coherent(0.8j)), csp.GeneralKerr(1e-8)
    ).state
    counts = shots.of_sum(state, SHOTS, np.random.default_rng(0), Counter, method).astype(int)
    assert p_value(counts, exact) > 1e-3
    assert p_value(counts, np.outer(exact.sum(axis=1), exact.sum(axis=0))) < 1e-9  # the test can fail
    assert abs(np.corrcoef(counts[1:, 0], counts[:-1, 0])[0, 1]) < 4 / SHOTS**0.5


def test_number_states_interfere():
    """Hong, Ou and Mandel: two photons in each port leave as 4-0, 2-2 or 0-4."""
    state = csp.propagate(csp.Circuit(2, [csp.BeamSplitter(np.pi / 4)]), csp.fock([2, 2])).state
    exact = np.fliplr(np.diag([3 / 8, 0, 1 / 4, 0, 3 / 8]))
    assert p_value(csp.sample_counts(state, SHOTS, seed=0), exact) > 1e-3
    assert (csp.sample_counts(csp.fock([3, 0] * 40), 5) == [3, 0] * 40).all()


def test_a_cat_after_loss():
    """Its two branches keep the coherence exp(-2 (1 - T) |alpha|^2)."""
    state = csp.propagate(csp.Circuit(1, [csp.Loss(0.9, 0)]), csp.cat(2)).state
    n = np.arange(30)
    exact = stats.poisson.pmf(n, 3.6) * (1 + (-1) ** n * np.exp(-0.8))
    assert p_value(csp.sample_counts(state, SHOTS, seed=0), exact) > 1e-3


def test_bright_and_wide_states():
    counts = csp.sample_counts(csp.cat([300, 200j], -1), 2000, seed=0)
    assert (counts.sum(axis=1) % 2 == 1).all() and counts.mean(axis=0) == pytest.approx([9e4, 4e4], rel=1e-3)
    displaced = csp.sample_counts(csp.BasisState([0, 1], [[0], [1]], centres=100), 4000, seed=0)
    assert displaced.mean() == pytest.approx(10_001, abs=12) and displaced.var() == pytest.approx(
        3e4, rel=0.1
    )
    assert csp.sample_counts(csp.thermal([2] * 5000), 20, seed=0).var() == pytest.approx(6, rel=0.05)


def test_light_that_is_correlated_but_not_squeezed():
    state = csp.GaussianState([0.5j, 0.3], [[0.4, 0.2j], [-0.2j, 0.3]], [[0.05j, 0.1], [0.1, 0]])
    exact = csp.to_qutip(state, 22).diag().real.reshape(22, 22)
    assert p_value(csp.sample_counts(state, SHOTS, seed=0), exact) > 1e-3


@pytest.mark.parametrize("name", NAMES[5:])
def test_homodyne_shots_of_states_without_branches(name):
    state, rho = states()[name]
    angles, edges, n = [0.7, -2.0], np.linspace(-6, 6, 17), np.arange(L)
    x = np.linspace(-6, 6, 1601)[:-1, None] + 6 / 1600
    waves = (eval_hermite(n, x) * np.exp(-(x**2) / 2) / np.sqrt(2.0**n * factorial(n))).reshape(16, 100, L)
    first, second = (
        np.einsum("bxn,bxm->bnm", w, w.conj()) for w in (waves * np.exp(-1j * t * n) for t in angles)
    )
    exact = np.einsum("anm,bpq,npmq->ab", first, second, rho.reshape([L] * 4), optimize=True).real
    found = csp.sample(state, SHOTS, seed=2, angles=angles)
    assert p_value(np.digitize(found, edges) - 1, exact) > 1e-3
