"""States in a basis of chosen products, against the full tensor product in QuTiP."""

from functools import reduce

import mpmath
import numpy as np
import pytest
import qutip

import csp
from csp._states.basis import Basis
from csp._states.fock import displacement
from csp._states.qobj import from_qutip
from tests.csp.states.samples import CUTOFFS, dense, in_numbers, random_basis_state


@pytest.mark.parametrize(
    "shift, n, k",
    [(0.3j, 2, 7), (1e-9, 3, 4), (2 - 1j, 60, 55), (2, 0, 40), (1000j, 1_003_000, 80), (40, 100, 900)],
)
def test_displacement_matches_laguerre_in_high_precision(shift, n, k):
    with mpmath.workdps(60):
        z, low, gap = mpmath.mpc(shift), min(n, k), abs(n - k)
        size = mpmath.sqrt(mpmath.factorial(low) / mpmath.factorial(low + gap)) * mpmath.exp(
            -(abs(z) ** 2) / 2
        )
        exact = size * (z if n >= k else -z.conjugate()) ** gap * mpmath.laguerre(low, gap, abs(z) ** 2)
    assert displacement(shift, np.array([n, 1]), k + 3)[0, k] == pytest.approx(
        complex(exact), rel=1e-9, abs=0
    )


@pytest.mark.parametrize("mixed", [False, True])
def test_operators_and_reduced_matrices_match_the_full_product(mixed):
    state = random_basis_state(mixed)
    vectors, rho = in_numbers(state), dense(state)
    a = [qutip.expand_operator(qutip.destroy(n), CUTOFFS, j) for j, n in enumerate(CUTOFFS)]
    operator = {((0, 2, 1), (2, 0, 1)): 2j, ((1, 1, 0),): 0.5, (): 3}
    full = 2j * a[0].dag() ** 2 * a[0] * a[2] + 0.5 * a[1].dag() + 3
    assert np.allclose(state._basis.matrix(operator).toarray(), vectors.conj().T @ full.full() @ vectors)
    ladders = {0: state._basis.ladder(0, 2, 1), 2: state._basis.ladder(2, 0, 1)}
    assert state._mean(ladders) == pytest.approx(qutip.expect(a[0].dag() ** 2 * a[0] * a[2], rho))
    assert np.allclose(state._reduced(1), rho.ptrace(1).full())


def test_seventy_qubits_need_no_tensor_product():
    products = np.eye(70, dtype=int)
    state = csp.BasisState(np.ones(70), products, levels=2)
    hop = {3: state._basis.ladder(3, 1, 0), 68: state._basis.ladder(68, 0, 1)}
    assert state._mean(hop) == pytest.approx(1 / 70)


def test_qutip_objects_convert_whatever_their_storage():
    ket = qutip.tensor(qutip.coherent(5, 1e-7), qutip.basis(2, 1))
    for given in (ket, ket.to("csr"), ket.proj(), ket.proj().to("dia")):
        state = from_qutip(given)
        vectors = reduce(np.kron, state.orbitals)[:, state.products @ [2, 1]]
        back = vectors @ state.data @ vectors.T if given.isoper else (vectors @ state.data)[:, None]
        assert np.allclose(back, given.full(), rtol=1e-14, atol=0)
    assert len(Basis.full([3, 4])) == 12


@pytest.mark.parametrize(
    "given, words",
    [
        (lambda: from_qutip(qutip.basis(3, 0).dag()), "give its ket"),
        (lambda: from_qutip(qutip.destroy(3)), "must be Hermitian"),
        (lambda: from_qutip(qutip.position(3) + 0.1), "negative eigenvalue"),
        (lambda: from_qutip(qutip.zero_ket(3)), "is zero"),
        (lambda: from_qutip(qutip.spre(qutip.qeye(2))), "ket or a density matrix"),
        (lambda: from_qutip(qutip.operator_to_vector(qutip.qeye(2))), "vector_to_operator"),
        (lambda: from_qutip(qutip.enr_fock([3, 3], 1, [0, 1])), "restricted space"),
        (lambda: csp.BasisState([1, 1], [[0], [0]]), "twice"),
        (lambda: csp.BasisState([1, 1], [[0]]), "2 rows"),
        (lambda: csp.BasisState([1], [[0.5]]), "whole numbers"),
        (lambda: csp.BasisState([1], [[2]], levels=2), "has 2 levels"),
        (lambda: csp.BasisState([1], [[0]], [[[1], [1]]]), "orthonormal"),
        (lambda: csp.BasisState([1], [[1]], [[[1], [0]]]), "only 1"),
    ],
)
def test_what_is_no_state_is_refused(given, words):
    with pytest.raises(ValueError, match=words):
        given()
