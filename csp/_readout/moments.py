"""Expectation values of polynomials, and of g2, var, parity and the averages over the modes."""

from collections.abc import Callable, Iterable
from copy import copy
from functools import partial
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from csp._problems.parsing import expression
from csp._readout import from_moments, wick
from csp._readout.derived import derived, is_real, require_meaning
from csp._readout.ordering import CONSTANT, Frame, Monomial, Ordered, SqueezedFrame
from csp._readout.wigner_function import wigner
from csp._states.basis_states import BasisState
from csp._states.fock import displacement
from csp._states.gaussian import GaussianState
from csp._states.kinds import as_state
from csp._states.mixtures import State
from csp._states.traces import Dyads
from csp._support import memory
from csp._support.compiled import blocks
from csp._support.errors import TooLargeError, is_accurate, warn_of_rounding

MAX_MONOMIALS = 6000
_NOISE = 1e-12  # an amplitude this far below the state's largest is what rounding leaves of zero

Estimate = tuple[complex, float]  # a value and its rounding error


class _Recipe(NamedTuple):
    """The polynomials that an observable needs, and how their means make its value."""

    polynomials: list[Ordered]
    combine: Callable[..., Estimate]


def expect(state: Any, observables: str | Iterable[str]) -> Any:
    """Tr(rho O)/Tr(rho) for one observable, or an array for a list. The state may be QuTiP's.

    An observable is a polynomial in X, P, n, a and adag with mode indices, such as "X0*P0 + P0*X0", or
    g2(j), g2(j, k), var(polynomial), parity(j), mean(n) or mean(g2). An undefined value, such as g2 of the
    vacuum, is nan. The result is real if every observable is Hermitian, and complex otherwise.
    AccuracyWarning says when rounding may have moved a value by more than 1e-8 of max(1, |value|).
    """
    state = as_state(state)
    single = isinstance(observables, str) or not isinstance(observables, Iterable)
    texts: list[Any] = [observables] if single else list(observables)
    real = [is_real(text, state.modes) for text in texts]
    if isinstance(state, GaussianState):
        values = wick.expect(state, texts)
    elif isinstance(state, BasisState):
        values = _in_basis(state, texts)
    else:
        values = _on_branches(state, texts)
    values.imag[np.array(real, bool)] = 0
    if all(real):
        values = values.real.copy()
    return values[0].item() if single else values


def _in_basis(state: BasisState, texts: list[str]) -> np.ndarray:
    basis = state._basis

    def moment(key: from_moments.Moment) -> complex:
        return state._mean({mode: basis.ladder(mode, p, q, centred=True) for mode, p, q in key})

    def parity(mode: int) -> float:
        """About a centre z, (-1)^n is D(-2z) (-1)^n."""
        rho = state._reduced(mode)
        n = np.arange(len(rho))
        return (rho.T * displacement(-2 * basis.centres[mode], n, len(n)) * (-1) ** n).sum().real

    for text in texts:
        require_meaning(text, state.levels)
    return from_moments.evaluate(texts, state.modes, moment, parity, basis.centres)


def _on_branches(state: State, texts: list[str]) -> np.ndarray:
    """All in one pass over the pairs of branches."""
    dyads = Dyads(state)
    frame = _frame(state, dyads)
    estimates = _evaluate([_recipe(text, state, dyads, frame) for text in texts], dyads, frame)
    for text, (value, error) in zip(texts, estimates, strict=True):
        warn_of_rounding(repr(text[:60]), value, error)
    return np.array([value for value, _ in estimates], complex)


def _frame(state: State, dyads: Dyads) -> Frame:
    weights = dyads.sizes**2
    if not weights.any():
        dyads.check_nonzero(0)
    centre = np.einsum("k,kj->j", weights / weights.sum(), dyads.A.view(float)).view(complex)
    if state._gaussian is None:
        return Frame(centre)
    return SqueezedFrame(centre, state._gaussian, abs(dyads.A).max(axis=0))


def _recipe(text: str, state: State, dyads: Dyads, frame: Frame) -> _Recipe:
    def order(polynomial: str) -> Ordered:
        return frame.order(expression(polynomial, state.modes))

    asked = derived(text, state.modes)
    if asked is None:
        return _Recipe([order(text)], lambda mean: mean)
    if asked.kind == "var":
        deviation = order(asked.polynomial)
        deviation.pop(CONSTANT, None)  # it holds the brightness, and does not change a variance
        return _Recipe([deviation, frame.multiply(deviation, deviation)], _variance)
    g2 = partial(_g2, (_NOISE * max(1, dyads.radii.max())) ** 2)
    if asked.kind == "mean_n":
        return _Recipe([], partial(_average, state, dyads, frame, 1))
    if asked.kind == "mean_g2":
        photons = _average(state, dyads, frame, 1)
        return _Recipe([], partial(g2, _average(state, dyads, frame, 2), photons, photons))
    if asked.kind == "g2":
        j, k = asked.modes
        polynomials = [order(f"adag{j}*adag{k}*a{k}*a{j}"), order(f"n{j}"), order(f"n{k}")]
        return _Recipe(polynomials, g2)
    parity = _parity(state, dyads, asked.modes[0])
    return _Recipe([], lambda: parity)


def _average(state: State, dyads: Dyads, frame: Frame, power: int) -> Estimate:
    """Of <adag_j^power a_j^power> over the modes."""
    if state.squeezed:
        means = []
        for block in blocks(state.modes, 64):
            texts = (f"adag{j}^{power}*a{j}^{power}" for j in range(block.start, block.stop))
            means += _evaluate([_recipe(text, state, dyads, frame) for text in texts], dyads, frame)
        value, error = np.real(means).mean(axis=0)
        return value, error
    trace, trace_error = dyads.trace()
    dyads.check_nonzero(trace)
    total, error = dyads.diagonal_sum(dyads.A.T**power)
    value = total / trace / state.modes
    return value, (error / state.modes + abs(value) * trace_error) / trace


def _variance(first: Estimate, second: Estimate) -> Estimate:
    (mean, mean_error), (square, square_error) = first, second
    return max(square.real - mean.real**2, 0.0), square_error + 2 * abs(mean) * mean_error


def _g2(noise: float, pairs: Estimate, *photons: Estimate) -> Estimate:
    """<a_j^dag a_k^dag a_k a_j>/(<n_j><n_k>)."""
    if any(n.real <= max(noise, 10 * error) for n, error in photons):
        hidden = any(noise < 10 * error and n.real <= 10 * error for n, error in photons)
        return nan, inf if hidden else 0.0  # more digits may yet show photons
    product = photons[0][0].real * photons[1][0].real
    value = max(pairs[0].real, 0.0) / product
    return value, pairs[1] / product + value * sum(error / n.real for n, error in photons)


def _parity(state: State, dyads: Dyads, mode: int) -> Estimate:
    """(-1)^n turns |alpha> into |-alpha>. Its mean is also pi W(0, 0), which holds after squeezing."""
    if state.squeezed:
        return np.pi * wigner(state, mode, [0], [0])[0, 0], 0.0  # wigner gives its own warning
    trace, trace_error = dyads.trace()
    dyads.check_nonzero(trace)
    mirrored = copy(dyads)
    mirrored.A = dyads.A.copy()
    mirrored.A[:, mode] *= -1
    value, error = dyads.total(lambda _, error: error < 1e-9 * trace, mirrored)
    return value.real / trace, (error + trace_error) / trace


def _evaluate(recipes: list[_Recipe], dyads: Dyads, frame: Frame) -> list[Estimate]:
    """Each term is one entry of a pair sum whose rows are monomials of the frame's variables."""
    terms = {term for recipe in recipes for polynomial in recipe.polynomials for term in polynomial}
    monomials = sorted({(), *(monomial for term in terms for monomial in term)})
    _require_room(len(monomials), len(dyads.A))
    row = {monomial: index for index, monomial in enumerate(monomials)}
    for kind in dyads.precisions(len(monomials)):
        Q, errors = dyads.sums(_monomial_values(monomials, frame, dyads.A, kind))
        dyads.check_nonzero(Q[0, 0].real)
        estimates = [
            recipe.combine(*(_mean(polynomial, row, Q, errors) for polynomial in recipe.polynomials))
            for recipe in recipes
        ]
        if all(is_accurate(value, error) for value, error in estimates):
            break
    return estimates


def _monomial_values(monomials: list[Monomial], frame: Frame, A: np.ndarray, kind: type) -> np.ndarray:
    variables = {variable for monomial in monomials for variable in monomial}
    values = {variable: frame.values(variable, A, kind) for variable in variables}
    Z: np.ndarray = np.ones((len(monomials), len(A)), kind)
    for row, monomial in zip(Z, monomials, strict=True):
        for variable in monomial:
            row *= values[variable]
    return Z


def _mean(polynomial: Ordered, row: dict[Monomial, int], Q: np.ndarray, errors: np.ndarray) -> Estimate:
    total, error = 0j, 0.0
    for (raised, lowered), (factor, factor_error) in polynomial.items():
        entry = row[raised], row[lowered]
        moment = Q.item(entry)
        total += factor * moment
        error += factor_error * abs(moment) + abs(factor) * errors.item(entry)
    if not np.isfinite(total):
        raise ValueError("the observable's value is too large for double precision")
    trace = Q.item(0).real
    return total / trace, (error + abs(total) * errors.item(0) / trace) / trace


def _require_room(monomials: int, branches: int) -> None:
    if monomials > MAX_MONOMIALS:
        raise TooLargeError(f"these observables need {monomials} monomials; the limit is {MAX_MONOMIALS}")
    size = 128 * monomials * (branches + monomials)
    memory.require(size, f"reading {monomials} monomials at once", "ask for fewer observables per call")
