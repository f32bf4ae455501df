"""Every kind of state goes into every call. The answers come from QuTiP's matrices alone."""

import pickle
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
import pytest
import qutip

import csp
from csp._states.basis import Basis
from csp._states.marginals import first_moments
from csp._states.projection import projected

L, WIDE = 14, 22  # levels for each of two modes: compared, and in which the gates are applied
a, b = (qutip.expand_operator(qutip.destroy(WIDE), [WIDE] * 2, mode) for mode in (0, 1))


def cut(state):
    kept = np.flatnonzero((np.indices([WIDE] * 2) < L).all(axis=0))
    return qutip.Qobj(state.proj().full() if state.isket else state.full()).full()[np.ix_(kept, kept)]


def ket(*alpha):
    return qutip.tensor([qutip.coherent(WIDE, z, method="analytic") for z in alpha])


def gate(generator):
    return (generator - generator.dag()).expm()


def moments(rho):
    alpha = np.array(qutip.expect([a, b], rho))
    d = [a - alpha[0], b - alpha[1]]
    N = [[qutip.expect(k.dag() * j, rho) for k in d] for j in d]
    return alpha, N, [[qutip.expect(j * k, rho) for k in d] for j in d]


def after(gates, state):
    return csp.propagate(csp.Circuit(2, gates), state).state


@cache
def states():
    """name -> (our state, its density matrix on L levels)."""
    cat, our_cat = (ket(0.5, 0.3j) - ket(-0.5, -0.3j)).unit(), csp.cat([0.5, 0.3j], -1)
    pair, shift = gate(0.15 * np.exp(0.7j) * a.dag() * b.dag()), gate(0.2j * a.dag() + 0.1 * b.dag())
    squeezers = [csp.TwoModeSqueeze(0.15, 0.7), csp.Displace(0.2j, 0), csp.Displace(0.1, 1)]
    warm = qutip.tensor(qutip.thermal_dm(WIDE, 0.08), qutip.thermal_dm(WIDE, 0.03))
    lone = shift * gate(0.1j * a * a)
    coupled, alone = shift * pair * warm * (shift * pair).dag(), lone * warm * lone.dag()
    alpha, N, M = moments(alone)
    branches, weights = [(0.4, 0), (-0.2j, 0.3)], np.array([[2, 0.5j], [-0.5j, 1]])
    mixture = sum(weights[k, j] * ket(*branches[k]) * ket(*branches[j]).dag() for k, j in np.ndindex(2, 2))
    rng, products = np.random.default_rng(1), [[0, 0], [1, 0], [0, 2], [1, 1]]
    orbitals, F = np.linalg.qr(rng.normal(size=(3, 2)) + 1j)[0], rng.normal(size=(4, 2, 2)) @ [1, 1j]
    own = [qutip.Qobj(np.pad(column, (0, WIDE - 3))) for column in orbitals.T]
    columns = [shift * qutip.tensor(own[i], qutip.basis(WIDE, j)) for i, j in products]
    kets = [sum(x * column for x, column in zip(f, columns, strict=True)) for f in F.T]
    small = qutip.rand_dm([3, 2], seed=2)
    padded = np.pad(small.full().reshape(3, 2, 3, 2), [(0, WIDE - 3), (0, WIDE - 2)] * 2)
    found = {
        "cat": (our_cat, cat),
        "number": (csp.fock([2, 1]), qutip.basis([WIDE] * 2, [2, 1])),
        "mixture": (csp.CoherentMixture(weights, branches), mixture),
        "squeezed cat": (after(squeezers, our_cat), shift * pair * cat),
        "squeezed vacuum": (after(squeezers[:1], csp.vacuum(2)), pair * ket(0, 0)),
        "thermal": (csp.thermal([0.08, 0.03]), warm),
        "independent": (csp.GaussianState(alpha, np.diag(N).real, np.diag(M)), alone),
        "coupled": (csp.GaussianState(*moments(coupled)), coupled),
        "pure gaussian": (csp.GaussianState(*moments(shift * pair * ket(0, 0))), shift * pair * ket(0, 0)),
        "basis ket": (csp.BasisState(F[:, 0], products, [orbitals, 3], [0.2j, 0.1]), kets[0]),
        "basis matrix": (
            csp.BasisState(F @ F.conj().T, products, [orbitals, 3], [0.2j, 0.1]),
            kets[0].proj() + kets[1].proj(),
        ),
        "qutip ket": (
            qutip.Qobj(cat.full()[:, 0].reshape(WIDE, WIDE)[:L, :L].ravel(), dims=[[L, L], [1, 1]]),
            cat,
        ),
        "qutip matrix": (small, qutip.Qobj(padded.reshape(WIDE**2, -1))),
    }
    return {name: (ours, cut(theirs) / cut(theirs).trace()) for name, (ours, theirs) in found.items()}


NAMES = [
    *("cat", "number", "mixture", "squeezed cat", "squeezed vacuum", "thermal", "independent", "coupled"),
    *("pure gaussian", "basis ket", "basis matrix", "qutip ket", "qutip matrix"),
]
A, B = (qutip.expand_operator(qutip.destroy(L), [L, L], mode) for mode in (0, 1))


def qobj(rho):
    return qutip.Qobj(rho, dims=[[L, L]] * 2)


@pytest.mark.parametrize("name", NAMES)
def test_readout(name):
    state, rho = states()[name]
    X, n = (A + A.dag()) / 2**0.5, [A.dag() * A, B.dag() * B]
    operators = {"a0": A, "n1": n[1], "adag0*a1^2": A.dag() * B * B, "X0^2": X * X, "mean(n)": sum(n) / 2}
    operators["parity(0)"] = qutip.tensor(qutip.qdiags((-1.0) ** np.arange(L), 0), qutip.qeye(L))
    expected = [(operator.full() @ rho).trace() for operator in operators.values()]
    assert csp.expect(state, list(operators)) == pytest.approx(expected, abs=1e-6)
    for counts in [(0, 0), (2, 1), (1, 3)]:
        assert csp.probability(state, counts) == pytest.approx(
            rho.diagonal()[counts[0] * L + counts[1]].real, abs=1e-8
        )
    x, p = np.linspace(-2, 2, 5), np.array([-1, 0.3])
    for mode in (0, 1):
        assert np.allclose(
            csp.wigner(state, mode, x, p), qutip.wigner(qobj(rho).ptrace(mode), x, p), atol=1e-5
        )
    back = csp.to_qutip(state, L)
    matrix = (back.proj() if back.isket else back).full()
    assert abs(matrix / matrix.trace() - rho).max() < 1e-7
    assert csp.fidelity(csp.to_qutip(state), state) == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("name", NAMES[:-2])
def test_projection_on_displaced_orbitals(name):
    state, rho = states()[name]
    orbitals = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 2)) + 0.5j)[0]
    centres, products = np.array([0.3, -0.2j]), np.array([[0, 0], [1, 2], [1, 0]])
    shifts = [qutip.displace(40, z).full()[:L] for z in centres]
    for own in (orbitals, 2):
        first = shifts[0][:, :4] @ orbitals if own is orbitals else shifts[0]
        vectors = np.transpose([np.kron(first[:, i], shifts[1][:, j]) for i, j in products])
        data, lost, _ = projected(state, Basis(products, [own, 3], centres))
        expected = vectors.conj().T @ rho @ vectors
        assert np.allclose(data if data.ndim == 2 else np.outer(data, data.conj()), expected, atol=1e-7)
        assert lost == pytest.approx(1 - expected.trace().real, abs=1e-7)
    assert first_moments(state) == pytest.approx(qutip.expect([A, B], qobj(rho)), abs=1e-7)


def test_fidelity_between_any_two_kinds():
    roots = {}
    for name, (_, rho) in states().items():
        weights, vectors = np.linalg.eigh(rho)
        roots[name] = vectors[:, weights > 1e-15] * np.sqrt(weights[weights > 1e-15])
    for one, other in combinations_with_replacement(NAMES, 2):
        expected = np.linalg.norm(roots[one].conj().T @ roots[other], "nuc") ** 2
        assert csp.fidelity(states()[one][0], states()[other][0]) == pytest.approx(expected, abs=1e-6), (
            one,
            other,
        )
    cats = csp.tensor(*[csp.cat(1)] * 40)
    assert csp.fidelity(cats, cats) == pytest.approx(1)
    assert csp.fidelity(csp.vacuum(40), cats) ** (1 / 40) == pytest.approx(1 / np.cosh(1))
    assert csp.fidelity(csp.thermal([0.5] * 10_000), csp.thermal([0.5] * 10_000)) == pytest.approx(1)
    assert csp.fidelity(csp.fock([1] * 30), csp.coherent([1] * 30)) == pytest.approx(
        np.exp(-30), rel=1e-9, abs=0
    )


@pytest.mark.parametrize("name", NAMES)
def test_saved_and_pickled(name, tmp_path):
    state = states()[name][0]
    csp.save(tmp_path / "state.npz", state)
    for back in (csp.load(tmp_path / "state.npz"), pickle.loads(pickle.dumps(state))):
        assert csp.expect(back, ["a0", "n0*n1"]) == pytest.approx(
            csp.expect(state, ["a0", "n0*n1"]), abs=1e-12
        )


@pytest.mark.parametrize("solver", ["fock", "fock_total", "fock_displaced"])
@pytest.mark.parametrize("name", ["squeezed cat", "coupled", "basis ket", "qutip matrix"])
def test_evolution_from_any_state(solver, name):
    state, rho = states()[name]
    model = csp.BoseHubbard(2, J=0.5, U=0.6, loss=[0.3, 0])
    H = -0.5 * (A.dag() * B + B.dag() * A) + 0.3 * ((A.dag() * A) ** 2 + (B.dag() * B) ** 2)
    run = csp.evolve(model, state, [0, 0.2], ["a0", "n1"], solver=solver, tolerance=2e-2)
    exact = reference(
        name,
        lambda: (
            qutip.mesolve(
                H, qobj(rho), [0, 0.2], [0.3**0.5 * A], e_ops=[A, B.dag() * B], options={"matrix_form": True}
            ).expect
        ),
    )
    for text, values in zip(run.expect, exact, strict=True):
        assert (abs(run.expect[text] - values) <= run.errors[text] + 1e-6).all() and run.errors[
            text
        ].max() < 0.1
    kerr = csp.evolve(
        csp.Circuit(2, [csp.Kerr(0.4, 0)]), state, observables="a0", solver=solver, tolerance=1e-3
    )
    turn = (0.4j * (A.dag() * A) ** 2).expm()
    assert kerr.expect["a0"] == pytest.approx(qutip.expect([A, turn.dag() * A * turn], qobj(rho)), abs=1e-4)


def reference(name, compute, known={}):  # noqa: B006
    return known[name] if name in known else known.setdefault(name, compute())


def test_bright_gaussian_states_and_many_levels():
    """The recurrences for amplitudes and for the Wigner function, where plain ones underflow or blow up."""
    for alpha, N, M in [(12 + 9j, 0.7, 0.9j), (25, 0.1, -0.2), (15, 1, 2**0.5)]:
        state = csp.GaussianState(alpha, N, M)
        texts, x, p = (
            ["n0", "var(X0)", "var(P0)"],
            *(2**0.5 * np.array([[alpha.real], [alpha.imag]]) + [0, 0.7]),
        )
        matrix = csp.to_qutip(state, int((abs(alpha) + 9) ** 2))
        assert csp.expect(matrix, texts) == pytest.approx(csp.expect(state, texts), rel=1e-7)
        assert np.allclose(csp.wigner(matrix, 0, x, p), csp.wigner(state, 0, x, p), atol=1e-8)


def test_products_of_different_kinds():
    warm = csp.tensor(csp.coherent(2), csp.thermal(0.5))
    assert isinstance(warm, csp.GaussianState) and csp.expect(warm, ["n0", "g2(1)"]) == pytest.approx([4, 2])
    joined = csp.tensor(csp.cat(1), qutip.basis(2, 1), csp.thermal(0.1))
    assert csp.expect(joined, ["parity(0)", "n1", "n2"]) == pytest.approx([1, 1, 0.1])


QUBIT = csp.Model(2, {"adag0*a1 + h.c.": 1}, levels=[None, 2])


@pytest.mark.parametrize(
    "state, weight",
    [
        (csp.fock([0, 2]), "1"),
        (csp.coherent([0, 1]), "0.264"),
        (csp.cat([1, 1]), "0.277"),
        (csp.thermal([0, 1]), "0.25"),
        (qutip.basis([3, 3], [1, 2]), "1"),
    ],
)
def test_weight_beyond_a_modes_levels_is_refused(state, weight):
    with pytest.raises(ValueError, match=f"mode 1 has only 2 levels.* a weight of {weight}"):
        csp.evolve(QUBIT, state, [0, 1])


def test_a_qubit_starts_from_any_state_that_fits():
    for state in (csp.fock([0, 1]), qutip.basis([5, 2], [0, 1]), qutip.basis([2, 9], [0, 1]).proj()):
        run = csp.evolve(QUBIT, state, [0, 0.6], "n0", solver="fock_total", rtol=1e-4)
        assert run.expect["n0"][-1] == pytest.approx(np.sin(0.6) ** 2, rel=1e-4)


@pytest.mark.parametrize(
    "call, words",
    [
        (
            lambda: csp.evolve(csp.BoseHubbard(1), qutip.basis(3), [0, 1], solver="variational"),
            "use one of auto",
        ),
        (lambda: csp.propagate(csp.Circuit(1, []), csp.thermal(1)), "csp.evolve"),
        (lambda: csp.overlap(qutip.basis(3), csp.vacuum(1)), "csp.fidelity"),
        (lambda: csp.expect(None, "n0"), "keeps no state"),
        (lambda: csp.expect(qutip.basis(3).dag(), "n0"), "bra"),
        (lambda: csp.expect(qutip.destroy(3), "n0"), "not a state"),
        (lambda: csp.fidelity(csp.vacuum(1), csp.thermal([1, 1])), "1 modes, but the second has 2"),
        (lambda: csp.sample_counts(csp.GaussianState(0, 1e5, 1e5 + 0.4), 1), "too many number states"),
        (lambda: csp.thermal(-1), "negative"),
        (lambda: csp.thermal([]), "one value for each mode"),
        (lambda: csp.GaussianState(0, 0.1, 1), "uncertainty"),
        (lambda: csp.GaussianState([0, 0], 0.1, [[0, 1], [1, 0]]), "uncertainty"),
        (lambda: csp.to_qutip(csp.thermal([1] * 30), 5), "GB"),
    ],
)
def test_what_cannot_be_done_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize(
    "solver", ["variational", "fock", "fock_total", "fock_displaced", "gaussian", "mean_field", "tdvp"]
)
def test_a_run_goes_on_from_its_own_state(solver):
    model = csp.BoseHubbard(
        2, J=0.5, U=0.02, drive=[0.3, 0], loss=0 if solver in ("tdvp", "fock_displaced") else 0.4
    )
    options = {"solver": solver} | ({"n_max": 7} if solver == "tdvp" else {})
    whole = csp.evolve(
        model, csp.coherent([0.3, 0.2j]), [0, 0.2, 0.4], ["a0", "n1"], keep_states=True, **options
    )
    rest = csp.evolve(model, whole.states[1], [0.2, 0.4], ["a0", "n1"], **options)
    assert csp.fidelity(rest.state, whole.state) > 1 - 1e-4
    assert csp.expect(rest.state, ["a0", "n1"]) == pytest.approx(
        [v[-1] for v in whole.expect.values()], abs=2e-3
    )


def test_states_too_wide_for_qutip_come_back_as_ours():
    model, start = csp.BoseHubbard(12, J=0.3, U=0.01, topology="ring"), csp.coherent([2] + [0] * 11)
    for solver in ("fock_displaced", "gaussian", "mean_field"):
        run = csp.evolve(model, start, [0, 0.1], ["n0", "a1"], solver=solver)
        assert csp.expect(run.state, ["n0", "a1"]) == pytest.approx([v[-1] for v in run.expect.values()])
        assert csp.fidelity(run.state, csp.evolve(model, run.state, [0], solver=solver).state) > 1 - 1e-4


def test_the_state_of_fock_active():
    gates = [csp.Kerr(0.5, 0), csp.BeamSplitter(0.6), csp.Displace(0.4j, 1), csp.Kerr(0.3, 1)]
    start = csp.tensor(csp.cat(0.8), csp.coherent(0.3))
    active, plain = (
        csp.evolve(csp.Circuit(2, gates), start, solver=solver, tolerance=1e-5).state
        for solver in ("fock_active", "fock_total")
    )
    assert csp.fidelity(active, plain) == pytest.approx(1, abs=1e-9) and active.norm() == pytest.approx(1)


def test_gaussian_starts_from_thermal_and_qutip_states():
    model, texts = csp.BoseHubbard(1, loss=1, thermal=0.2), ["n0", "g2(0)"]
    for state in (csp.thermal(0.7), qutip.thermal_dm(40, 0.7)):
        run = csp.evolve(model, state, [0, 1], texts, solver="gaussian")
        assert [run.expect[text][-1] for text in texts] == pytest.approx([0.2 + 0.5 / np.e, 2], rel=1e-6)
    with pytest.raises(ValueError, match="one Gaussian state.*use a Fock solver"):
        csp.evolve(model, qutip.basis(5, 1), [0, 1], solver="gaussian")
