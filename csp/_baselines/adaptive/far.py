"""The classical fixed points of a model with loss. Weight that slowly escapes to a bright one stays there."""

from functools import lru_cache

import numpy as np

from csp._baselines.adaptive.assembly import set_coefficients, set_signals
from csp._baselines.adaptive.records import (
    NumberRows,
    Numbers,
    RealRows,
    Rules,
    Signals,
    allocating,
    compiled,
)
from csp._baselines.adaptive.rules import Tables
from csp._support.compiled import inlined

MOST_MODES = 8
_ITERATIONS, _STARTS_PER_MODE, _MOST_INSTANTS = 60, 8, 5
_FARTHEST = 300.0


def fixed_points(tables: Tables, signals: Signals) -> np.ndarray:
    """One row for each that Newton's method finds, with the signals held at a few of their values.

    The frame must move on every oscillator. The other modes are taken to have no mean field.
    """
    pieces = len(signals.powers)
    instants = (
        np.linspace(signals.edges[0], signals.edges[-1], _MOST_INSTANTS).tolist()
        if tables.signals > 2
        else [0.0]
    )
    if pieces > 1:  # and where they are strongest
        instants = [*instants, signals.edges[abs(signals.powers.sum(axis=2)).sum(axis=1).argmax() + 1]]
    z, found = np.zeros(2 * tables.modes + 2 * tables.signals, complex), []
    for t in instants:
        set_signals(signals, t, t - 1e-12 * abs(t), z)
        points = _starts(tables.modes, tables.moving).copy()
        found.append(points[: _solved(tables.rules, z, points)])
    return np.concatenate(found)


@lru_cache(maxsize=64)
def _starts(modes: int, moving: frozenset[int]) -> np.ndarray:
    """Bright ones: from outside, Newton's method falls towards the outermost solution."""
    rng, count = np.random.default_rng(0), _STARTS_PER_MODE * len(moving)
    radii = np.geomspace(3, _FARTHEST, count)[:, None] * rng.uniform(0.1, 1, (count, modes))
    return radii * np.exp(2j * np.pi * rng.random((count, modes))) * [j in moving for j in range(modes)]


@inlined
def _set_column(rules: Rules, coefficients: np.ndarray, system: np.ndarray, column: int) -> None:
    """In a coherent state, d alpha/dt is the coefficient of bdag in G."""
    for row in range(len(rules.frame)):
        rate = coefficients[rules.frame[row, 1]]
        system[2 * row, column], system[2 * row + 1, column] = rate.real, rate.imag


@compiled
def _eliminate(system: RealRows) -> None:
    """Gauss and Jordan. The solution takes the place of the last column."""
    size = len(system)
    for column in range(size):
        pivot = column
        for row in range(column, size):
            pivot = row if abs(system[row, column]) > abs(system[pivot, column]) else pivot
        divisor = system[pivot, column]
        for k in range(column, size + 1):
            system[pivot, k], system[column, k] = system[column, k], system[pivot, k] / divisor
        for row in range(size):
            factor = system[row, column] * (row != column)
            for k in range(column, size + 1):
                system[row, k] -= factor * system[column, k]


@allocating
def _solved(rules: Rules, z: Numbers, points: NumberRows) -> int:
    """The points that converge move to the first rows, and their number is returned."""
    size, count = 2 * len(rules.frame), 0
    coefficients, system = np.empty(len(rules.channels), np.complex128), np.empty((size, size + 1))
    for start in range(len(points)):
        alpha = points[start]
        for _ in range(_ITERATIONS):
            set_coefficients(rules, alpha, z, coefficients)
            _set_column(rules, coefficients, system, size)
            for column in range(size):
                mode = rules.frame[column // 2, 0]
                before, nudge = alpha[mode], 1e-7 * (1 + abs(alpha[mode].real) + abs(alpha[mode].imag))
                alpha[mode] += nudge * (1j if column % 2 else 1)
                set_coefficients(rules, alpha, z, coefficients)
                _set_column(rules, coefficients, system, column)
                alpha[mode] = before
                for row in range(size):
                    system[row, column] = (system[row, column] - system[row, size]) / nudge
            _eliminate(system)
            moved = 0.0
            for column in range(size):
                alpha[rules.frame[column // 2, 0]] -= system[column, size] * (1j if column % 2 else 1)
                moved += abs(system[column, size])
            if moved < 1e-3:
                for mode in range(len(alpha)):
                    points[count, mode] = alpha[mode]
                count += 1
            if not moved >= 1e-3:
                break
    return count
