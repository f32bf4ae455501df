"""The fit's Fock sums and its steps, against dense vectors and finite differences."""

import tracemalloc

import mpmath
import numpy as np
import pytest
from scipy.special import pdtr, pdtrc

import csp
from csp._methods.variational import steps
from csp._methods.variational.certificate import certify_pure
from csp._methods.variational.exact import products, windows
from csp._methods.variational.exact.levels import Levels
from csp._methods.variational.exact.target import Target
from csp._methods.variational.fit import project
from csp._methods.variational.layers import Layer
from csp._support.simd.panels import unpack
from tests import oracle

KAPPA = np.array([0.11, -0.07])


def amplitude(n, alpha):
    with mpmath.workdps(40):
        alpha = mpmath.mpc(alpha)
        return complex(
            mpmath.exp(-(abs(alpha) ** 2) / 2) * alpha ** int(n) / mpmath.sqrt(mpmath.factorial(n))
        )


@pytest.mark.parametrize(
    "alphas", [[0, 1e-9j, 0.3, 2 - 1j], [5, 5.5j], [0, 0.1, 14 + 9j], [30j, -30], [300, 300.5 + 1j]], ids=str
)
def test_fock_vectors_are_right_to_the_certificates_allowance(alphas):
    A = np.array(alphas, complex)[:, None]
    levels = Levels(windows.holding(A, A, 40))
    vectors = unpack(levels.vectors(A), len(levels.n), len(A))
    exact = np.array([[amplitude(n, alpha) for alpha in alphas] for n in levels.n])
    assert np.linalg.norm(vectors - exact, axis=0).max() <= 8 * np.finfo(float).eps * levels.n[-1]


@pytest.mark.parametrize("photons", [1e-6, 0.2, 3, 40, 900, 1e6])
@pytest.mark.parametrize("shift", [0, 0.4, -0.4, 3])
def test_the_weight_outside_a_window_is_bounded(photons, shift):
    A = np.full((1, 2), photons**0.5, complex)
    window, moved = windows.holding(A, A, 25), np.array([photons, (photons**0.5 + shift) ** 2])
    low, high = window[:2, 0]
    outside = 2 * (pdtrc(high - 1, moved) + (pdtr(low - 1, moved) if low else 0)).max()
    assert outside <= windows.weight_outside(window, A, A + shift)
    assert windows.weight_outside(window, A, A) <= 4 * np.exp(-25)


def problem(columns, branches=11):
    rng = np.random.default_rng(columns)
    A, c = 0.6 * oracle.normal(rng, 9, 2), oracle.normal(rng, 9, columns)
    c /= np.linalg.norm(dense(A).T @ c)
    target = Target(c, A, Layer(KAPPA, np.zeros(2), np.zeros(2, complex)), 1e-9)
    return target, project(target, 0.6 * oracle.normal(rng, branches, 2), 1e-12)


def dense(A):
    return np.array([oracle.Fock(2, 36).ket(csp.coherent(alpha)) for alpha in A])


def dense_residual(target, fit):
    """In the laboratory frame."""
    n = np.arange(round(dense(fit.B[:1]).size ** 0.5))
    phases = np.exp(1j * np.add.outer(KAPPA[0] * n**2, KAPPA[1] * n**2)).reshape(-1, 1)
    c, B = target.restore(fit.c, fit.B)
    return phases * (dense(target.A * target.turn).T @ target.columns) - dense(B).T @ c


@pytest.mark.parametrize("columns", [1, 3, 9])
def test_the_loss_is_the_squared_residual(columns):
    target, fit = problem(columns)
    assert fit.loss == pytest.approx(np.linalg.norm(dense_residual(target, fit)) ** 2, abs=1e-9)


@pytest.mark.parametrize("columns", [1, 3, 9])
def test_a_short_step_gains_twice_what_it_promises_and_both_solvers_find_it(columns, monkeypatch):
    """loss(t) = loss - promised (2t - t^2), to the order of Gauss-Newton."""
    target, fit = problem(columns)
    step, promised = steps.linearise(target, fit)(1e-2)
    ahead, behind = (project(target, fit.B + t * step, fit.ridge).loss for t in (1e-5, -1e-5))
    assert (behind - ahead) / 2e-5 == pytest.approx(2 * promised, rel=1e-4)
    monkeypatch.setattr(steps, "_DIRECT_FEW_MODES", 0)
    monkeypatch.setattr(steps, "_CG_REDUCTION", 1e-20)
    monkeypatch.setattr(steps, "_CG_STEPS", 200)
    assert steps.linearise(target, fit)(1e-2)[0] == pytest.approx(step, abs=1e-6)


def test_the_step_solves_the_equations_as_they_are_written():
    target, fit = problem(3)
    (N, m), G, R = fit.B.shape, fit.gram, fit.c.conj() @ fit.c.T
    offsets = fit.B[None] - fit.B[:, None]  # [k, l, j] is B_lj - B_kj
    on_branch = np.einsum("kl,klj->kjl", G, offsets)
    overlaps = np.einsum("kl,jm->kjlm", G, np.eye(m)) - np.einsum("kjl,klm->kjlm", on_branch, offsets.conj())
    along = np.einsum(
        "kja,ab,lmb->kjlm", on_branch, np.linalg.inv(G + fit.ridge * np.eye(N)), on_branch.conj()
    )
    H = np.einsum("kl,kjlm->kjlm", R, overlaps - along).reshape(N * m, -1)
    g = target.slopes(fit.bras, fit.B, fit.c) - np.einsum("kl,kjl->kj", R, on_branch)
    shifts = np.repeat(0.01 * (np.linalg.norm(fit.c, axis=1) + 0.01), m)
    x = np.linalg.solve(H + np.diag(shifts), g.ravel())
    assert steps.linearise(target, fit)(0.01)[0].ravel() == pytest.approx(x, abs=1e-8)


def test_a_branch_beyond_the_fits_window_is_certified_on_a_wider_one():
    c, layer = np.ones((1, 1), complex), Layer(KAPPA, np.zeros(2), np.zeros(2, complex))
    target = Target(c, np.full((1, 2), 0.1 + 0j), layer, 1e-9)
    fit = project(target, np.array([[0.1, 0.1], [2.5, 0.1]], complex), 1e-12)._replace(
        c=np.array([[1], [0.5j]])
    )
    d, distance = certify_pure(target, fit)
    true = np.linalg.norm(dense_residual(target, fit._replace(c=d[:, None])))
    assert true <= distance <= true + 1e-9


def test_splitting_the_sums_into_tasks_changes_nothing(monkeypatch):
    target, fit = problem(2, branches=70)
    whole = fit.overlaps, target.slopes(fit.bras, fit.B, fit.c)
    monkeypatch.setattr(products, "_WORTH_THREADS", 0)
    assert np.array_equal(whole[0], target.overlaps(fit.bras, 70))
    assert np.array_equal(whole[1], target.slopes(fit.bras, fit.B, fit.c))


def test_a_large_input_needs_no_matrix_of_its_pairs():
    state, circuit = oracle.random_state(np.random.default_rng(0), 1, 6000), csp.Circuit(1, [csp.Kerr(0.05)])
    csp.propagate(circuit, csp.cat(1), csp.Variational(0, 1))  # compiled
    tracemalloc.start()
    result = csp.propagate(circuit, state, csp.Variational(0, 12))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert oracle.Fock(1, 40).error(circuit, state, result) <= result.error_bound < 1e-3
    assert peak < 6000**2  # a sixteenth of that matrix


@pytest.mark.parametrize(("count", "kappa"), [(64, 1e-7), (300, 3e-7), (3000, 1e-6)])
def test_the_bound_holds_where_like_branches_round_alike(count, kappa):
    start, space = csp.CoherentSum(np.full(count, 1 / count), np.full((count, 1), 0.5)), oracle.Fock(1, 30)
    result = csp.propagate(csp.Circuit(1, [csp.Kerr(kappa)]), start)
    exact = space.evolve([csp.Kerr(kappa)], space.ket(csp.coherent(0.5)))
    assert np.linalg.norm(exact - space.ket(result.state)) <= result.error_bound < 1e-5


@pytest.mark.parametrize("alpha", [0.5, 0.75, 1.0])
def test_the_bound_holds_where_like_modes_round_alike(alpha):
    modes, kappa = 200, 1e-7
    circuit = csp.Circuit(modes, [csp.Kerr(kappa, j) for j in range(modes)])
    result = csp.propagate(circuit, csp.coherent([alpha] * modes))
    (c,), ((beta,),) = result.state.coefficients, np.unique(result.state.amplitudes, axis=1)
    with mpmath.workdps(40):
        c, beta, alpha = map(mpmath.mpc, (c, beta, alpha))
        x = beta.conjugate() * alpha
        series = mpmath.fsum(x**n / mpmath.factorial(n) * mpmath.expj(kappa * n * n) for n in range(60))
        overlap = (mpmath.exp(-(abs(alpha) ** 2 + abs(beta) ** 2) / 2) * series) ** modes
        assert mpmath.sqrt(1 + abs(c) ** 2 - 2 * (c.conjugate() * overlap).real) <= result.error_bound


@pytest.mark.parametrize("size", [2e6, 1e10, 1e200])
@pytest.mark.parametrize("middle", [[csp.Kerr(1e-30)], [csp.Loss(0.5), csp.Kerr(1e-30)]])
def test_an_amplitude_past_the_limit_is_refused_even_if_it_comes_back(size, middle):
    away, back = (csp.DPLO(np.zeros((1, 1)), [push], 1.0) for push in (size, -size))
    with pytest.raises(ValueError, match="amplitudes must be at most"), np.errstate(all="ignore"):
        csp.propagate(csp.Circuit(1, [away, *middle, back]), csp.coherent(1))


def test_propagate_checks_the_amplitudes_of_states_that_it_does_not_return():
    circuit = csp.BoseHubbard(1, drive=2e6, detuning=np.pi).trotter(2, 2)
    with pytest.raises(ValueError, match="amplitudes must be at most"):
        csp.propagate(circuit, csp.vacuum(1))


def test_the_memory_of_a_window_counts_the_fitted_branches(monkeypatch):
    monkeypatch.setattr("csp._support.memory.available_bytes", lambda: 1e8)
    alpha = 5e3
    assert csp.propagate(csp.Circuit(1, [csp.Kerr(1e-20)]), csp.coherent(alpha)).tolerance_met
    with pytest.raises(csp.TooLargeError, match="Fock window"):
        csp.propagate(csp.Circuit(1, [csp.Kerr(30 / alpha**2)]), csp.coherent(alpha))
