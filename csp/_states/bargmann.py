"""Number-state amplitudes of Gaussian states and squeezed sums, from their generating functions.

    <0|exp(z.a) rho exp(w.a^dag)|0> = exp(log_vacuum + b.z + z.B.z/2 + z.T.w + b*.w + w.B*.w/2)

A ket has only the part in z. Applying z.d/dz, which counts photons, gives the amplitudes of each total
photon number from those of the two below it.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from csp._problems.maps import GaussianMap
from csp._states import tables
from csp._states.gaussian import GaussianState
from csp._support import memory

UNDERFLOW = -600  # a log_vacuum below this leaves nothing to grow the amplitudes from


class Form(NamedTuple):
    """With T, a density matrix. Without, kets side by side, each with its own log_vacuum and row of b."""

    log_vacuum: np.ndarray
    b: np.ndarray
    B: np.ndarray
    T: np.ndarray | None = None


def of_gaussian(state: GaussianState, centre: np.ndarray, dense: bool) -> Form:
    """Of D(-centre) on the state, from its Husimi function. Only a pure state may leave out `dense`."""
    m, alpha, normal = state.modes, state.alpha - centre, state._normal()
    antinormal = normal + np.eye(2 * m)
    T, B = np.hsplit(np.linalg.solve(antinormal, normal)[:m], 2)
    b = alpha - T @ alpha - B @ alpha.conj()
    log_vacuum = -np.vdot(alpha, b).real - np.linalg.slogdet(antinormal)[1] / 2
    return Form(np.array([log_vacuum / (1 if dense else 2)]), b[None], B, T if dense else None)


def of_branches(layer: GaussianMap, A: np.ndarray, centre: np.ndarray) -> Form:
    """Of D(-centre) U |A_k> for each branch k, which is a phase times D(gamma_k) on a squeezed vacuum."""
    beta = A @ layer.u.T + A.conj() @ layer.v.T
    gamma = beta + layer.w - centre
    phases = (beta.conj() @ layer.w + gamma @ centre.conj()).imag
    B = np.linalg.solve(layer.u.conj().T, layer.v.T)
    b = gamma - gamma.conj() @ B
    return Form(1j * phases - (np.vecdot(gamma, b) + np.linalg.slogdet(layer.u)[1]) / 2, b, B)


def amplitudes(form: Form, photons: np.ndarray) -> np.ndarray:
    """The kets, or the density matrix, on the number states that the rows of `photons` list."""
    table, places = tables.closure(photons)
    columns = len(form.b) if form.T is None else len(table)
    what = f"a Gaussian state on {len(table)} number states"
    memory.require(64 * len(table) * (columns + table.shape[1]), what, "ask for fewer levels")
    raising = [tables.raising(table, mode) for mode in range(table.shape[1])]
    shells = np.searchsorted(table.sum(axis=1), np.arange(table.sum(axis=1).max() + 2))
    kets = _grown(np.exp(form.log_vacuum), form._replace(T=None), raising, shells)
    if form.T is None:
        return kets[places]
    return _grown(kets[:, 0].conj(), form, raising, shells)[np.ix_(places, places)]


def _grown(vacuum: np.ndarray, form: Form, raising: list[sparse.csr_array], shells: np.ndarray) -> np.ndarray:
    """From the vacuum's row, by n rho = sum_j adag_j (b_j rho + (B adag)_j rho + rho (T a)_j)."""

    def combined(weights: np.ndarray) -> sparse.csr_array:
        return sum(
            (weight * up for weight, up in zip(weights, raising, strict=True) if weight), 0 * raising[0]
        )

    pairs: sparse.csr_array = sum(up @ combined(row) for up, row in zip(raising, form.B, strict=True))
    mixing = [] if form.T is None else [combined(row) for row in form.T]
    rho = np.zeros((shells[-1], len(vacuum)), complex)
    rho[0] = vacuum
    for n in range(1, len(shells) - 1):
        rows = slice(shells[n], shells[n + 1])
        total = pairs[rows] @ rho
        for mode, up in enumerate(raising):
            raised = up[rows] @ rho
            total += raised * form.b[:, mode] + ((mixing[mode] @ raised.T).T if mixing else 0)
        rho[rows] = total / n
    return rho
