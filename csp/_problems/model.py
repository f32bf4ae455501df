"""`Model`: any bosonic device, from its Hamiltonian and its jumps."""

import re
import reprlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np

from csp._problems import operators
from csp._problems.circuit import Circuit
from csp._problems.equation import Equation, Imbalance, Jump, not_hermitian, tables
from csp._problems.lattice import Lattice
from csp._problems.operators import MAX_MONOMIALS, Monomial, Operator
from csp._problems.parsing import parse
from csp._problems.pulses import Pulse, Schedule, Schedules
from csp._problems.trotter import trotter_circuit
from csp._problems.writing import written_out
from csp._support import checks as check
from csp._support.public import public

MAX_JUMP_DEGREE = 8  # half of that of a Hamiltonian's term
MAX_JUMP_TERMS = 1000
MAX_LEVELS = 10_000

_CLOSING = re.compile(r"\+\s*(h\s*\.?\s*c|c\s*\.\s*c)\s*\.?\s*$", re.IGNORECASE)


@public
class Model:
    """A Hamiltonian and jump operators, as polynomials in the operators of `modes` modes.

    `hamiltonian` maps an operator, written like an observable, to its coefficient: a number, a `Pulse` or a
    function of t. A closing `+ h.c.` adds the adjoint of coefficient times operator. `jumps` maps an operator
    L to its rate, for the jump sqrt(rate) L. `levels` is one value, or one for each mode: None for an
    oscillator, or the number of its levels, so that 2 makes a qubit.

        Model(2, {"a0^2*adag1 + h.c.": 1, "adag1 + h.c.": -4, "n0*n1": 0.05}, {"a1": 8, "a0": 0.01})

    Models add, and `print(model)` writes one out.
    """

    modes: int
    levels: Any
    _equation: Equation
    _recipe: tuple  # how to make it again; a pickle holds nothing else

    def __init__(
        self,
        modes: int,
        hamiltonian: Mapping[str, Any] | None = None,
        jumps: Mapping[str, Any] | None = None,
        levels: Any = None,
    ) -> None:
        modes = check.integer("modes", modes, 1, check.MAX_MODES)
        hamiltonian, jumps = _mapping("hamiltonian", hamiltonian), _mapping("jumps", jumps)
        equation = _Reader(checked_levels(levels, modes)).equation(hamiltonian, jumps)
        self._become(equation, (Model, (modes, hamiltonian, jumps, equation.levels)))

    def _become(self, equation: Equation, recipe: tuple) -> None:
        check.store(self, modes=equation.modes, levels=equation.levels, _equation=equation, _recipe=recipe)

    def trotter(self, time: float, steps: int, order: int = 1) -> Circuit:
        """Order 1: linear step, then Kerr gates, as in the paper. Order 2: half linear, Kerr, half linear.

        Loss joins the linear step. The pump, and the detuning of a pumped mode, join the Kerr gates.
        Time starts at 0, and each part takes a pulse at its own middle. No other term has a gate.
        """
        return trotter_circuit(self._lattice, time, steps, order)

    @cached_property
    def _lattice(self) -> Lattice:
        return Lattice(self._equation)

    def _rotating(self, frequency: float) -> "Model":
        turned = Model.__new__(Model)
        turned._become(self._equation.rotating(frequency), (Model._rotating, (self, frequency)))
        return turned

    def __add__(self, other: "Model") -> "Model":
        if not isinstance(other, Model):
            return NotImplemented
        if other.modes != self.modes:
            raise ValueError(f"a model of {self.modes} modes cannot be added to one of {other.modes}")
        total = Model.__new__(Model)
        total._become(self._equation + other._equation, (reduce, (add, self._summands + other._summands)))
        return total

    def __radd__(self, other: int) -> "Model":
        """So that `sum` works."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    @property
    def _summands(self) -> tuple["Model", ...]:
        maker, arguments = vars(self).get("_recipe", (None, ()))
        return arguments[1] if maker is reduce else (self,)

    def __reduce__(self) -> tuple:
        return self._recipe

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a model cannot be changed; make a new one with another {name}")

    def __repr__(self) -> str:
        if len(self._summands) > 1:
            return " + ".join(map(repr, self._summands))
        modes, hamiltonian, jumps, levels = self._recipe[1]
        return f"Model({modes}, {hamiltonian=}, {jumps=}{f', {levels=}' * any(levels)})"

    def __str__(self) -> str:
        return written_out(self._equation)


def checked_levels(levels: Any, modes: int) -> tuple[int | None, ...]:
    listed = list(levels) if isinstance(levels, list | tuple) or np.ndim(levels) else [levels] * modes
    if len(listed) != modes:
        raise ValueError(f"levels needs one value, or one for each of {modes} modes; got {len(listed)}")
    return tuple(None if n is None else check.integer("levels", n, 2, MAX_LEVELS) for n in listed)


def _mapping(name: str, given: Any) -> dict[str, Any]:
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        example = "{'n0': 1.0}" if name == "hamiltonian" else "{'a0': 0.1}"
        raise ValueError(f"{name} must map operators to numbers, as in {example}; got {reprlib.repr(given)}")
    if len(given) > MAX_MONOMIALS:
        raise ValueError(f"{name} has {len(given):,} terms, beyond the limit of {MAX_MONOMIALS:,}")
    return dict(given)


class _Reader:
    """Turns texts and their coefficients into an Equation."""

    def __init__(self, levels: tuple[int | None, ...]) -> None:
        self.levels, self.schedules, self.count = levels, Schedules(), 0
        self.climbing: dict[int, str] = {}
        self.texts: dict[Monomial, str] = {}  # a term that holds each monomial

    def equation(self, hamiltonian: dict[str, Any], jumps: dict[str, Any]) -> Equation:
        rows: dict[int, list] = defaultdict(list)
        for text, coefficient in hamiltonian.items():
            for signal, operator in self._term(text, coefficient):
                rows[signal] += operator.items()
        parts = {signal: operators.collected(found) for signal, found in rows.items()}
        imbalances = self._imbalances(parts)
        hermitian = {k: operators.combined((0.5, H), (0.5, operators.adjoint(H))) for k, H in parts.items()}
        made = [self._jump(text, rate) for text, rate in jumps.items()]
        used = tuple(jump for jump in made if jump.rate and jump.operator)
        schedules = tuple(self.schedules.listed)
        equation = Equation(self.levels, tables(hermitian), used, schedules, imbalances, self.climbing)
        if imbalances and all(isinstance(schedule.function, Pulse) for schedule in schedules):
            for t in np.concatenate([schedule.function.times for schedule in schedules]):
                equation.signals(t)  # which checks them
        return equation

    def _operator(self, text: str) -> tuple[Operator, bool]:
        """And whether the text closes with h.c."""
        if not isinstance(text, str):
            raise ValueError(f"an operator must be text such as 'adag0*a1', got {reprlib.repr(text)}")
        opening = _CLOSING.sub("", text) if _CLOSING.search(text[-40:]) else text
        if re.search(r"\bh\.c\b", opening, re.IGNORECASE):
            raise ValueError(f"the term {text[:60]!r}: '+ h.c.' can only stand once, at the very end")
        words = parse(opening, len(self.levels), "the term")
        self.climbing |= dict.fromkeys(operators.climbing_modes(words), text)
        try:
            operator = operators.normal_ordered(words)
        except ValueError as error:
            raise ValueError(f"the term {text[:60]!r}: {error}") from None
        self.count += len(operator)
        if self.count > MAX_MONOMIALS:
            raise ValueError(f"in normal order the model has more terms than the limit of {MAX_MONOMIALS:,}")
        return operator, opening != text

    def _term(self, text: str, coefficient: Any) -> Iterator[tuple[int, Operator]]:
        """What the term adds to the operator of each signal."""
        operator, closed = self._operator(text)
        name = f"the coefficient of {text[:60]!r}"
        if callable(coefficient):
            schedule = Schedule(name, coefficient)
            signal = self.schedules.signal(schedule)
            weights = {signal: 1 + 0j, signal + 1: 1j} if schedule.is_complex else {signal: 1 + 0j}
        else:
            weights = {0: complex(check.array(name, coefficient, 0))}
        for signal, weight in weights.items():
            own = operators.combined((weight, operator))
            yield signal, own
            if closed:
                yield signal, operators.adjoint(own)
            else:
                self.texts |= dict.fromkeys(own, text)

    def _imbalances(self, parts: dict[int, Operator]) -> tuple[Imbalance, ...]:
        """Refuse what is never Hermitian, and return what has to be checked at each time."""
        found: dict[Monomial, dict[int, complex]] = defaultdict(dict)
        for signal, H in parts.items():
            for monomial, excess in operators.combined((1, H), (-1, operators.adjoint(H))).items():
                if monomial in self.texts and abs(excess) > 1e-10 * abs(H.get(monomial, 0)):
                    found[monomial][signal] = excess
        for monomial, weights in found.items():
            matched = any(operators.mirrored(monomial) in H for H in parts.values())
            if not matched or not any(weights):  # no signal but the constant one
                raise ValueError(not_hermitian(self.texts[monomial]))
        return tuple(Imbalance(self.texts[monomial], weights) for monomial, weights in found.items())

    def _jump(self, text: str, rate: Any) -> Jump:
        operator, closed = self._operator(text)
        if closed:
            operator = operators.combined((1, operator), (1, operators.adjoint(operator)))
        if (highest := max(map(operators.degree, operator), default=0)) > MAX_JUMP_DEGREE:
            raise ValueError(
                f"the jump {text[:60]!r} has degree {highest}, beyond the limit of {MAX_JUMP_DEGREE}"
            )
        if len(operator) > MAX_JUMP_TERMS:
            raise ValueError(f"the jump {text[:60]!r} has more terms than the limit of {MAX_JUMP_TERMS:,}")
        name = f"the rate of {text[:60]!r}"
        if callable(rate):
            return Jump(operator, 1.0, self.schedules.signal(Schedule(name, rate, "rate")))
        return Jump(operator, float(check.rates(name, rate, 0)))
