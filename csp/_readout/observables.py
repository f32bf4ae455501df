"""Parse observables such as "X0*P0 + P0*X0" into words. Text is never evaluated as Python.

sum     = product {("+" | "-") product}
product = power {"*" power | "/" power}       (division only by numbers)
power   = {"+" | "-"} (number | operator | "(" sum ")") ["^" integer]
"""

import cmath
import re
from functools import lru_cache

from csp._support.errors import suggest

MAX_LENGTH = 100_000
MAX_DEGREE = 16
MAX_WORDS = 20_000
MAX_NESTING = 30
OPERATORS = ("X", "P", "n", "a", "adag")

Word = tuple[tuple[str, int], ...]  # (operator, mode), in the order written
Polynomial = dict[Word, complex]

_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?[ij]?", re.ASCII)
_TOKEN = re.compile(rf"{_NUMBER.pattern}|[A-Za-z_]\w*|\*\*|\S", re.ASCII)


def parse(text: str, modes: int) -> Polynomial:
    """The observable as a sum of words. Treat the result as read-only."""
    if not isinstance(text, str):
        raise ValueError(f"an observable must be text such as 'X0*X1', got {text!r}")
    if len(text) > MAX_LENGTH:
        raise ValueError(
            f"an observable of length {len(text)} is beyond the limit of {MAX_LENGTH} characters"
        )
    try:
        return _parse(text, modes)
    except ValueError as error:
        raise ValueError(f"observable {text[:60] + '...' * (len(text) > 60)!r}: {error}") from None


@lru_cache(maxsize=1024)
def _parse(text: str, modes: int) -> Polynomial:
    parser = _Parser(" ".join(text.replace("\N{MINUS SIGN}", "-").split()), modes)
    polynomial = parser.sum(0)
    if parser.next:
        raise ValueError(f"unexpected {parser.next!r}; join factors with '*' and terms with '+'")
    if not all(map(cmath.isfinite, polynomial.values())):
        raise ValueError("a numeric factor is not finite")
    return polynomial


class _Parser:
    def __init__(self, text: str, modes: int) -> None:
        self.tokens, self.modes, self.work = iter(_TOKEN.findall(text)), modes, 0
        self.next = next(self.tokens, "")

    def take(self) -> str:
        token, self.next = self.next, next(self.tokens, "")
        return token

    def sum(self, depth: int) -> Polynomial:
        total = self.product(depth)
        while self.next in ("+", "-"):  # the sign belongs to the next factor
            for word, factor in self.product(depth).items():
                total[word] = total.get(word, 0) + factor
        return total

    def product(self, depth: int) -> Polynomial:
        total = self.power(depth)
        while self.next in ("*", "/"):
            divide, other = self.take() == "/", self.power(depth)
            if divide and (list(other) != [()] or not other[()]):
                raise ValueError("can divide only by a number other than zero")
            total = self.multiply(total, {(): 1 / other[()]} if divide else other)
        return total

    def power(self, depth: int) -> Polynomial:
        total: Polynomial = {(): 1}
        while self.next in ("+", "-"):
            total[()] *= -1 if self.take() == "-" else 1
        base, exponent = self.atom(depth), "1"
        if self.next in ("^", "**"):
            self.take()
            exponent = self.take()
        if not (exponent.isascii() and exponent.isdigit()):
            raise ValueError(f"a power must be a whole number from 0 up, got {exponent!r}")
        if len(exponent) > 6 or int(exponent) > MAX_DEGREE:
            raise ValueError(f"power {exponent[:20]} is beyond the degree limit of {MAX_DEGREE}")
        for _ in range(int(exponent)):
            total = self.multiply(total, base)
        return total

    def atom(self, depth: int) -> Polynomial:
        token = self.take()
        if token == "(":
            if depth >= MAX_NESTING:
                raise ValueError(f"brackets nest deeper than the limit of {MAX_NESTING}")
            inner = self.sum(depth + 1)
            if self.take() != ")":
                raise ValueError("a '(' is never closed")
            return inner
        if _NUMBER.fullmatch(token):
            return {(): complex(token.replace("i", "j"))}
        if not token[:1].isalpha() and token[:1] != "_":
            raise ValueError(f"expected an operator or a number, got {repr(token) if token else 'nothing'}")
        return {(self.operator(token),): 1}

    def operator(self, token: str) -> tuple[str, int]:
        name = token.rstrip("0123456789")
        index = token[len(name) :]
        if name not in OPERATORS:
            raise ValueError(f"unknown operator {token[:30]!r}; {suggest(name, OPERATORS)}")
        if not index:
            raise ValueError(f"operator {name!r} needs a mode index, as in {name}0")
        if len(index) > 9 or int(index) >= self.modes:
            raise ValueError(f"mode {index[:20]} is out of range: the modes are 0 to {self.modes - 1}")
        return name, int(index)

    def multiply(self, left: Polynomial, right: Polynomial) -> Polynomial:
        self.work += len(left) * len(right)
        if len(left) * len(right) > MAX_WORDS or self.work > 10 * MAX_WORDS:
            raise ValueError(f"it expands beyond the limit of {MAX_WORDS} terms")
        if (degree := _degree(left) + _degree(right)) > MAX_DEGREE:
            raise ValueError(f"degree {degree} is beyond the limit of {MAX_DEGREE} (n counts as 2)")
        total: Polynomial = {}
        for first, a in left.items():
            for second, b in right.items():
                total[first + second] = total.get(first + second, 0) + a * b
        return total


def _degree(polynomial: Polynomial) -> int:
    return max(sum(2 if name == "n" else 1 for name, _ in word) for word in polynomial)
