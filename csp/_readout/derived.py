"""Observables that are not polynomials: g2(j), g2(j, k), var(polynomial), parity(j), mean(n), mean(g2)."""

import re
from itertools import accumulate, product
from typing import NamedTuple

from csp._problems import operators
from csp._problems.parsing import expression, parse, unwrap
from csp._readout.ordering import plain_order
from csp._support import checks as check

_CALL = re.compile(r"\s*(g2|var|parity|mean)\s*\((.*)\)\s*", re.DOTALL | re.IGNORECASE)


class Derived(NamedTuple):
    kind: str  # "g2", "var", "parity", "mean_n" or "mean_g2"
    modes: tuple[int, ...] = ()  # two for g2, one for parity
    polynomial: str = ""  # for var

    @property
    def divisors(self) -> list[str]:
        """The two photon numbers by which a g2 is divided. The other kinds have none."""
        if self.kind == "mean_g2":
            return ["mean(n)"] * 2
        return [f"n{mode}" for mode in self.modes] if self.kind == "g2" else []


def derived(text: str, modes: int) -> Derived | None:
    """What the text asks for, or None if it is not one of these."""
    if not isinstance(text, str) or not (call := _CALL.fullmatch(unwrap(text))):
        return None
    kind, inside = call[1].lower(), call[2]
    if -1 in accumulate((letter == "(") - (letter == ")") for letter in inside):
        return None  # as in var(X0) + var(P0), which `parse` explains
    if kind == "mean":
        if (averaged := inside.strip().lower()) not in ("n", "g2"):
            raise ValueError(
                f"observable {text[:60]!r}: the averages over the modes are mean(n) and mean(g2); "
                "write any other as a sum, such as (X0 + X1)/2"
            )
        return Derived(f"mean_{averaged}")
    if kind == "var":
        parse(inside, modes)
        if not plain_order(inside, modes)[1]:
            raise ValueError(
                f"observable {text[:60]!r}: var needs a Hermitian polynomial, such as X0 or n0 - n1"
            )
        return Derived(kind, polynomial=inside)
    indices = [index.strip() for index in inside.split(",")]
    if len(indices) > (2 if kind == "g2" else 1) or not all(re.fullmatch("[0-9]{1,9}", i) for i in indices):
        example = "g2(0) or g2(0, 1)" if kind == "g2" else "parity(0)"
        raise ValueError(f"observable {text[:60]!r}: write mode indices alone, as in {example}")
    chosen = tuple(check.mode_index(int(index), modes) for index in indices)
    return Derived(kind, (chosen[0], chosen[-1]) if kind == "g2" else chosen)


def is_real(text: str, modes: int) -> bool:
    """Whether the observable's value is real in every state. Raises ValueError if it is no observable."""
    if derived(text, modes):
        return True
    expression(text, modes)  # names what is not text, which the cache below could not take
    return plain_order(text, modes)[1]


def require_meaning(text: str, levels: tuple[int | None, ...]) -> None:
    """Refuse an observable whose meaning depends on where a mode's levels end."""
    if not any(levels):
        return
    special = derived(text, len(levels))
    if special is None:
        words = list(parse(text, len(levels)))
    elif special.kind == "var":
        words = [left + right for left, right in product(parse(special.polynomial, len(levels)), repeat=2)]
    else:
        return
    operators.require_unambiguous(f"observable {text[:60]!r}", operators.climbing_modes(words), levels)
