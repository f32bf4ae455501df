"""What one value means as it was typed: a number, arithmetic, a tuple, a range or a word.

Arithmetic is parsed into a tree, of which only numbers, a few operators and a few functions are
accepted. It is never run as Python, and every step is a float, so no input can take long.
"""

import ast
import cmath
import math
import operator
import re
from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Any

MAX_ARITHMETIC = 200  # characters

_OPERATORS: dict[type, Callable] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.MatMult: operator.mul,  # stands for a product that was typed without its *
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_FUNCTIONS = {name: getattr(cmath, name) for name in ("sqrt", "exp", "sin", "cos", "tan", "log")}
_CONSTANTS = {"pi": math.pi, "i": 1j, "j": 1j}
_WORDS = {
    "": None,
    "~": None,
    "null": None,
    "none": None,
    "true": True,
    "yes": True,
    "false": False,
    "no": False,
}

_DIGITS = r"(?:[0-9][0-9_]*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_REAL = rf"[+-]?{_DIGITS}"
_COMPLEX = rf"\(?([+-]?{_DIGITS} *(?=[+-]))?([+-]?) *({_DIGITS})? *\*? *[ij]\)?"
_PI_MULTIPLE = rf"([+-]?)(?:({_DIGITS}) *\*? *)?pi(?: */ *({_DIGITS}))?"
_PACKAGE = r"\b(?:np|numpy|math)\."
# What arithmetic is made of. It is loose, and serves editors and hints.
_PIECES = rf"[0-9.eE_+*/^() π√×·⋅−⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻-]|pi|{'|'.join(_FUNCTIONS)}"
REAL_TEXT, COMPLEX_TEXT = f"^({_PIECES})+$", f"^({_PIECES}|[ij])+$"
_PLAIN_REAL = re.compile(r"-?[0-9]{1,15}(\.[0-9]{1,20})?(e[-+]?[0-9]{1,2})?")
# Between the factors of 2pi, 2 pi, 2sqrt(2), 2(1+i), 2pi i and i pi.
_UNWRITTEN_PRODUCT = re.compile(
    rf"(?<=[0-9.)ij]) ?(?=pi|{'|'.join(_FUNCTIONS)})|(?:(?<=[0-9.)])|(?<=pi))(?=\()|(?<=pi) ?(?=[ij])"
)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_UNIT = re.compile(r"[0-9iπ)] *[*/]? *([kmgt]?hz|[mµμunpf]?s|sec|rad|[mµμu]?ev|m?k|deg|°|db)(?![a-z])")

DECIMAL_COMMA = "write numbers with a decimal point and without separators, as in 0.8 or 10000"
RANGE = "{from: 0, to: 1, points: 11}"


def typed(text: str) -> Any:
    """A number, truth value, None, list or range where the text is one; otherwise the text."""
    if _PLAIN_REAL.fullmatch(text) and not text.endswith(".000"):  # the common case, quickly
        return stored(float(text))
    word = _plain(text)
    if word in _WORDS:
        return _WORDS[word]
    if len(word) > MAX_ARITHMETIC:
        return text
    if call := re.fullmatch(r"(linspace|geomspace|logspace|) *\((.*,.*)\)", word):
        return _tuple_or_range(call[1], call[2]) or text
    try:
        value = _number(word)
    except ValueError:
        return text
    # 10.000 stays a float, and so is no count: it may mean ten thousand.
    return value.real if re.fullmatch(r"[0-9]+\.000", word) else stored(value)


def stored(value: complex) -> int | float | str:
    """The one spelling of a number in plain data: whole if it can be, and text if it is complex."""
    if value.imag:
        return f"{value.real!r}{value.imag:+}j"
    return int(value.real) if value.real.is_integer() and abs(value.real) < 2**53 else value.real


def is_complex(text: str) -> bool:
    """Whether this is a complex number as `stored` spells it."""
    return bool(re.fullmatch(r"[0-9e.+-]+j", text)) and not why_no_number(text)


def unit_hint(text: str) -> str:
    """The end of an error message, if the text is a number with a unit."""
    if not (unit := _UNIT.search(text.lower())):
        return ""
    if unit[1] in ("deg", "°"):
        return "; angles are in radians and have no unit: 30 degrees is 30*pi/180"
    return (
        "; numbers have no unit. Rates are angular, in the inverse of your unit of time: "
        "with times in microseconds, 5 MHz is 2*pi*5"
    )


def why_no_number(text: str) -> str:
    """For text that was probably meant as arithmetic or as a range; otherwise empty."""
    word = _plain(text)
    if len(word) > MAX_ARITHMETIC:
        return f"a number may have at most {MAX_ARITHMETIC} characters"
    if re.match(r"(a?range|(lin|log|geom)space) *\(|[0-9.+-]+(:|\.\.)[0-9.+-]", word):
        return f"a range is written {RANGE}"
    try:
        _number(word)
    except ValueError as error:
        return str(error) if re.search("[-+*/^(]|[0-9]e[0-9]", word) else ""
    return ""


def _plain(text: str) -> str:
    text = re.sub("[\N{MINUS SIGN}\N{EN DASH}]", "-", text.strip().lower())
    text = re.sub("[\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{DOT OPERATOR}]", "*", text)
    text = re.sub("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: "^" + power[0].translate(_SUPERSCRIPTS), text)
    text = re.sub(r"√ ?([0-9.]+)", r"sqrt(\1)", text).replace("√", "sqrt")
    return re.sub(_PACKAGE, "", text.replace("π", "pi"))


def _tuple_or_range(function: str, inside: str) -> list | dict | None:
    depths = accumulate((character == "(") - (character == ")") for character in inside)
    commas = [place for place, depth in enumerate(depths) if inside[place] == "," and not depth]
    pieces = [inside[start + 1 : end] for start, end in pairwise([-1, *commas, len(inside)])]
    tight = [(left.strip(), right) for left, right in pairwise(pieces) if right[:1].strip()]
    if not commas or split_number(tight, mixed=len(tight) < len(commas)):
        return None
    values = [typed(piece.strip()) for piece in pieces if piece.strip()]
    if not function:
        return values
    if len(values) != 3:
        return None
    if function == "logspace":
        values[:2] = (typed(f"10^({piece})") for piece in pieces[:2])
    span = dict(zip(("from", "to", "points"), values, strict=True))
    return span if function == "linspace" else span | {"scale": "log"}


def split_number(tight: list[tuple[str, str]], mixed: bool) -> str | None:
    """The first pair of neighbours, with a comma and no space between them, that may be one number.

    [1,2,3] is three numbers and [n0,2*n1] two observables. But [0,001] and [X0+0,5*X1] were probably
    meant otherwise, and so was [0,5, 1,5], where the spacing is `mixed`.
    """
    for left, right in tight:
        if "." in right[:2]:  # the common case, quickly
            continue
        ending = re.search(r"(^|\*\*|[0-9.][eE][+-]|[-+*/( ])[0-9]+$", left[-100:])
        if not ending or not re.match(r"[0-9]+(?![.0-9])", right) or len(ending[1]) > 1:
            continue  # the digits are a mode's index, a power or an exponent
        whole_value = re.fullmatch(f"{_REAL}|{_PI_MULTIPLE}", _plain(left[:100]))
        if whole_value and ending[1] == "/":
            continue  # as in [pi/2,1]
        if mixed or re.match("0[0-9]", right) or not whole_value:
            return f"{left[-60:]},{right[:60]}"
    return None


def _number(word: str) -> complex:
    try:
        value = _simple_number(word)
        value = _arithmetic(word) if value is None else value
    except ZeroDivisionError:
        raise ValueError("it divides by zero") from None
    except OverflowError:
        value = math.inf
    if not cmath.isfinite(value):
        raise ValueError("it is too large")
    return value


def _simple_number(word: str) -> complex | None:
    """These have spellings that Python's grammar lacks, such as 010, 2pi and 1 + 2 i."""
    if re.fullmatch(_REAL, word):
        return complex(float(word))
    if match := re.fullmatch(_PI_MULTIPLE, word):
        return complex(float(match[1] + (match[2] or "1")) * math.pi / float(match[3] or 1))
    if match := re.fullmatch(_COMPLEX, word):
        return complex(float(match[1] or 0), float(match[2] + (match[3] or "1")))
    return None


def _arithmetic(word: str) -> complex:
    allowed = f"arithmetic takes numbers, pi, + - * / ^, brackets and {', '.join(_FUNCTIONS)}"
    if not re.fullmatch(COMPLEX_TEXT, word):
        raise ValueError(allowed)
    if re.search(r"[0-9ij)] +[+-]\S", word):
        raise ValueError("is a comma missing? In a sum, put a space on both sides of the sign or on neither")
    if re.search(r"/ *[0-9.]+[ij]", word):
        raise ValueError("it has two readings; write 1j/2 or 1/(2j)")
    source = _UNWRITTEN_PRODUCT.sub("@", re.sub(r"(?<=[0-9.])i", "j", word)).replace("^", "**")
    try:
        return _value(ast.parse(source, mode="eval").body)
    except SyntaxError:
        raise ValueError(f"{allowed}; write each * out") from None


def _value(node: ast.expr) -> complex:
    match node:
        case ast.Constant(value=int() | float() | complex() as number):
            value = complex(number)
        case ast.Name(id=name) if name in _CONSTANTS:
            value = _CONSTANTS[name]
        case ast.UnaryOp(op=sign) if type(sign) in _OPERATORS:
            value = _OPERATORS[type(sign)](_value(node.operand))
        case ast.BinOp(op=ast.MatMult()) if _has_two_readings(node):
            raise ValueError("it has two readings; use brackets, and write each * out")
        case ast.BinOp(op=sign) if type(sign) in _OPERATORS:
            value = _OPERATORS[type(sign)](_value(node.left), _value(node.right))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
            value = _FUNCTIONS[name](_value(argument))
        case _:
            raise SyntaxError
    return value + 0j  # turns -0.0 into 0.0, which would put sqrt(-1) on the wrong side of its cut


def _has_two_readings(product: ast.BinOp) -> bool:
    """As 1/2pi and 2^2pi have, and (1/2)pi has not."""
    left = product.left
    if left.col_offset > product.col_offset:  # it stands in brackets
        return False
    while isinstance(left, ast.BinOp | ast.UnaryOp):
        if isinstance(left.op, ast.Div | ast.Pow):
            return True
        left = left.right if isinstance(left, ast.BinOp) else left.operand
    return False
