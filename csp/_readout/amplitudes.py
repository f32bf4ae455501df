"""Overlaps and Fock amplitudes."""

import warnings
from typing import Any

import numpy as np

from csp._states.fock import log_fock_amplitude
from csp._states.pairs import cross_sum
from csp._states.sums import CoherentSum, unit_coefficients
from csp._support import checks as check
from csp._support import memory
from csp._support.compiled import blocks
from csp._support.errors import AccuracyWarning

_REPORTED_LOSS = 1e-8


def overlap(bra: CoherentSum, ket: CoherentSum) -> complex:
    """<bra|ket>, with neither state normalised. Squeezed states must share their Gaussian layer."""
    check.instance("bra", bra, CoherentSum)
    check.instance("ket", ket, CoherentSum)
    if bra.modes != ket.modes:
        raise ValueError(f"bra has {bra.modes} modes, but ket has {ket.modes}")
    one, other = bra._gaussian, ket._gaussian
    if not (one and other and all(np.array_equal(getattr(one, x), getattr(other, x)) for x in "uvw")):
        _refuse_squeezed("overlap between different Gaussian layers", bra, ket)
    return cross_sum(bra.coefficients, bra.amplitudes, ket.coefficients, ket.amplitudes)


def probability(state: CoherentSum, occupations: Any) -> float:
    """The probability of counting these photon numbers, one for each mode."""
    c = unit_coefficients(state)
    _refuse_squeezed("probability", state)
    n = np.array([check.integer("occupations", n, 0, 2**53) for n in np.ravel(occupations).tolist()])
    if n.shape != (state.modes,):
        raise ValueError(f"occupations needs one photon number for each of {state.modes} modes, got {len(n)}")
    return float(abs(c @ np.exp(log_fock_amplitude(n, state.amplitudes).sum(axis=1))) ** 2)


def to_qutip(state: CoherentSum, cutoff: int) -> Any:
    """The ket on levels 0 to cutoff - 1 of each mode, not renormalised. Warns of any weight left out."""
    import qutip

    c = unit_coefficients(state)
    _refuse_squeezed("to_qutip", state)
    cutoff = check.integer("cutoff", cutoff, 1)
    size = min(cutoff**state.modes, 10**100)
    memory.require(64 * size, f"a ket of {cutoff}^{state.modes} levels", "lower the cutoff")
    ket = np.zeros((size // cutoff, cutoff), complex)
    for rows in blocks(len(c), 2e6 / max(ket.shape)):
        factors = np.exp(log_fock_amplitude(np.arange(cutoff), state.amplitudes[rows].T[:, :, None]))
        head = c[rows, None]
        for factor in factors[:-1]:
            head = (head[:, :, None] * factor[:, None, :]).reshape(len(head), -1)
        ket += head.T @ factors[-1]
    if (lost := 1 - np.vdot(ket, ket).real) > _REPORTED_LOSS:
        warnings.warn(f"cutoff {cutoff} leaves out a weight of {lost:.6g}", AccuracyWarning, stacklevel=2)
    scale = abs(state.coefficients).max() / abs(c).max()
    return qutip.Qobj(scale * ket.reshape(-1, 1), dims=[[cutoff] * state.modes, [1] * state.modes])


def _refuse_squeezed(what: str, *states: CoherentSum) -> None:
    if any(state.squeezed for state in states):
        raise ValueError(f"{what} is not available after squeezing; expect, sample and wigner are")
