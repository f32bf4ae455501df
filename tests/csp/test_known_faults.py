"""Small inputs of kinds that broke other bosonic simulators. The answers are closed forms."""

import math
from fractions import Fraction

import numpy as np
import pytest

import csp

NINE_DIGITS = {"rel": 1e-9, "abs": 0}


@pytest.mark.parametrize("alpha", [30, 100])
def test_a_bright_cat_does_not_overflow(alpha):
    cat = csp.cat(alpha)
    expected = [2 * alpha**2 + 0.5, alpha**2, alpha**4]
    assert csp.expect(cat, ["X0^2", "n0", "adag0^2*a0^2"]) == pytest.approx(expected, **NINE_DIGITS)
    assert csp.expect(cat, "P0^2") == pytest.approx(0.5, **NINE_DIGITS)
    for x in (csp.sample(cat, 10_000, seed=0), csp.metropolis(cat, 10_000, seed=0).shots):
        assert abs(x).mean() == pytest.approx(alpha * 2**0.5, abs=0.03)
        assert abs(x).var() == pytest.approx(0.5, abs=0.03)
        assert (x > 0).mean() == pytest.approx(0.5, abs=0.03)


def test_close_bright_branches_keep_their_digits():
    gap, centre = 0.25 + 0.5j, 60 + 80j
    state = csp.propagate(csp.Circuit(1, [csp.Displace(centre)]), csp.cat(gap, -1)).state
    assert state.norm() == pytest.approx(1, **NINE_DIGITS)
    assert csp.expect(state, "n0") - 1e4 == pytest.approx(abs(gap) ** 2 / np.tanh(abs(gap) ** 2), rel=1e-8)
    exact = np.exp(-(abs(gap) ** 2) / 2 + 1j * (np.conj(centre) * gap).imag)
    assert csp.overlap(csp.coherent(centre), csp.coherent(centre + gap)) == pytest.approx(
        exact, **NINE_DIGITS
    )


def test_integer_arguments_do_not_overflow():
    assert csp.probability(csp.cat(10), [100]) == pytest.approx(0.07972199, abs=1e-8)
    n = 10_000  # Stirling's series for the Poisson weight at its mean
    exact = 2 / math.sqrt(2 * math.pi * n) * math.exp(-float(Fraction(1, 12 * n) - Fraction(1, 360 * n**3)))
    assert csp.probability(csp.cat(np.int8(100)), np.array([n], np.int16)) == pytest.approx(
        exact, **NINE_DIGITS
    )


@pytest.mark.parametrize("method", [csp.GeneralKerr(1e-10), csp.Variational(1e-5)])
def test_kerr_acts_on_its_own_mode(method):
    state = csp.propagate(csp.Circuit(2, [csp.Kerr(0.3, 1)]), csp.coherent([0.5, 1]), method).state
    assert csp.expect(state, ["a0", "a1"]) == pytest.approx(
        [0.5, 0.54491674 + 0.63892644j], abs=max(1e-8, method.tolerance)
    )


def test_kerr_on_a_bright_state_keeps_nine_digits():
    kappa = 1e-3
    state = csp.propagate(csp.Circuit(1, [csp.Kerr(kappa)]), csp.coherent(100), csp.GeneralKerr(1e-9)).state
    exact = 100 * np.exp(1j * kappa + 1e4 * np.expm1(2j * kappa))
    assert csp.expect(state, "a0") == pytest.approx(exact, **NINE_DIGITS)


def test_no_conjugate_is_missing():
    assert csp.expect(csp.coherent(1 + 0.5j), ["X0", "P0"]) == pytest.approx([2**0.5, 2**-0.5])


def test_samples_keep_their_modes_and_scale():
    x = csp.sample(csp.coherent([1, 2, 3]), 20_000, seed=0)
    assert x.mean(axis=0) == pytest.approx(2**0.5 * np.array([1, 2, 3]), abs=0.02)
    assert x.var(axis=0) == pytest.approx([0.5] * 3, abs=0.02)


def test_a_ring_does_not_cancel_to_noise():
    turns = np.exp(2j * np.pi * np.arange(8) / 8)
    assert 1 - csp.probability(csp.CoherentSum(turns, turns[:, None]), [7]) == pytest.approx(3.9e-9, rel=0.02)
    for n in (1, 7, 40):
        assert csp.probability(csp.fock([n]), [n]) == pytest.approx(1, abs=1e-11)
        assert csp.expect(csp.fock([n]), "n0") == pytest.approx(n, **NINE_DIGITS)
    with pytest.raises(ValueError, match="beyond double precision"):
        csp.fock([7], tolerance=1e-18)


def test_weight_lost_to_a_cutoff_is_reported():
    with pytest.warns(csp.AccuracyWarning, match=f"{1 - 2 / np.e:.5f}"):
        ket = csp.to_qutip(csp.coherent(1), 2)
    assert ket.norm() ** 2 == pytest.approx(2 / np.e)


@pytest.mark.parametrize("alpha", [7, 100])
def test_the_wigner_function_is_stable_when_bright(alpha):
    W = csp.wigner(
        csp.coherent(alpha), 0, alpha * 2**0.5 + np.linspace(-12, 12, 49), np.linspace(-12, 12, 49)
    )
    assert W.min() >= 0
    assert W.max() == W[24, 24] == pytest.approx(1 / np.pi, **NINE_DIGITS)
    assert csp.wigner(csp.cat(alpha, -1), 0, [0], [0])[0, 0] == pytest.approx(-1 / np.pi, **NINE_DIGITS)
