"""Parse observables such as "X0*P0 + P0*X0" into words. Text is never evaluated as Python.

sum     = product {("+" | "-") product}
product = power {"*" power | "/" power}       (division only by numbers)
power   = {"+" | "-"} (number | operator | "(" sum ")") ["^" integer]
"""

import cmath
import re
from functools import lru_cache
from typing import NamedTuple

from csp._support.errors import suggest

MAX_LENGTH = 100_000
MAX_DEGREE = 16
MAX_WORDS = 20_000
MAX_NESTING = 30
OPERATORS = ("X", "P", "n", "a", "adag")

Word = tuple[tuple[str, int], ...]  # (operator, mode), in the order written
Polynomial = dict[Word, complex]


class Sum(NamedTuple):
    terms: tuple["Expression", ...]


class Product(NamedTuple):
    factors: tuple["Expression", ...]


# The observable with its brackets kept. A Polynomial here has degree 0 or 1.
Expression = Sum | Product | Polynomial


class _Parsed(NamedTuple):
    words: Polynomial
    expression: Expression


_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?[ij]?", re.ASCII)
_TOKEN = re.compile(rf"{_NUMBER.pattern}|[A-Za-z_]\w*|\*\*|\S", re.ASCII)
_QUOTES = "\"'`\u2018\u2019\u201c\u201d\u201e"
_AVERAGE = re.compile("[<\u27e8]([^<>\u27e8\u27e9]*)[>\u27e9]")
_SUBSCRIPT = re.compile(r"(?<=[A-Za-z])_(?:\{([0-9]+)\}|([0-9]+))")
_DAGGER = r"(?: ?\^ ?\{?\\?dag(?:ger)?\}?|\^?\u2020|\.dag\(\))"
_RAISING = re.compile(rf"\ba(?:([0-9]+){_DAGGER}|{_DAGGER}_?([0-9]+))( ?(?=a))?", re.IGNORECASE)
_SPELLINGS = {name.lower(): name for name in OPERATORS}


def parse(text: str, modes: int, role: str = "observable") -> Polynomial:
    """The text as a sum of words. Treat the result as read-only. An error calls the text by its `role`."""
    return _read(text, modes, role).words


def expression(text: str, modes: int) -> Expression:
    """The observable with its brackets kept. Treat the result as read-only."""
    return _read(text, modes).expression


def unwrap(text: str) -> str:
    """Without quotes, or the angle brackets of an average, around the whole."""
    text = text.strip().strip(_QUOTES).strip()
    return average[1] if (average := _AVERAGE.fullmatch(text)) else text


def _respell(text: str) -> str:
    """n_0 becomes n0, and a0^dag a0 becomes adag0*a0."""
    text = " ".join(unwrap(text).replace("\N{MINUS SIGN}", "-").split())
    text = _SUBSCRIPT.sub(lambda found: found[1] or found[2], text)
    return _RAISING.sub(lambda found: f"adag{found[1] or found[2]}" + "*" * (found[3] is not None), text)


def _read(text: str, modes: int, role: str = "observable") -> _Parsed:
    if not isinstance(text, str):
        raise ValueError(f"an observable must be text such as 'X0*X1', got {text!r}")
    if len(text) > MAX_LENGTH:
        raise ValueError(f"{role} of length {len(text)} is beyond the limit of {MAX_LENGTH} characters")
    try:
        return _parse(text, modes)
    except ValueError as error:
        raise ValueError(f"{role} {text[:60] + '...' * (len(text) > 60)!r}: {error}") from None


@lru_cache(maxsize=1024)
def _parse(text: str, modes: int) -> _Parsed:
    text = _respell(text)
    if re.search("[<>\u27e8\u27e9]", text):
        raise ValueError("leave out the angle brackets, as in n0*n1; for a product of averages, ask for each")
    parser = _Parser(text, modes)
    parsed = parser.sum(0)
    if parser.next:
        raise ValueError(f"unexpected {parser.next!r}; join factors with '*' and terms with '+'")
    if not all(map(cmath.isfinite, parsed.words.values())):
        raise ValueError("a numeric factor is not finite")
    return parsed


class _Parser:
    def __init__(self, text: str, modes: int) -> None:
        self.tokens, self.modes, self.work = iter(_TOKEN.findall(text)), modes, 0
        self.next = next(self.tokens, "")

    def take(self) -> str:
        token, self.next = self.next, next(self.tokens, "")
        return token

    def sum(self, depth: int) -> _Parsed:
        terms = [self.product(depth)]
        while self.next in ("+", "-"):  # the sign belongs to the next factor
            terms.append(self.product(depth))
        if len(terms) == 1:
            return terms[0]
        total: Polynomial = {}
        for term in terms:
            for word, factor in term.words.items():
                total[word] = total.get(word, 0) + factor
        return _joined(total, Sum(tuple(term.expression for term in terms)))

    def product(self, depth: int) -> _Parsed:
        factors = [self.power(depth)]
        while self.next in ("*", "/"):
            divide, other = self.take() == "/", self.power(depth)
            if divide and (list(other.words) != [()] or not other.words[()]):
                raise ValueError("can divide only by a number other than zero")
            factors.append(_number(1 / other.words[()]) if divide else other)
        return self.multiply_all(factors)

    def power(self, depth: int) -> _Parsed:
        negative = False
        while self.next in ("+", "-"):
            negative ^= self.take() == "-"
        base, exponent = self.atom(depth), "1"
        if self.next in ("^", "**"):
            self.take()
            exponent = self.take()
        if not (exponent.isascii() and exponent.isdigit()):
            raise ValueError(f"a power must be a whole number from 0 up, got {exponent!r}")
        if len(exponent) > 6 or int(exponent) > MAX_DEGREE:
            raise ValueError(f"power {exponent[:20]} is beyond the degree limit of {MAX_DEGREE}")
        return self.multiply_all([_number(-1)] * negative + [base] * int(exponent))

    def atom(self, depth: int) -> _Parsed:
        token = self.take()
        if token == "(":
            if depth >= MAX_NESTING:
                raise ValueError(f"brackets nest deeper than the limit of {MAX_NESTING}")
            inner = self.sum(depth + 1)
            if self.take() != ")":
                raise ValueError("a '(' is never closed")
            return inner
        if _NUMBER.fullmatch(token):
            return _number(complex(token.replace("i", "j")))
        if not token[:1].isalpha() and token[:1] != "_":
            raise ValueError(f"expected an operator or a number, got {repr(token) if token else 'nothing'}")
        name, mode = self.operator(token)
        return _joined({((name, mode),): 1}, Product(({(("adag", mode),): 1}, {(("a", mode),): 1})))

    def operator(self, token: str) -> tuple[str, int]:
        name = token.rstrip("0123456789")
        index = token[len(name) :]
        if call := re.fullmatch(r"(g2|var|parity|mean)_?[0-9]*|g", token.lower()):
            if self.next == "(" and token.lower() == call[1]:
                alone = "g2(0), var(X0), parity(0) and mean(n) must each stand alone"
                raise ValueError(f"{alone}; combine their values afterwards")
            examples = {"var": "var(X0)", "parity": "parity(0)", "mean": "mean(n)"}
            right = examples.get(call[1], "g2(0), or g2(0, 1) for two modes")
            raise ValueError(f"{call[1] or 'g2'} needs its argument in round brackets, as in {right}")
        name = _SPELLINGS.get(name.lower(), name)
        if name not in OPERATORS:
            raise ValueError(f"unknown operator {token[:30]!r}; {suggest(name, OPERATORS)}")
        if not index:
            raise ValueError(f"operator {name!r} needs a mode index, as in {name}0")
        if len(index) > 9 or int(index) >= self.modes:
            raise ValueError(f"mode {index[:20]} is out of range: the modes are 0 to {self.modes - 1}")
        return name, int(index)

    def multiply_all(self, factors: list[_Parsed]) -> _Parsed:
        if len(factors) == 1:
            return factors[0]
        total: Polynomial = {(): 1}
        for factor in factors:
            total = self.multiply(total, factor.words)
        return _joined(total, Product(tuple(factor.expression for factor in factors)))

    def multiply(self, left: Polynomial, right: Polynomial) -> Polynomial:
        self.work += len(left) * len(right)
        if len(left) * len(right) > MAX_WORDS or self.work > 10 * MAX_WORDS:
            raise ValueError(f"it expands beyond the limit of {MAX_WORDS} terms")
        if (degree := degree_of(left) + degree_of(right)) > MAX_DEGREE:
            raise ValueError(f"degree {degree} is beyond the limit of {MAX_DEGREE} (n counts as 2)")
        total: Polynomial = {}
        for first, a in left.items():
            for second, b in right.items():
                total[first + second] = total.get(first + second, 0) + a * b
        return total


def _number(value: complex) -> _Parsed:
    return _Parsed({(): value}, {(): value})


def _joined(words: Polynomial, nonlinear: Expression) -> _Parsed:
    return _Parsed(words, words if degree_of(words) <= 1 else nonlinear)


def degree_of(polynomial: Polynomial) -> int:
    return max(sum(2 if name == "n" else 1 for name, _ in word) for word in polynomial)
