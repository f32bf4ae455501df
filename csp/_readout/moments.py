"""Expectation values of polynomial observables."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from csp._readout.observables import parse
from csp._readout.ordering import Ordered, plain_order, pulled_back_order, variables
from csp._states.pairs import pair_sums
from csp._states.sums import CoherentSum, check_cancellation, scaled_coefficients
from csp._support import memory
from csp._support.errors import TooLargeError

MAX_MONOMIALS = 6000


def expect(state: CoherentSum, observables: str | Iterable[str]) -> Any:
    """<psi|O|psi>/<psi|psi> for one observable, or an array for a list, in one pass over the branch pairs.

    An observable is a polynomial in X, P, n, a and adag with mode indices, such as "X0*P0 + P0*X0".
    The result is real if every observable is Hermitian, and complex otherwise.
    """
    c = scaled_coefficients(state)
    single = isinstance(observables, str) or not isinstance(observables, Iterable)
    texts: list[Any] = [observables] if single else list(observables)
    for text in texts:
        parse(text, state.modes)
    plain = [plain_order(text, state.modes) for text in texts]
    if gaussian := state._gaussian:
        forms, Z = (
            [pulled_back_order(text, gaussian) for text in texts],
            state.amplitudes @ variables(gaussian).T,
        )
    else:
        forms, Z = [terms for terms, _ in plain], state.amplitudes
    values = _evaluate(forms, c, state.amplitudes, Z)
    if all(hermitian for _, hermitian in plain):
        values = values.real.copy()
    return values[0].item() if single else values


def _evaluate(forms: list[Ordered], c: np.ndarray, A: np.ndarray, Z: np.ndarray) -> np.ndarray:
    """Each term is one entry of a pair sum whose rows are c times a monomial of the variables Z."""
    monomials = sorted({(), *(monomial for terms in forms for term in terms for monomial in term)})
    if len(monomials) > MAX_MONOMIALS:
        raise TooLargeError(
            f"these observables need {len(monomials)} monomials; the limit is {MAX_MONOMIALS}"
        )
    size = 80 * len(monomials) * (len(c) + len(monomials))
    memory.require(size, f"reading {len(monomials)} monomials at once", "ask for fewer observables per call")
    row = {monomial: index for index, monomial in enumerate(monomials)}
    Q = pair_sums(A, np.array([c * Z[:, monomial].prod(axis=1) for monomial in monomials]))
    check_cancellation(Q[0, 0].real)
    sums = [sum(x * Q[row[left], row[right]] for (left, right), x in terms.items()) for terms in forms]
    return np.array(sums, complex) / Q[0, 0].real
