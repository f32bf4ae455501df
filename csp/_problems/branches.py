"""Where a steady state may lie: every solution of the classical equation that a wide search finds.

A basis that holds one branch of a bistability converges, to the wrong answer. So the first basis is built on
all of them, and on the unstable solutions too, since the paths between the branches lead through those.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from csp._problems.classical import ClassicalEquation
from csp._problems.equation import Equation

_STARTS = 48
_NEWTON_STEPS = 30
_BRIGHTEST = 1e6  # amplitude
_STEP = 1e-7  # of the finite differences, relative
_RADII = np.r_[np.geomspace(0.5, 100, 55), 1e3, 1e4]
_GHOSTS = (1.15, 1 / 1.15, 1.5, 1 / 1.5)  # factors of the drives
_SAME = 0.05  # solutions nearer than this are one


class Branches(NamedTuple):
    """A row of amplitudes for each solution, the dimmest first."""

    amplitudes: np.ndarray
    stable: np.ndarray
    rings: np.ndarray  # for each mode, the largest amplitude at which gain beats loss, or 0
    runaway: bool = False  # whether a lone mode gains at any amplitude that is large enough
    ghosts: int = 0  # how many of the last rows solve only a nearby model


class _Rate:
    """d alpha/dt. A qubit's variable is its response beta to a weak field, and it acts on the others with
    beta/(1 + 2 |beta|^2), as a driven and decaying qubit does."""

    def __init__(self, equation: Equation) -> None:
        self.classical = ClassicalEquation(equation)
        self.qubits = np.flatnonzero([levels == 2 for levels in equation.levels])
        if len(self.qubits):
            kicked = self.classical(0, _STEP * np.eye(equation.modes, equation.modes + 1, dtype=complex))
            self.own = (kicked.diagonal() - kicked[:, -1])[self.qubits, None] / _STEP

    def __call__(self, alpha: np.ndarray) -> np.ndarray:
        if not len(self.qubits):
            return self.classical(0, alpha)
        acting = self.saturated(alpha)
        rate = self.classical(0, acting)
        rate[self.qubits] += self.own * (alpha - acting)[self.qubits]
        return rate

    def saturated(self, alpha: np.ndarray) -> np.ndarray:
        acting = alpha.copy()
        acting[self.qubits] /= 1 + 2 * abs(alpha[self.qubits]) ** 2
        return acting

    def linearised(self, alpha: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each column: the rate and its Jacobian, in real and imaginary parts."""
        m, count = alpha.shape
        step = _STEP * (1 + abs(alpha).max(axis=0))
        kicks = np.hstack([np.zeros((m, 1)), np.eye(m), 1j * np.eye(m)])
        rates = self((alpha[:, None] + kicks[..., None] * step).reshape(m, -1)).reshape(m, -1, count)
        rates = np.concatenate([rates.real, rates.imag])
        return rates[:, 0].T, ((rates[:, 1:] - rates[:, :1]) / step).transpose(2, 0, 1)


def branches(equation: Equation) -> Branches:
    m = equation.modes
    if all(levels == 2 for levels in equation.levels):
        return Branches(np.zeros((1, m), complex), np.ones(1, bool), np.zeros(m))
    rate = _Rate(equation)
    with np.errstate(all="ignore"):
        found, rings = _distinct(_newton(rate, _starts(m))), _rings(rate, m)
    runaway = m == 1 and not equation.levels[0] and rings[0] == _RADII[-1]
    rings[rings == _RADII[-1]] = 0
    if not found.size:
        return Branches(np.zeros((1, m), complex), np.zeros(1, bool), rings, runaway)
    stable = np.linalg.eigvals(rate.linearised(found)[1]).real.max(axis=1) < 0
    return Branches(rate.saturated(found).T.copy(), stable, rings, runaway)


def with_ghosts(equation: Equation, found: Branches) -> Branches:
    """With the branches of a somewhat stronger or weaker drive too, if that is bistable.

    Just outside a bistability the flow is still slow where the lost branch was. The steady state has no
    weight there, but the slowest mode may.
    """
    drives = [sum(p - q for p, q in terms.powers) != 0 for terms in equation.terms]
    for factor in _GHOSTS if found.stable.sum() < 2 else ():
        terms = [
            t._replace(values=t.values * factor**drive)
            for t, drive in zip(equation.terms, drives, strict=True)
        ]
        near = branches(replace(equation, terms=tuple(terms)))
        if near.stable.sum() > 1:
            amplitudes = np.vstack([found.amplitudes, near.amplitudes])
            return found._replace(
                amplitudes=amplitudes, stable=np.r_[found.stable, near.stable], ghosts=len(near.stable)
            )
    return found


def _starts(modes: int) -> np.ndarray:
    """The vacuum, and then ever brighter: with all modes alike, or each on its own."""
    rng = np.random.default_rng(0)
    sizes = np.r_[0, np.geomspace(0.5, 100, _STARTS - 1)]
    shapes = np.exp(2j * np.pi * rng.random((modes, _STARTS)))
    shapes[:, ::3] = shapes[0, ::3]
    shapes[1:, 1::3] *= rng.random(shapes[1:, 1::3].shape) ** 2
    return rng.permuted(shapes, axis=0) * sizes


def _newton(rate: _Rate, alpha: np.ndarray) -> np.ndarray:
    """The columns that converge."""
    m, found = len(alpha), [alpha[:, :0]]
    for _ in range(_NEWTON_STEPS):
        rates, jacobians = rate.linearised(alpha)
        jacobians += 1e-14 * (abs(jacobians).max(axis=(1, 2), keepdims=True) + 1e-100) * np.eye(2 * m)
        try:
            step = np.linalg.solve(jacobians, -rates[..., None])[..., 0].T
        except np.linalg.LinAlgError:
            break
        step = step[:m] + 1j * step[m:]
        done = abs(step).max(axis=0) <= 1e-4 * (1e-2 + abs(alpha).max(axis=0))
        # A bright mode moves in its size and its phase, since the solutions of a Kerr mode lie near a circle.
        relative = step / alpha
        turned = alpha * np.exp(
            relative / np.maximum(1, abs(relative).max(axis=0, where=abs(alpha) > 1, initial=1))
        )
        alpha = np.where((abs(alpha) > 0.3) & (abs(relative) < 30), turned, alpha + step)
        found.append(alpha[:, done])
        alpha = alpha[:, ~done & (abs(alpha).max(axis=0) < _BRIGHTEST)]
        if not alpha.size:
            break
    return np.hstack(found)


def _distinct(alpha: np.ndarray) -> np.ndarray:
    alpha = alpha[:, np.argsort(np.linalg.norm(alpha, axis=0), kind="stable")]
    near = abs(alpha[:, :, None] - alpha[:, None]).max(axis=0, initial=0) < _SAME
    return alpha[:, ~np.triu(near, 1).any(axis=0)]


def _rings(rate: _Rate, modes: int) -> np.ndarray:
    """A laser's amplitude turns for ever, so it is no solution. Average each mode's growth over its phase."""
    phases = np.exp(2j * np.pi * (np.arange(17) + 0.3) / 17)
    circles, rings = np.outer(_RADII, phases), np.zeros(modes)
    for mode in set(range(modes)) - set(rate.qubits):
        alpha = np.zeros((modes, circles.size), complex)
        alpha[mode] = circles.ravel()
        growth = rate(alpha)[mode].reshape(circles.shape) / circles
        grows = growth.real.mean(axis=1) > 1e-12 * abs(growth).max(axis=1)
        rings[mode] = _RADII[grows].max(initial=0)
    return rings
