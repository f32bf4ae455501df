"""The terms of an equation that have a name, sorted into arrays, for solvers that take no others.

    H = a^dag hopping a + sum_jk cross_kerr_jk n_j n_k/2
        + sum_j (U_j n_j^2/2 - detuning_j n_j + (drive_j a_j^dag + pump_j a_j^dag^2/2 + h.c.))

The jumps are sqrt(loss) a, sqrt(gain) a^dag, sqrt(dephasing) n and sqrt(two_photon_loss) a^2. Only the
detuning, the drive and the pump may change in time. A constant in H, which is a global phase, is left out.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from csp._problems.equation import Equation, Jump, Powers, Terms
from csp._problems.operators import written, written_sum

# What a solver may declare that it takes. Every solver takes hopping, U, detuning and drive.
ANY_STATE = ("basis_state", "gaussian_state", "squeezed_state")  # beyond sums and mixtures of coherent states
FEATURES = (
    *("any_term", "levels", "cross_kerr", "two_photon_loss", "dephasing", "gain"),
    *(*ANY_STATE, "loss", "pump"),
)

_HOPPING, _CROSS_KERR, _KERR, _NUMBER = ((1, 0), (0, 1)), ((1, 1), (1, 1)), ((2, 2),), ((1, 1),)
# The place of each term in Controls, and the factor that turns its value into the control's.
_CONTROLS: dict[Powers, tuple[int, int]] = {_NUMBER: (0, -1), ((1, 0),): (1, 1), ((2, 0),): (2, 2)}
_IMPLIED = {(), ((0, 1),), ((0, 2),)}  # the constant, and the adjoints of the drive and the pump
_JUMPS = {
    (0, 1): ("loss", "loss"),
    (1, 0): ("gain", "thermal photons or gain"),
    (1, 1): ("dephasing", "dephasing"),
    (0, 2): ("two_photon_loss", "two-photon loss"),
}


class Controls(NamedTuple):
    """The coefficients that may change in time, with one value for each mode."""

    detuning: np.ndarray
    drive: np.ndarray
    pump: np.ndarray


class Lattice:
    """`features` maps each of FEATURES that the equation has to words that name it.

    With "any_term" among them, the arrays are not the whole equation.
    """

    def __init__(self, equation: Equation) -> None:
        self.equation, self.modes, self.varies = equation, equation.modes, equation.varies
        self.features: dict[str, str] = {}
        self.U, self.loss, self.gain, self.dephasing, self.two_photon_loss = np.zeros((5, self.modes))
        self.pumped = np.zeros(self.modes, bool)
        self._constant = np.zeros(3 * self.modes, complex)  # the controls, end to end
        self._varying: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []  # places, values and signals
        # The Kerr terms go first, so that their part of n cancels before any detuning is added to it.
        for terms in sorted(equation.terms, key=lambda terms: terms.powers != _KERR):
            if len(terms.values) and terms.powers not in _IMPLIED:
                self._take_terms(terms)
        for jump in equation.jumps:
            self._take_jump(jump)
        if cut := [mode for mode, levels in enumerate(equation.levels) if levels]:
            self.features["levels"] = f"a mode with finite levels (mode {cut[0]})"

    def _take_terms(self, terms: Terms) -> None:
        sites = terms.modes[:, 0]
        if terms.powers in _CONTROLS:
            self._take_control(terms)
        elif terms.signals.any():
            term = written(terms.monomial(np.flatnonzero(terms.signals)[0]))
            self.features.setdefault("any_term", f"the term {term} with a coefficient that changes in time")
        elif terms.powers == _KERR:  # adag^2 a^2 = n^2 - n
            np.add.at(self.U, sites, 2 * terms.values.real)
            np.add.at(self._constant, sites, terms.values)
        elif terms.powers == _CROSS_KERR:
            self.features.setdefault("cross_kerr", f"the cross-Kerr term {written(terms.monomial(0))}")
        elif terms.powers != _HOPPING:
            self.features.setdefault("any_term", f"the term {written(terms.monomial(0))}")

    def _take_control(self, terms: Terms) -> None:
        block, factor = _CONTROLS[terms.powers]
        places, values, fixed = (
            block * self.modes + terms.modes[:, 0],
            factor * terms.values,
            terms.signals == 0,
        )
        np.add.at(self._constant, places[fixed], values[fixed])
        if not fixed.all():
            self._varying.append((places[~fixed], values[~fixed], terms.signals[~fixed]))
        if block == 2:
            self.pumped[terms.modes[:, 0]] = True
            self.features.setdefault("pump", f"a two-photon drive (pump), {written(terms.monomial(0))}")

    def _take_jump(self, jump: Jump) -> None:
        (monomial, factor), *others = jump.operator.items()
        if jump.signal or others or len(monomial) != 1 or monomial[0][1:] not in _JUMPS:
            changing = " with a rate that changes in time" * bool(jump.signal)
            self.features.setdefault("any_term", f"the jump {written_sum(jump.operator)[:60]}{changing}")
            return
        name, words = _JUMPS[monomial[0][1:]]
        getattr(self, name)[monomial[0][0]] += jump.rate * abs(factor) ** 2
        if name not in self.features:
            self.features[name] = f"{words} (the jump {written(monomial)})"

    def controls(self, t: float) -> Controls:
        values = self._constant
        if self._varying:
            values, signals = values.copy(), self.equation.signals(t)
            for places, weights, which in self._varying:
                np.add.at(values, places, weights * signals[which])
        m = self.modes
        return Controls(values[:m].real, values[m : 2 * m], values[2 * m :])

    def linear_controls(self) -> tuple[np.ndarray, ...]:
        """The controls end to end, as their constant part and (places, weights, signals) that add to it."""
        nothing = np.zeros(0, int)
        return self._constant, *map(np.concatenate, zip([nothing] * 3, *self._varying, strict=True))

    @cached_property
    def hopping(self) -> Any:
        """A SciPy sparse matrix."""
        return self._matrix(_HOPPING)

    @cached_property
    def dense_hopping(self) -> np.ndarray:
        return self.hopping.toarray()

    @cached_property
    def cross_kerr(self) -> Any:
        """A symmetric SciPy sparse matrix."""
        half = self._matrix(_CROSS_KERR).real
        return half + half.T

    @cached_property
    def nonlinearity(self) -> np.ndarray:
        """For each mode, the rate at which one of its photons shifts or damps the modes."""
        return np.hypot(self.U, self.two_photon_loss) + abs(self.cross_kerr).sum(axis=1)

    def _matrix(self, powers: Powers) -> Any:
        from scipy import sparse

        total = sparse.csr_array((self.modes, self.modes))
        for terms in self.equation.terms:
            if terms.powers == powers:
                total = total + sparse.csr_array((terms.values, tuple(terms.modes.T)), shape=total.shape)
        return total

    def K(self, detuning: np.ndarray) -> np.ndarray:
        """The dense matrix of a^dag K a."""
        return self.dense_hopping - np.diag(detuning)
