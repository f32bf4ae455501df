"""Readout of mixtures, and g2, var and parity, against density matrices in QuTiP."""

import numpy as np
import pytest
import qutip
from scipy.stats import kstest

import csp
from tests import oracle

LEVELS = 22
DERIVED = ["g2(0)", "g2(0, 1)", "var(X0*P1 + n0)", "parity(1)"]
pytestmark = pytest.mark.filterwarnings("error::csp.AccuracyWarning")


def mixture(branches=4):
    """A state of rank 3 that is not normalised, its kets, and its density matrix."""
    rng, fock = np.random.default_rng(0), oracle.Fock(2, LEVELS)
    F, A = oracle.normal(rng, branches, 3), 0.5 * oracle.normal(rng, branches, 2)
    kets = np.array([fock.ket(csp.CoherentSum(column, A)) for column in F.T])
    rho = qutip.Qobj(kets.T @ kets.conj(), dims=[[LEVELS] * 2] * 2)
    return csp.CoherentMixture(F @ F.conj().T, A), kets, rho


def derived_by_qutip(state):
    levels = state.dims[0]
    a, b = (qutip.expand_operator(qutip.destroy(levels[0]), levels, j) for j in range(2))
    n, m = a.dag() * a, b.dag() * b
    return [
        qutip.expect(n * n - n, state) / qutip.expect(n, state) ** 2,
        qutip.expect(n * m, state) / qutip.expect(n, state) / qutip.expect(m, state),
        qutip.variance((a + a.dag()) * (b - b.dag()) / 2j + n, state),
        qutip.expect((1j * np.pi * m).expm(), state),
    ]


def test_a_mixture_reads_as_its_density_matrix():
    state, _, rho = mixture()
    unit = rho / rho.tr()
    assert [state.trace(), state.purity()] == pytest.approx([rho.tr(), unit.purity()])
    assert csp.expect(state, DERIVED) == pytest.approx(derived_by_qutip(unit))
    assert csp.expect(state, "a1") == pytest.approx(qutip.expect(qutip.destroy(LEVELS), unit.ptrace(1)))
    assert csp.probability(state, [1, 2]) == pytest.approx(unit[LEVELS + 2, LEVELS + 2])
    assert (csp.to_qutip(state, LEVELS) - rho).norm("max") < 1e-12
    with pytest.warns(csp.AccuracyWarning, match=f"{1 - unit[0, 0].real:.6g}"):
        csp.to_qutip(state, 1)


@pytest.mark.parametrize("branches", [4, 320])
def test_the_wigner_function_of_a_mixture(branches):
    (state, _, rho), x, p = mixture(branches), np.linspace(-3, 3, 5), np.linspace(-2, 4, 4)
    assert csp.wigner(state, 1, x, p) == pytest.approx(qutip.wigner(rho.ptrace(1) / rho.tr(), x, p), abs=1e-8)


@pytest.mark.parametrize("method", ["rejection", "conditional"])
def test_shots_from_a_mixture_follow_its_density(method):
    (state, kets, _), x, angles = mixture(), np.linspace(-7, 7, 561), [0.4, 1.3]
    density = sum(oracle.Fock(2, LEVELS).density(ket, x, angles) for ket in kets)
    density /= density.sum()
    shots = csp.sample(state, 20_000, seed=0, angles=angles, method=method)
    for mode in range(2):
        marginal = density.sum(axis=1 - mode)
        cumulative = np.cumsum(marginal) - marginal / 2
        for part in (shots[:, mode], shots[:2000, mode]):  # the order of the shots carries nothing
            assert kstest(part, lambda y, known=cumulative: np.interp(y, x, known)).pvalue > 0.01
    assert shots.prod(axis=1).mean() == pytest.approx(x @ density @ x, abs=0.03)
    assert csp.sample(state, 0).shape == (0, 2)


def test_tensor_takes_mixtures():
    state, _, rho = mixture()
    product = csp.tensor(csp.cat(1, -1), state, csp.fock([1]))
    assert [product.trace(), product.purity()] == pytest.approx([1, state.purity()])
    expected = [1 / np.tanh(1), qutip.expect(qutip.momentum(LEVELS), rho.ptrace(1)) / rho.tr(), 1]
    assert csp.expect(product, ["n0", "P2", "n3"]) == pytest.approx(expected)


@pytest.mark.parametrize("squeezed", [False, True])
def test_derived_observables_of_a_pure_state(squeezed):
    rng, fock = np.random.default_rng(1), oracle.Fock(2, 36)
    start, gates = oracle.random_state(rng, 2, 3), oracle.gaussian_layer(rng, 2) * squeezed
    ket = qutip.Qobj(fock.evolve(gates, fock.ket(start)), dims=[[36, 36], [1, 1]])
    state = csp.propagate(csp.Circuit(2, gates), start).state
    assert csp.expect(state, DERIVED) == pytest.approx(derived_by_qutip(ket), abs=1e-6)


def test_g2_is_nan_only_without_photons():
    dark_port = csp.propagate(csp.Circuit(2, [csp.BeamSplitter(np.pi / 4)]), csp.coherent([30, 30])).state
    undone = csp.Circuit(2, [csp.Squeeze(2, 1), csp.Squeeze(-2, 1), csp.Displace(1, 1)])
    for state in (csp.coherent([0, 1]), dark_port, csp.propagate(undone, csp.vacuum(2)).state):
        assert csp.expect(state, ["g2(0)", "g2(1, 0)", "g2(1)"]) == pytest.approx(
            [np.nan, np.nan, 1], nan_ok=True
        )
    assert csp.expect(csp.coherent(1e-8), "g2(0)") == pytest.approx(1)
    assert csp.expect(csp.fock([1, 2]), ["g2(0)", "g2(1)"]) == pytest.approx([0, 0.5], abs=1e-9)
