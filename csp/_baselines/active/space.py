"""Fock states of a few modes with a cutoff on their total, and gates on the first mode or on a pair."""

from functools import cache, cached_property

import numpy as np
from scipy.linalg import eigh_tridiagonal

from csp._baselines.total_space import TotalSpace


class ActiveSpace(TotalSpace):
    """Kets are rows, so one call moves every branch."""

    def __init__(self, modes: int, cutoff: int) -> None:
        super().__init__(modes, cutoff)
        self._shells = cache(self._pair_shells)

    def embed(self, kets: np.ndarray) -> np.ndarray:
        """Kets of one mode fewer, with the last mode empty. That keeps the order of their states."""
        wider = np.zeros((len(kets), self.size), complex)
        wider[:, self.occupations[-1] == 0] = kets
        return wider

    def _raised(self, states: np.ndarray, mode: int) -> np.ndarray:
        """The states with one more photon in this mode, and -1 beyond the cutoff."""
        inside = (states >= 0) & (states < self.below)
        return np.where(inside, self.raised[mode][np.where(inside, states, 0)], -1)

    @cached_property
    def _ladders(self) -> np.ndarray:
        """Rows of states that differ only in the level of the first mode."""
        columns = [np.flatnonzero(self.occupations[0] == 0)]
        for _ in range(self.cutoff):
            columns.append(self._raised(columns[-1], 0))
        return np.column_stack(columns)

    def on_first(self, matrices: np.ndarray, kets: np.ndarray) -> np.ndarray:
        """P M P for a matrix M on the first mode, which may differ from ket to ket."""
        kets = np.column_stack([kets, np.zeros(len(kets))])  # index -1 is the outside
        kets[:, self._ladders] = kets[:, self._ladders] @ matrices.swapaxes(-1, -2)
        return kets[:, :-1]

    def _pair_shells(self, mode: int) -> list[np.ndarray]:
        """For s = 1, 2, ...: rows of the states |s - n, n> of the first mode and this one, n = 0..s."""
        states = np.flatnonzero((self.occupations[0] == 0) & (self.occupations[mode] == 0))[:, None]
        shells = []
        for _ in range(self.cutoff):
            states = states[states[:, 0] < self.below]
            states = np.column_stack([self.raised[0][states], self.raised[mode][states[:, -1]]])
            shells.append(states)
        return shells

    def gather(self, direction: np.ndarray, kets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Change to modes R b, of which the first is direction^dag b/|direction|. Returns the kets and R.

        Phase shifts make the direction real, and then one beam splitter clears each later component.
        """
        angles, sizes = np.angle(direction), abs(direction)
        kets = kets * np.exp(-1j * (angles @ self.occupations))
        R, gathered = np.diag(np.exp(-1j * angles)), sizes[0]
        for mode in (np.flatnonzero(sizes[1:]) + 1).tolist():
            theta, gathered = np.arctan2(sizes[mode], gathered), np.hypot(sizes[mode], gathered)
            for states in self._shells(mode):
                values, vectors = _splitter_basis(states.shape[1] - 1)
                kets[:, states] = (kets[:, states] @ vectors.conj() * np.exp(1j * theta * values)) @ vectors.T
            cos, sin = np.cos(theta), np.sin(theta)
            R[[0, mode]] = np.array([[cos, sin], [-sin, cos]]) @ R[[0, mode]]
        return kets, R


@cache
def _splitter_basis(photons: int) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues and eigenvectors of -i (b_0^dag b_1 - b_1^dag b_0) on the states |photons - n, n>."""
    n = np.arange(photons + 1)
    values, vectors = eigh_tridiagonal(np.zeros(photons + 1), np.sqrt(n[1:] * (photons + 1.0 - n[1:])))
    return np.round(values), np.array([1, 1j, -1, -1j])[n % 4, None] * vectors
