"""QuTiP and dynamiqs on the everyday problems, each as well as its authors would run it.

The solver is timed with one expectation value for each observable and time. Building operators is not timed.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import qutip
from scipy.integrate import solve_ivp

from csp._interface.solver import Operator, operators, parse
from csp._problems.classical import ClassicalEquation
from workflow.measurements.everyday import Problem
from workflow.measurements.plain_models import PlainModel, polynomial

RTOL = 1e-3
_GRID = 201  # points on which a displaced frame's coefficients are given
_SMALL_MATRIX = 700  # a generator up to this size may be diagonalised


class Timed(NamedTuple):
    seconds: float
    values: np.ndarray | None  # by time and observable; None if the rival was stopped
    setting: str = ""


class Posed:
    """A problem in QuTiP's terms, on number states."""

    def __init__(self, problem: Problem, cutoffs: Sequence[int]) -> None:
        self.problem, self.plain = problem, PlainModel(problem.model, cutoffs)
        self.H, self.jumps, self.start = self.plain.H, self.plain.jumps, self.plain.state(problem.state)
        self.name, self.number = "x".join(map(str, self.plain.levels)), self.plain.operator("n0")
        for schedule in self.plain.equation.schedules:  # one real pulse, as a compiled coefficient
            ramp = qutip.coefficient(schedule.function.values, tlist=schedule.function.times, order=1)
            self.H = qutip.QobjEvo([self.H[0], [self.H[1][0], ramp]])

    def values(self, states: list[qutip.Qobj]) -> np.ndarray:
        return np.transpose([self.plain.values(text, states) for text in self.problem.observables])

    def run(self, options: dict[str, Any], limit: float = np.inf, count: int | None = None) -> Timed:
        """As `mesolve` or `sesolve` does, but stopped after `limit` seconds or at the first `count` times."""
        name, options = (
            f"{self.name} {options}",
            options | ({} if "diag" in options.values() else {"nsteps": 10**8}),
        )
        times, began = self.problem.times[:count], time.process_time()
        if self.jumps:
            solver = qutip.MESolver(self.H, self.jumps, options=options)
        else:
            solver = qutip.SESolver(self.H, options=options)
        solver.start(self.start, times[0])
        states = [self.start]
        for t in times[1:]:
            states.append(solver.step(t))
            if time.process_time() - began > limit:
                return Timed(limit, None, self.name)
        qutip.expect([self.number] * len(self.problem.observables), states)
        seconds = time.process_time() - began
        return Timed(seconds, None if count else self.values(states), name)


class Displaced(Posed):
    """In a frame that follows the classical equation. It takes constant models whose jumps are linear."""

    def __init__(self, problem: Problem, cutoffs: Sequence[int]) -> None:
        super().__init__(problem, cutoffs)
        equation, grid = self.plain.equation, np.linspace(0, problem.end, _GRID)
        rate, moves = ClassicalEquation(equation), np.array([not count for count in equation.levels])
        path = solve_ivp(rate, grid[[0, -1]], 0j * moves, t_eval=grid, rtol=1e-10, atol=1e-12).y.T
        self.centres = path[:: (_GRID - 1) // (len(problem.times) - 1)] * moves
        framed = [self._hamiltonian(alpha * moves, rate(0, alpha) * moves) for alpha in path]
        columns = {key: np.array([H.get(key, 0j) for H in framed]) for H in framed for key in H if key}
        varying = {key: x for key, x in columns.items() if abs(x - x[0]).max() > 1e-9}
        fixed = polynomial(self.plain.a, {key: x[0] for key, x in columns.items() if key not in varying})
        terms = [[polynomial(self.plain.a, {key: 1}), x] for key, x in varying.items()]
        self.H, self.name = qutip.QobjEvo([fixed, *terms], tlist=grid), f"displaced {self.name}"

    def _hamiltonian(self, alpha: np.ndarray, velocity: np.ndarray) -> Operator:
        equation = self.plain.equation
        pushes: list[tuple[complex, Operator]] = [
            (-1j * v, {((j, 1, 0),): 1}) for j, v in enumerate(velocity)
        ]
        for L, rate, _ in equation.jumps:
            pushes.append((0.5j * rate * np.conj(operators.displaced(L, alpha).get((), 0)), L))
        half = operators.combined(*pushes)
        moved = operators.displaced(equation.hamiltonian(), alpha)
        return operators.combined((1, moved), (1, half), (1, operators.adjoint(half)))

    def values(self, states: list[qutip.Qobj]) -> np.ndarray:
        words = [parse(text, len(self.plain.a)) for text in self.problem.observables]
        return np.array(
            [
                [
                    qutip.expect(polynomial(self.plain.a, operators.normal_ordered(w, alpha)), state)
                    for w in words
                ]
                for alpha, state in zip(self.centres, states, strict=True)
            ]
        )


def error_of(problem: Problem, values: np.ndarray | None, exact: np.ndarray) -> float:
    """The worst, relative to the largest size of each observable, or to each value of a g2."""
    if values is None:
        return np.inf
    each = np.array(["g2" in text for text in problem.observables])
    errors = abs(values - exact) / np.where(each, abs(exact), np.nanmax(abs(exact), axis=0))
    return float(errors[~np.isnan(exact)].max()) if np.isfinite(errors[~np.isnan(exact)]).all() else np.inf


def fastest(run: Callable[[], Timed]) -> Timed:
    """Of five runs, or of as many as fit in half a second."""
    runs = [run()]
    while len(runs) < 5 and sum(each.seconds for each in runs) < 0.5:
        runs.append(run())
    return min(runs, key=lambda each: each.seconds)


def tuned(posed: Posed, exact: np.ndarray, smallest: float, to_beat: float) -> Iterator[Timed]:
    """Each integrator and form, at the loosest tolerances that are accurate. `smallest` scales `atol`.

    On a long problem only the two that are quickest over its first tenth are run to the end.
    """
    size = posed.start.shape[0] ** (2 if posed.jumps else 1)
    forms = [{"matrix_form": False}, {"matrix_form": True}] if posed.jumps else [{}]
    choices = [
        {"method": name} | form for name, form in product(("tsit5", "vern7", "dop853", "adams"), forms)
    ]
    if to_beat > 0.5:
        trial = {"rtol": 1e-4, "atol": 1e-6 * smallest}
        choices = sorted(choices, key=lambda choice: posed.run(choice | trial, to_beat, count=3).seconds)[:2]
    if size <= _SMALL_MATRIX and isinstance(posed.H, qutip.Qobj):
        yield from _if_accurate(posed, exact, {"method": "diag"}, to_beat)
    for choice in choices:
        for rtol in (10.0**power for power in range(-2, -9, -1)):
            options = choice | {"rtol": rtol, "atol": rtol * smallest / 100}
            if (timed := posed.run(options, to_beat)).values is None:
                break
            if error_of(posed.problem, timed.values, exact) <= RTOL:
                yield timed if timed.seconds > 0.5 else fastest(lambda: posed.run(options))  # noqa: B023
                to_beat = min(to_beat, 1.5 * timed.seconds)
                break


def _if_accurate(posed: Posed, exact: np.ndarray, options: dict[str, Any], limit: float) -> Iterator[Timed]:
    timed = fastest(lambda: posed.run(options, limit))
    if error_of(posed.problem, timed.values, exact) <= RTOL:
        yield timed


def by_dynamiqs(posed: Posed, exact: np.ndarray, smallest: float) -> Timed | None:
    """Compiled, in double precision, at the loosest accurate tolerances. None if it is not installed."""
    try:
        import dynamiqs as dq
    except ImportError:
        return None
    dq.set_precision("double")
    problem, plain = posed.problem, posed.plain

    def sparse(operator: qutip.Qobj) -> Any:
        return dq.asqarray(operator.full(), layout=dq.dia)

    H = sparse(plain.H[0] if plain.equation.varies else plain.H)
    for schedule in plain.equation.schedules:
        from jax.numpy import interp

        pulse = schedule.function
        H = H + dq.modulated(lambda t, p=pulse: interp(t, p.times, p.values), sparse(plain.H[1][0]))
    given = [H, *[list(map(sparse, posed.jumps))] * bool(posed.jumps), dq.asqarray(posed.start.full())]

    def run(rtol: float) -> Timed:
        method = dq.method.Tsit5(rtol=rtol, atol=rtol * smallest / 100, max_steps=10**7)
        solve, began = dq.mesolve if posed.jumps else dq.sesolve, time.process_time()
        states = np.asarray(solve(*given, problem.times, method=method, progress_meter=False).states.to_jax())
        seconds = time.process_time() - began
        dims = [plain.levels] * 2 if posed.jumps else posed.start.dims
        return Timed(
            seconds, posed.values([qutip.Qobj(state, dims=dims) for state in states]), f"rtol {rtol:g}"
        )

    for rtol in 10.0 ** np.arange(-3, -9, -1):
        if error_of(problem, run(rtol).values, exact) <= RTOL:  # this call compiles
            return fastest(lambda: run(rtol))  # noqa: B023
    return None
