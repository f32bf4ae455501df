"""Small states of each kind, and their density matrices built with QuTiP alone."""

import numpy as np
import qutip

import csp

CUTOFFS = [22, 4, 2]


def random_basis_state(mixed, seed=0):
    """A displaced mode with its own orbitals, one in number states, and a qubit in a turned basis."""
    rng = np.random.default_rng(seed)

    def normal(*shape):
        return rng.normal(size=shape) + 1j * rng.normal(size=shape)

    products = rng.permutation(list(np.ndindex(3, 4, 2)))[:13]
    orbitals = [np.linalg.qr(normal(4, 3))[0], 4, np.linalg.qr(normal(2, 2))[0]]
    kets = normal(13, 3)
    data = kets @ kets.conj().T if mixed else kets[:, 0]
    return csp.BasisState(data, products, orbitals, [0.4 * normal(1)[0], 0, 0], [None, None, 2])


def in_numbers(state):
    """The basis states as columns."""
    modes = [
        qutip.displace(80, centre).full()[:cutoff, : len(orbitals)] @ orbitals
        for orbitals, centre, cutoff in zip(state.orbitals, state.centres, CUTOFFS, strict=True)
    ]
    columns = [np.kron(np.kron(modes[0][:, i], modes[1][:, j]), modes[2][:, k]) for i, j, k in state.products]
    return np.transpose(columns)


def dense(state):
    data = state.data if state.data.ndim == 2 else np.outer(state.data, state.data.conj())
    vectors = in_numbers(state)
    return qutip.Qobj(vectors @ data @ vectors.conj().T / np.trace(data), dims=[CUTOFFS, CUTOFFS])
