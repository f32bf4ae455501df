"""Normal ordering, by which <alpha|O|beta> becomes a polynomial in the amplitudes times <alpha|beta>."""

from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from csp._circuits.maps import GaussianMap
from csp._readout.derived import derived
from csp._readout.observables import Polynomial, parse
from csp._support.errors import TooLargeError

MAX_TERMS = 300_000

# A monomial is a sorted tuple of variables. A term is (raised monomial, lowered monomial).
Monomial = tuple[int, ...]
Ordered = dict[tuple[Monomial, Monomial], complex]

_HALF = 0.5**0.5
_LADDERS: dict[str, list[tuple[complex, complex]]] = {  # factors of (a, a^dag)
    "a": [(1, 0)],
    "adag": [(0, 1)],
    "n": [(0, 1), (1, 0)],
    "X": [(_HALF, _HALF)],
    "P": [(-1j * _HALF, 1j * _HALF)],
}


def variables(gaussian: GaussianMap) -> np.ndarray:
    """Rows f of the operators A = f.a into which a Gaussian layer splits: a_j -> A_j + A_(m+j)^dag + w_j."""
    return np.vstack([gaussian.u, gaussian.v.conj()])


@lru_cache(maxsize=1024)
def plain_order(text: str, modes: int) -> tuple[Ordered, bool]:
    """The ordered form whose variables are the modes, and whether the observable is Hermitian."""
    terms = _order(parse(text, modes), lambda j, x, y: ({j: x}, {j: y}, 0), lambda v, w: v == w)
    scale = max(map(abs, terms.values()), default=0)
    gaps = (abs(factor - terms.get((right, left), 0).conjugate()) for (left, right), factor in terms.items())
    return terms, all(gap <= 1e-13 * scale for gap in gaps)


def pulled_back_order(text: str, gaussian: GaussianMap) -> Ordered:
    """The ordered form of U^dag O U in the `variables` of U. Its size does not grow with the modes."""
    m, forms = len(gaussian.w), variables(gaussian)

    def split(j: int, x: complex, y: complex) -> tuple[dict[int, complex], dict[int, complex], complex]:
        return {j: x, m + j: y}, {j: y, m + j: x}, x * gaussian.w[j] + y * gaussian.w[j].conjugate()

    return _order(parse(text, m), split, lru_cache(None)(lambda v, w: complex(np.vdot(forms[w], forms[v]))))


def _order(polynomial: Polynomial, split: Callable, commutator: Callable[[int, int], complex]) -> Ordered:
    """`split` writes x a_j + y a_j^dag as (lowering, raising, constant); commutator is [A_v, A_w^dag]."""
    total: Ordered = defaultdict(complex)
    work = 0
    for word, factor in polynomial.items():
        terms: Ordered = {((), ()): factor}
        for name, mode in word:
            for x, y in _LADDERS[name]:
                if (work := work + len(terms)) > MAX_TERMS:
                    raise TooLargeError(
                        f"ordering the observable takes more than the limit of {MAX_TERMS} terms"
                    )
                lowering, raising, constant = split(mode, x, y)
                terms = _times(terms, lowering, raising, constant, commutator)
        for key, value in terms.items():
            total[key] += value
    return {key: value for key, value in total.items() if value}


def _times(
    terms: Ordered,
    lowering: dict[int, complex],
    raising: dict[int, complex],
    constant: complex,
    commutator: Callable,
) -> Ordered:
    """Multiply from the right, moving each new raising operator left past the lowering ones."""
    out: Ordered = defaultdict(complex)
    for (left, right), factor in terms.items():
        if constant:
            out[left, right] += factor * constant
        for v, x in lowering.items():
            if x:
                out[left, tuple(sorted((*right, v)))] += factor * x
        for w, y in raising.items():
            if y:
                out[tuple(sorted((*left, w))), right] += factor * y
                for place, v in enumerate(right):
                    if gap := commutator(v, w):
                        out[left, right[:place] + right[place + 1 :]] += factor * y * gap
    return out


def is_real(text: str, modes: int) -> bool:
    """Whether the observable's value is real in every state. Raises ValueError if it is no observable."""
    if derived(text, modes):
        return True
    parse(text, modes)
    return plain_order(text, modes)[1]
