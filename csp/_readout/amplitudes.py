"""Overlaps and Fock amplitudes."""

from typing import Any

import numpy as np

from csp._states.fock import log_fock_amplitude, precise_log_poisson
from csp._states.mixtures import CoherentMixture, State, check_state, refuse_mixtures
from csp._states.sums import CoherentSum
from csp._states.traces import LONG_EPS, Dyads, inner_product
from csp._support import checks as check
from csp._support import memory
from csp._support.compiled import blocks
from csp._support.errors import warn, warn_of_rounding

_REPORTED_LOSS = 1e-8


def overlap(bra: CoherentSum, ket: CoherentSum) -> complex:
    """<bra|ket>, with neither state normalised. Squeezed states must share their Gaussian layer."""
    refuse_mixtures("overlap", "for a fidelity, use qutip.fidelity on csp.to_qutip of each", bra, ket)
    check.instance("bra", bra, CoherentSum)
    check.instance("ket", ket, CoherentSum)
    if bra.modes != ket.modes:
        raise ValueError(f"bra has {bra.modes} modes, but ket has {ket.modes}")
    one, other = bra._gaussian, ket._gaussian
    if not (one and other and _same_layer(one, other)):
        _refuse_squeezed("overlap between different Gaussian layers", bra, ket)
    return inner_product(bra, ket)


def _same_layer(one: Any, other: Any) -> bool:
    return all(np.array_equal(getattr(one, part), getattr(other, part)) for part in "uvw")


def probability(state: State, occupations: Any) -> float:
    """The probability of counting these photon numbers, one for each mode."""
    check_state(state)
    _refuse_squeezed("probability", state)
    n = np.array([check.integer("occupations", n, 0, 2**53) for n in np.ravel(occupations).tolist()])
    if n.shape != (state.modes,):
        raise ValueError(f"occupations needs one photon number for each of {state.modes} modes, got {len(n)}")
    F, trace_error = Dyads(state).normalised()
    A = state.amplitudes.astype(np.clongdouble)
    sizes = np.exp(0.5 * precise_log_poisson(n, A.real**2 + A.imag**2).sum(axis=1))
    angles = np.angle(A)
    amplitudes = (sizes * np.exp(1j * ((angles - angles[0]) @ n))) @ F
    value = float((abs(amplitudes) ** 2).sum())
    # Photon numbers magnify the rounding of the branches' angles, unless all are the same.
    phase_error = LONG_EPS * (abs(angles) @ n) * (len(A) > 1)
    error = float((sizes * np.linalg.norm(F, axis=1)) @ (4 * check.EPS + phase_error))
    warn_of_rounding("the probability", value, value * trace_error + error * (2 * np.sqrt(value) + error))
    return value


def to_qutip(state: State, cutoff: int) -> Any:
    """The ket, or a mixture's density matrix, on levels 0 to cutoff - 1 of each mode.

    It is not renormalised. Warns of any weight left out.
    """
    import qutip

    check_state(state)
    _refuse_squeezed("to_qutip", state)
    cutoff = check.integer("cutoff", cutoff, 1)
    size, mixed = min(cutoff**state.modes, 10**100), isinstance(state, CoherentMixture)
    what = f"a {'density matrix' if mixed else 'ket'} of {cutoff}^{state.modes} levels"
    memory.require(64 * size * (size + state._factor.shape[1] if mixed else 1), what, "lower the cutoff")
    F, trace_error = Dyads(state).normalised()
    kets = np.column_stack([_ket(column, state.amplitudes, cutoff) for column in F.T])
    if (lost := 1 - np.vdot(kets, kets).real) > _REPORTED_LOSS + trace_error:
        warn(f"cutoff {cutoff} leaves out a weight of {lost:.6g}")
    warn_of_rounding("the weight within the cutoff", 1, trace_error)
    kets *= abs(state._factor).max() / abs(F).max()
    levels = [cutoff] * state.modes
    if mixed:
        return qutip.Qobj(kets @ kets.conj().T, dims=[levels, levels])
    return qutip.Qobj(kets, dims=[levels, [1] * state.modes])


def _ket(c: np.ndarray, A: np.ndarray, cutoff: int) -> np.ndarray:
    ket = np.zeros((cutoff ** (A.shape[1] - 1), cutoff), complex)
    for rows in blocks(len(c), 2e6 / max(ket.shape)):
        factors = np.exp(log_fock_amplitude(np.arange(cutoff), A[rows].T[:, :, None]))
        head = c[rows, None]
        for factor in factors[:-1]:
            head = (head[:, :, None] * factor[:, None, :]).reshape(len(head), -1)
        ket += head.T @ factors[-1]
    return ket.ravel()


def _refuse_squeezed(what: str, *states: State) -> None:
    if any(state.squeezed for state in states):
        raise ValueError(f"{what} is not available after squeezing; expect, sample and wigner are")
