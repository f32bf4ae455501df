from itertools import product

import numba
import numpy as np
import pytest
import qutip

import csp
from csp._states import pairs
from tests import oracle


def after(gates, state):
    return csp.propagate(csp.Circuit(state.modes, gates), state, csp.TwoTerm()).state


def test_every_short_word_matches_fock():
    state, fock = oracle.random_state(np.random.default_rng(0), 2, 5), oracle.Fock(2, 24)
    words = [
        "*".join(w) for n in (1, 2, 3) for w in product(["X0", "P0", "n1", "a0", "adag0", "P1"], repeat=n)
    ]
    assert csp.expect(state, words) == pytest.approx(
        [fock.expect(fock.ket(state), w) for w in words], abs=1e-11
    )


@pytest.mark.parametrize("seed", range(4))
def test_moments_after_a_random_gaussian_layer_match_qutip(seed):
    rng, modes = np.random.default_rng(seed), 1 + (seed > 0)
    state, gates, fock = (
        oracle.random_state(rng, modes, 3),
        oracle.gaussian_layer(rng, modes),
        oracle.Fock(modes, 50),
    )
    ket = qutip.Qobj(fock.evolve(gates, fock.ket(state)), dims=[[50] * modes, [1] * modes])
    single = {
        "X": qutip.position(50),
        "P": qutip.momentum(50),
        "a": qutip.destroy(50),
        "adag": qutip.create(50),
    }
    operators = {
        f"{n}{j}": qutip.expand_operator(x, [50] * modes, j) for n, x in single.items() for j in range(modes)
    }
    for degree in (1, 2, 3, 4) * 6:
        word, vector = rng.choice(list(operators), degree), ket
        for name in word[::-1]:
            vector = operators[name] @ vector
        assert csp.expect(after(gates, state), "*".join(word)) == pytest.approx(ket.overlap(vector), abs=1e-7)


def test_types_and_grammar():
    state = csp.CoherentSum([5], [[1 + 0.5j]])
    assert type(csp.expect(state, "X0*P0 + P0*X0")) is float
    assert csp.expect(state, "X0*P0 - P0*X0") == pytest.approx(1j)
    assert csp.expect(state, "-(X0**2 + P0^2)/2 + 1.5e0*n0 + 1") == pytest.approx(0.5 + 0.5 * 1.25)
    assert csp.expect(state, ["n0", "2j*a0"]) == pytest.approx([1.25, 2j - 1])


def test_tiles_and_threads_do_not_change_the_sum(monkeypatch):
    rng = np.random.default_rng(1)
    state, fock = (
        csp.CoherentSum(oracle.normal(rng, 1300), 0.5 * oracle.normal(rng, 1300, 2)),
        oracle.Fock(2, 30),
    )
    values = []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        values.append(csp.expect(state, "X0*P1"))
    assert values[0] == values[1] == pytest.approx(fock.expect(fock.ket(state), "X0*P1"), abs=1e-11)


def test_overlap_probability_and_ket_match_fock():
    rng, fock = np.random.default_rng(2), oracle.Fock(2, 20)
    bra, ket = oracle.random_state(rng, 2), csp.CoherentSum([2, 1j], 0.5 * oracle.normal(rng, 2, 2))
    vector = fock.ket(ket)
    assert csp.overlap(bra, ket) == pytest.approx(np.vdot(fock.ket(bra), vector))
    assert csp.probability(ket, [1, 2]) == pytest.approx(abs(vector[22]) ** 2 / np.vdot(vector, vector).real)
    assert csp.to_qutip(ket, 20).full().ravel() == pytest.approx(vector, abs=1e-13)


@pytest.mark.parametrize(("branches", "squeezed"), [(3, False), (3, True), (400, False)])
def test_wigner_matches_qutip(branches, squeezed):
    rng, fock = np.random.default_rng(3), oracle.Fock(2, 36)
    state, gates = oracle.random_state(rng, 2, branches), oracle.gaussian_layer(rng, 2) * squeezed
    reduced = qutip.Qobj(fock.evolve(gates, fock.ket(state)), dims=[[36, 36], [1, 1]]).ptrace(1)
    x, p = np.linspace(-3, 3, 9), np.linspace(-2, 4, 7)
    assert csp.wigner(after(gates, state), 1, x, p) == pytest.approx(qutip.wigner(reduced, x, p), abs=1e-7)


def test_prepared_states():
    fock = oracle.Fock(3, 16)
    assert np.linalg.norm(fock.ket(csp.fock([2, 0, 1], 1e-6)) - np.eye(1, 16**3, 2 * 256 + 1)) < 1e-6
    product_state = csp.tensor(
        csp.cat(1, parity=-1), after([csp.Squeeze(0.5)], csp.vacuum(1)), csp.coherent(2j)
    )
    assert product_state.norm() == pytest.approx(1)
    assert csp.expect(product_state, ["n0", "X1^2", "P2"]) == pytest.approx(
        [1 / np.tanh(1), 0.5 / np.e, 8**0.5]
    )


@pytest.mark.parametrize(("hidden", "size"), [(0, 0.4), (1, 0.4), (0, 300)])
def test_many_modes_are_read_in_the_span_of_the_branches(hidden, size):
    """With one branch outside the span that a sample of them would miss, and too bright for the span."""
    rng = np.random.default_rng(4)
    c, A = oracle.normal(rng, 700), 0.5 + size * oracle.normal(rng, 700, 3)
    A[:, 2] = 0.7 + hidden * (np.arange(700) == 345)
    mixer = np.linalg.qr(oracle.normal(rng, 40, 3))[0]
    narrow, wide = csp.CoherentSum(c, A), csp.CoherentSum(c, A @ mixer.T)
    assert (pairs._in_span(wide.amplitudes) is None) == (size > 1)
    expected = mixer @ csp.expect(narrow, ["a0", "a1", "a2"])
    assert csp.expect(wide, [f"a{j}" for j in range(40)]) == pytest.approx(expected, abs=1e-10)
