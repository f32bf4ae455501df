"""Overlaps and Fock amplitudes."""

from math import prod
from typing import Any

import numpy as np

from csp._states import marginals
from csp._states.basis import Basis
from csp._states.basis_states import BasisState
from csp._states.fock import precise_log_poisson
from csp._states.kinds import AnyState, as_state, pure_branches
from csp._states.mixtures import State
from csp._states.projection import projected
from csp._states.sums import CoherentSum
from csp._states.traces import LONG_EPS, Dyads, inner_product
from csp._support import checks as check
from csp._support import memory
from csp._support.errors import warn, warn_of_rounding

_REPORTED_LOSS, _CHOSEN_LOSS = 1e-8, 1e-12  # weights beyond a given cutoff, and beyond one that we choose
_MAX_GAUSSIAN_PHOTONS = 100_000  # each takes a step of a recurrence
_FIDELITY = "csp.fidelity takes any two states"


def overlap(bra: CoherentSum, ket: CoherentSum) -> complex:
    """<bra|ket>, with neither state normalised. Squeezed states must share their Gaussian layer."""
    bra, ket = (
        pure_branches(bra, "overlap", _FIDELITY, "bra"),
        pure_branches(ket, "overlap", _FIDELITY, "ket"),
    )
    if bra.modes != ket.modes:
        raise ValueError(f"bra has {bra.modes} modes, but ket has {ket.modes}")
    one, other = bra._gaussian, ket._gaussian
    if (one or other) and not (one and other and _same_layer(one, other)):
        raise ValueError(
            f"overlap between different Gaussian layers is not available after squeezing; {_FIDELITY}"
        )
    return inner_product(bra, ket)


def _same_layer(one: Any, other: Any) -> bool:
    return all(np.array_equal(getattr(one, part), getattr(other, part)) for part in "uvw")


def probability(state: Any, occupations: Any) -> float:
    """The probability of counting these photon numbers, one for each mode."""
    state = as_state(state)
    n = np.array([check.integer("occupations", n, 0, 2**53) for n in np.ravel(occupations).tolist()])
    if n.shape != (state.modes,):
        raise ValueError(f"occupations needs one photon number for each of {state.modes} modes, got {len(n)}")
    if isinstance(state, State) and not state.squeezed:
        return _on_branches(state, n)
    if any(extent and count >= extent for count, extent in zip(n, marginals.extents(state), strict=True)):
        return 0.0
    if isinstance(state, BasisState):
        return float(_in_basis(state, n))
    check.integer("the sum of the occupations", n.sum(), 0, _MAX_GAUSSIAN_PHOTONS)
    (entry,) = projected(state, Basis(n[None])).data.ravel()
    return max(float(entry.real), 0.0) if state._mixed else float(abs(entry) ** 2)


def _in_basis(state: BasisState, n: np.ndarray) -> float:
    bra = np.ones(len(state), complex)
    for mode, chosen in enumerate(state.products.T):
        bra *= check.dense(state._basis.amplitudes(mode, n[mode : mode + 1]))[0, chosen]
    return max((bra @ state._unit @ bra.conj()).real, 0.0) if state._mixed else abs(bra @ state._unit) ** 2


def _on_branches(state: State, n: np.ndarray) -> float:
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


def to_qutip(state: Any, cutoff: Any = None) -> Any:
    """The ket or the density matrix on levels 0 to cutoff - 1, with one cutoff or one for each mode.

    Without a cutoff, each mode gets the levels that it needs. The state is not renormalised, and there is a
    warning of any weight left out.
    """
    import qutip

    state = as_state(state)
    levels = _cutoffs(state, cutoff)
    size = min(prod(levels), 10**100)
    shape = f"{levels[0]}^{len(levels)}" if len({*levels}) == 1 else f"{size:.3g}"
    what = f"a {'density matrix' if state._mixed else 'ket'} of {shape} levels"
    memory.require(64 * size ** (1 + state._mixed), what, "lower the cutoff")
    data, lost, _ = projected(state, Basis.full(levels))
    scale, error = _trace(state)
    if lost > _REPORTED_LOSS + error:
        warn(f"cutoff {levels[0] if len({*levels}) == 1 else levels} leaves out a weight of {lost:.6g}")
    if state._mixed:
        return qutip.Qobj(scale * scale * data, dims=[levels, levels])
    return qutip.Qobj(scale * data, dims=[levels, [1] * state.modes])


def _trace(state: AnyState) -> tuple[float, float]:
    """Its square root, and its relative error."""
    if isinstance(state, State) and not state._factors:
        dyads = Dyads(state)
        trace, error = dyads.trace()
        return dyads.scale * np.sqrt(trace), error / trace
    return np.sqrt(state.trace()) if isinstance(state, BasisState) else 1.0, 0.0


def _cutoffs(state: AnyState, cutoff: Any) -> list[int]:
    """A mode with its own number of levels never gets more."""
    own = state.levels if isinstance(state, BasisState) else (None,) * state.modes
    if cutoff is None:
        extents = marginals.extents(state)
        return [
            own[mode] or max(2, extents[mode] or marginals.levels_needed(state, mode, _CHOSEN_LOSS))
            for mode in range(state.modes)
        ]
    given = check.per_mode("cutoff", np.array(cutoff, object), state.modes)
    asked = [check.integer("cutoff", count, 1) for count in given]
    return [min(count, most or count) for count, most in zip(asked, own, strict=True)]
