"""Small inputs of kinds that broke other bosonic simulators. The answers are closed forms."""

import copy
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import qutip
from scipy import sparse
from scipy.stats import unitary_group

import csp
from csp._problems.parsing import parse
from tests import oracle

NINE_DIGITS = {"rel": 1e-9, "abs": 0}
pytestmark = pytest.mark.filterwarnings("error:(large terms|branches nearly) cancel:csp.AccuracyWarning")


def after(gates, state):
    return csp.propagate(csp.Circuit(state.modes, gates), state, csp.TwoTerm()).state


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


@pytest.mark.parametrize(
    ("gates", "alpha", "observable", "exact"),
    [
        ([], [1000], "P0^6", 15 / 8),
        ([], [100], "P0^8", 105 / 16),
        ([], [1e6j], "X0^16", 2027025 / 256),
        ([], [1e6], "var(n0)", 1e12),
        ([], [1e6], "(n0 - 1e12)^2", 1e12),
        ([], [1e5, 1e5], "var(n0 - n1)", 2e10),
        ([csp.Squeeze(5)], [0], "X0^6", 15 * np.exp(-30) / 8),
        ([csp.Squeeze(6), csp.Displace(1e6)], [0], "var(X0)", np.exp(-12) / 2),
        ([csp.Squeeze(5, np.pi / 2)], [0], "(X0 + P0)^4", 3 * np.exp(-20)),
        ([csp.TwoModeSqueeze(5)], [0, 0], "(X0 - X1)^6", 15 * np.exp(-30)),
    ],
)
def test_brightness_and_squeezing_cost_no_digits(gates, alpha, observable, exact):
    assert csp.expect(after(gates, csp.coherent(alpha)), observable) == pytest.approx(exact, **NINE_DIGITS)


def test_what_cancels_between_far_branches_warns_at_the_callers_line():
    with pytest.warns(csp.AccuracyWarning, match="cancel in 'P0.8'") as caught:
        csp.expect(csp.cat(1000), ["n0", "P0^8"])
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("observable", ["1e13*n1 + a0", "1e13*X0 + a0", "1e13*n1 + 1j*n0"])
def test_a_large_hermitian_term_hides_no_small_one(observable):
    assert csp.expect(csp.coherent([1j, 0]), observable) == pytest.approx(1j, abs=1e-2)


def test_probability_holds_at_the_brightest_state():
    peak = 1 / math.sqrt(2 * math.pi * 1e12)
    assert csp.probability(csp.coherent([1e6]), [10**12]) == pytest.approx(peak, **NINE_DIGITS)
    assert csp.probability(csp.cat(1e6), [10**12]) == pytest.approx(2 * peak, **NINE_DIGITS)


@pytest.mark.parametrize("branches", [4, 400])
def test_the_wigner_function_is_zero_far_away(branches):
    state = oracle.random_state(np.random.default_rng(0), 1, branches)
    W = csp.wigner(state, 0, [0, 22, 1000, -1e300], [0, 1e300])
    assert W[0, 0] == pytest.approx(csp.expect(state, "parity(0)") / np.pi)
    assert abs(W.ravel()[1:]).max() < 1e-20


def test_the_brightest_state_can_be_rotated():
    for angle in np.linspace(0, 6, 40):
        state = after([csp.Rotate(angle)], csp.coherent([1e6]))
        assert csp.expect(state, "a0") == pytest.approx(1e6 * np.exp(1j * angle), **NINE_DIGITS)


def test_a_phase_survives_squeezing():
    one, other = csp.Displace(1), csp.Displace(1j)
    bra, ket = (after([csp.Squeeze(0.3), *gates], csp.vacuum(1)) for gates in ([one, other], [other, one]))
    assert csp.overlap(bra, ket) == pytest.approx(np.exp(-2j))


def layered_ket(state, fock):
    """D(w) U0 on the sum, where <0|U0|0> > 0. U0|0> is exp(a^dag B a^dag/2)|0>, normalised, with B = v/u*."""
    layer, vacuum = state._gaussian, np.eye(1, fock.levels**fock.modes)[0]
    B = layer.v @ np.linalg.inv(layer.u.conj())
    squeezed = sparse.linalg.expm_multiply(fock.bilinear(B, fock.adag) / 2, vacuum)
    squeezed /= np.linalg.norm(squeezed)

    def displace(shifts):
        return [csp.Displace(shift, mode) for mode, shift in enumerate(shifts)]

    shifts = state.amplitudes @ layer.u.T + state.amplitudes.conj() @ layer.v.T
    ket = state.coefficients @ [fock.evolve(displace(shift), squeezed) for shift in shifts]
    return fock.evolve(displace(layer.w), ket)


@pytest.mark.parametrize("seed", range(4))
def test_a_gaussian_layer_keeps_the_phase_of_fock_evolution(seed):
    rng, modes = np.random.default_rng(seed), 1 + seed % 2
    fock, state = oracle.Fock(modes, 110 // modes**2), oracle.random_state(rng, modes, size=0.4)
    K, pairing = oracle.normal(rng, 2, modes, modes)
    K = 0.1 * (K + K.conj().T) + np.diag([1.0, -1.7][:modes])
    long = csp.Gaussian(K, 0.05 * (pairing + pairing.T), 0.1 * oracle.normal(rng, modes), 11.0)
    gates = [*oracle.gaussian_layer(rng, modes, 0.08), long, csp.Displace(0.3j), csp.Squeeze(0.15, 1.0)]
    exact = fock.evolve(gates, fock.ket(state))
    assert np.vdot(exact, layered_ket(after(gates, state), fock)) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("kind", [lambda x: x.astype(bool), sparse.csr_array, sparse.coo_matrix, qutip.Qobj])
def test_a_topology_may_be_any_kind_of_matrix(kind):
    def photons(topology):
        circuit = csp.BoseHubbard(3, topology=topology, J=1, U=0).trotter(0.7, 1)
        return csp.expect(csp.propagate(circuit, csp.coherent([1, 0, 0])).state, "n1")

    chain = np.eye(3, k=1) + np.eye(3, k=-1)
    assert photons(kind(chain)) == pytest.approx(np.sin(0.7 * 2**0.5) ** 2 / 2)


def test_a_single_precision_interferometer_becomes_the_nearest_unitary():
    unitary = unitary_group.rvs(6, random_state=0)
    state = after([csp.Interferometer(unitary.astype(np.complex64))], csp.coherent(np.ones(6)))
    assert state.amplitudes[0] == pytest.approx(unitary.sum(axis=1), abs=1e-6)
    assert np.linalg.norm(state.amplitudes) ** 2 == pytest.approx(6, abs=1e-13)


def test_numpy_seeds_and_scalars_count_as_integers():
    state, plain = csp.cat(1), csp.sample(csp.cat(1), 3, seed=1)
    assert (csp.sample(state, np.array(3), seed=np.random.SeedSequence(1)) == plain).all()
    assert (csp.sample(state, np.float32(3), seed=np.array(1)) == plain).all()
    assert csp.vacuum(np.array(2)).modes == 2


@pytest.mark.parametrize("clone", [lambda state: pickle.loads(pickle.dumps(state)), copy.deepcopy])
def test_a_copied_state_stays_read_only(clone):
    mixture, built = csp.CoherentMixture(np.eye(2), [[1], [2]]), csp.fock([1, 1])
    assert built.norm() == pytest.approx(1)
    for state in (csp.cat(1), csp.fock([1, 1]), built, mixture, csp.tensor(mixture, mixture)):
        twin = clone(state)
        weights = twin.coefficients if isinstance(twin, csp.CoherentSum) else twin.matrix
        assert not (weights.flags.writeable or twin.amplitudes.flags.writeable)
        assert csp.expect(twin, "n0") == csp.expect(state, "n0")


@pytest.mark.parametrize(
    ("plain", "spellings"),
    [
        ("X0", ["x0", "\u201cX0\u201d", "\u2018x_0\u2019", '"X0"']),
        ("n0", ["n_0", "n_{0}", "<n0>", "\u27e8N0\u27e9"]),
        (
            "adag0*a0",
            ["a0^dag a0", "a0^dag*a0", "a0\u2020a0", r"a_0^{\dagger} a_0", "a0.dag()*a0", "a\u20200 a0"],
        ),
        ("adag0 + a0", ["a0^dag + a0", "Adag_0 + A0"]),
        ("adag0^2*a0", ["a0^dag^2*a0"]),
    ],
)
def test_an_observable_with_one_reading_is_read(plain, spellings):
    for text in spellings:
        assert parse(text, 1) == parse(plain, 1)
        assert csp.expect(csp.coherent(1 + 2j), text) == csp.expect(csp.coherent(1 + 2j), plain)


@pytest.mark.parametrize("r", [0, 1])
def test_shots_keep_the_phases_of_close_bright_branches(r):
    """A photon, as an odd cat of sum |c| = 10^4, far from the origin."""
    centre, gap = 600_000 + 700_000j, 2.0**-13
    phase = np.exp(-1j * centre.imag * gap)
    photon = csp.CoherentSum([1 / phase, -phase], [[centre + gap], [centre - gap]])
    state = after([csp.Squeeze(r)], photon) if r else photon
    shots = csp.sample(state, 20_000, seed=0, angles=np.pi / 2)
    assert shots.mean() == pytest.approx(2**0.5 * centre.imag * np.exp(r), abs=0.1)
    assert shots.var() == pytest.approx(1.5 * np.exp(2 * r), rel=0.03)


def test_the_brightest_cat_is_sampled_after_squeezing():
    state = after([csp.TwoModeSqueeze(0.5), csp.BeamSplitter(np.pi / 4)], csp.cat([1e6, 1e6]))
    assert abs(csp.sample(state, 10, seed=0)[:, 1]) == pytest.approx(2e6 * np.exp(0.5), abs=10)
