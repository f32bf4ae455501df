"""Evidence for the corrections to the paper's formulas that docs/reproduction.md lists.

The sampling envelope and the growth of the cutoff and of lambda are rows of the claims table.
"""

import numpy as np
import pytest
from scipy.linalg import expm

import csp
from tests import oracle

FOCK, ALPHA = oracle.Fock(1, 50), 0.9 + 0.6j
KET, LEVELS = FOCK.ket(csp.coherent(ALPHA)), FOCK.n[0]
A = FOCK.a[0].toarray()
X, P = (A + A.T) / 2**0.5, (A - A.T) / 1j / 2**0.5


def distance(state, ket):
    return np.linalg.norm(FOCK.ket(state) - ket)


def test_a_driven_step_changes_the_coefficients_too():
    circuit, state = csp.Circuit(1, [csp.DPLO([[0.7]], [0.8], 1)]), csp.cat(ALPHA)
    ours, exact = csp.propagate(circuit, state).state, FOCK.evolve(circuit, FOCK.ket(state))
    printed = csp.CoherentSum(state.coefficients, ours.amplitudes)
    assert distance(ours, exact) < 1e-10
    assert abs(np.vdot(FOCK.ket(printed), exact)) < 0.9  # no global phase repairs it


def test_the_ring_has_one_branch_for_each_level_and_the_inverse_count_as_prefactor():
    size, kappa = 25, 0.3
    n = np.arange(size)
    coefficients = np.fft.fft(np.exp(1j * kappa * n**2)) / size
    ring = csp.CoherentSum(coefficients, ALPHA * np.exp(2j * np.pi * n / size)[:, None])
    assert distance(ring, KET * np.exp(1j * kappa * LEVELS**2)) < 1e-10


def test_the_two_term_phase_differs_between_branches():
    circuit, phases = csp.Circuit(1, [csp.Kerr(1e-3)]), []
    for alpha in (0.5, 1.5):
        coefficients = csp.propagate(circuit, csp.coherent(alpha), csp.TwoTerm()).state.coefficients
        phases.append(np.angle(coefficients[np.argmax(abs(coefficients))]))
    assert abs(phases[1] - phases[0]) > 1e-3


def test_a_wavefunction_without_momentum_and_phase_has_the_wrong_fringes():
    x, state = np.linspace(-5, 5, 101), csp.cat(2j)
    exact = FOCK.density(FOCK.ket(state), x, [0])
    alpha = state.amplitudes
    printed = np.pi**-0.25 * np.exp(-((x - 2**0.5 * alpha.real) ** 2) / 2)
    corrected = printed * np.exp(1j * alpha.imag * (2**0.5 * x - alpha.real))
    assert abs(state.coefficients @ corrected) ** 2 == pytest.approx(exact, abs=1e-10)
    assert abs(abs(state.coefficients @ printed) ** 2 - exact).max() > 0.5


def test_the_real_part_goes_outside_the_pair_sum():
    state = csp.tensor(csp.CoherentSum([1, 1j], [[ALPHA], [-0.3]]))
    kets = np.array([FOCK.ket(csp.coherent(alpha)) for alpha in state.amplitudes])
    c, pairs = state.coefficients, kets.conj() @ X @ P @ kets.T
    ours = csp.expect(state, "X0*P0 + P0*X0")
    assert ours == pytest.approx(2 * (c.conj() @ pairs @ c).real)
    assert abs(ours - c.conj() @ (2 * pairs.real) @ c) > 0.1


def test_a_rotation_by_theta_turns_the_quadrature_by_theta():
    theta = 2.0
    rotated = KET * np.exp(-1j * theta * LEVELS)
    exact = np.vdot(rotated, X @ rotated).real
    printed = np.vdot(KET, (X * np.cos(theta / 2) + P * np.sin(theta / 2)) @ KET).real
    ours = csp.sample(csp.coherent(ALPHA), 40_000, seed=0, angles=theta).mean()
    assert abs(ours - exact) < 0.015 and abs(printed - exact) > 1


def test_a_displacement_by_q_and_p_has_the_amplitude_over_root_two():
    q, p = 1.1, -0.7
    displaced = expm(1j * p * X - 1j * q * P)[:, 0]
    assert distance(csp.coherent((q + 1j * p) / 2**0.5), displaced) < 1e-10
    assert distance(csp.coherent((q + 1j * p) / 2), displaced) > 0.1
