"""Evolution by QuTiP's SESolver and MESolver, with the leak past the cutoff sampled along the way."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from math import ceil
from typing import Any

import numpy as np
import qutip
from qutip.solver.integrator import IntegratorException

from csp._interface.ode import dim_floor
from csp._interface.solver import Equation, Lattice, Operator, Timeline, operators

from .ledger import Ledger, Precision, require_practical
from .space import Space, as_data, populations, row_sums

_STEPS_BETWEEN_SAMPLES = 10**7
_NODES = 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1])  # of Gauss quadrature on [0, 1]
_WEIGHTS = np.array([5, 8, 5]) / 18
_PANEL = 1.5  # how far sqrt(n) may move in one panel; a coherent state is about 1 wide


class Flow:
    """The coefficients may jump at the `stops`. A gate has no `timeline`. The state starts with `photons`."""

    def __init__(
        self,
        space: Space,
        equation: Equation,
        stops: Sequence[float],
        precision: Precision,
        mixed: bool,
        timeline: Timeline | None = None,
        photons: float = 0.0,
    ) -> None:
        self.space, self.equation, self.timeline = space, equation, timeline
        self.max_step = timeline.max_step if timeline else None
        self._signals_at = lru_cache(maxsize=4)(equation.signals)
        self._inside: Callable[[float], float] = lambda t: stops[0]
        self._time: float | None = None  # where the solver stands
        self._loss = (timeline.lattice if timeline else Lattice(equation)).loss.min()
        self._damping = self._loss * (space.cutoff if space.plain else 1)  # of a state at the cutoff

        self._parts = {k: space.inside(H) for k, H in equation.parts.items()}
        self._jumps = [
            (space.inside(operators.combined((rate**0.5, L)), False), k) for L, rate, k in equation.jumps
        ]
        self._leaks = _Leaks(space, equation)
        self._norms, self._speeds = self._sizes()
        steps = sum(self._steps(*panel) for stretch in pairwise(stops) for panel in self._pieces(*stretch))
        self.accuracy = precision.of_step(steps)
        floor = self.accuracy / space.size ** (1 if mixed else 0.5)  # QuTiP averages over the elements
        self.floor = dim_floor(timeline, photons, floor) if timeline else floor
        self.solver = self._solver(mixed)

    def advance(self, state: np.ndarray, start: float, end: float, ledger: Ledger) -> np.ndarray:
        """From one stop to the next."""
        pieces, ledger.lossy = self._pieces(start, end), bool(self.equation.jumps)
        if self.equation.varies or start != self._time:
            self.solver.start(self.space.qobj(state), start)
        for left, right in pieces:
            ledger.add_steps(
                self._steps(left, right), self.accuracy, self.floor, self._damping * (right - left)
            )
            panels = self._panel_count(left, right)
            width = (right - left) / panels
            for panel in range(panels):
                if self.timeline:
                    self.timeline.progress(left + panel * width)
                for node, share in zip(_NODES, _WEIGHTS, strict=True):
                    self._sample(left + (panel + node) * width, share * width, ledger)
        self._time = end
        return self._step(end).reshape(state.shape).copy()

    def _solver(self, mixed: bool) -> Any:
        options = {
            # Stability limits the step at a loose accuracy, and then the method with fewer stages wins.
            "method": "tsit5" if self.accuracy > 1e-9 else "vern7",
            "rtol": self.accuracy,
            "atol": self.floor,
            "nsteps": _STEPS_BETWEEN_SAMPLES,
            "max_step": self.max_step or 0,
            "normalize_output": False,
            "interpolate": not self.equation.varies,  # else it steps past a stop, and interpolates back
        }
        if not mixed:
            return qutip.SESolver(self._sum(self._parts), options=options)
        damped = self._sum(self._damped())
        jumps = [self._sum({signal: L}, power=0.5) for L, signal in self._jumps]
        # The matrix form is faster than the Liouvillian, and far smaller.
        solver = qutip.MESolver(damped, jumps, options=options | {"matrix_form": True})
        solver.rhs.H_nh = damped  # QuTiP's own drops what is small by the user's global settings
        return solver

    def _damped(self) -> dict[int, Any]:
        """H - i L^dag L/2 for each signal. An L that leaves the space is cut first, to keep the trace."""
        whole, cut = dict(self.equation.parts), []
        for (L, rate, signal), (matrix, _) in zip(self.equation.jumps, self._jumps, strict=True):
            whole.setdefault(signal, {})
            if _leaves(self.space, L):
                cut.append((signal, matrix.tocsr()))
            else:
                whole[signal] = operators.combined((1, whole[signal]), (-0.5j * rate, operators.decay(L)))
        parts = {signal: self.space.inside(H) for signal, H in whole.items()}
        for signal, matrix in cut:
            parts[signal] = (parts[signal] - 0.5j * matrix.conj().T @ matrix).asformat(parts[signal].format)
        return parts

    def _sum(self, parts: dict[int, Any], power: float = 1) -> qutip.QobjEvo:
        """Each matrix times its signal, to the power."""
        terms = []
        for signal, matrix in parts.items():
            stored = as_data(matrix)
            operator = qutip.Qobj(stored, dims=[list(self.space.shape)] * 2, copy=False, dtype=type(stored))
            terms.append([operator, self._coefficient(signal, power)] if signal else operator)
        return qutip.QobjEvo(terms, function_style="pythonic", compress=False, copy=False)

    def _signals(self, t: float) -> np.ndarray:
        return self._signals_at(self._inside(t))

    def _coefficient(self, signal: int, power: float) -> Callable[[float], float]:
        return lambda t: self._signals(t)[signal] ** power

    def _pieces(self, start: float, end: float) -> list[tuple[float, float]]:
        """Enter a stretch, and cut it so that three times in a piece tell how large H gets in it."""
        needed = (end - start) / self.max_step if self.max_step else 1
        require_practical(needed)
        if not (self.timeline and self.equation.varies):
            return [(start, end)]
        self._inside = self.timeline.inside(start, end)
        return list(pairwise(np.linspace(start, end, 1 + ceil(needed))))

    def _sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """For each signal: the norm of its terms, and the fastest that they change sqrt(n) of each mode."""
        count, root = len(self._signals(0)), np.sqrt(self.space.cutoff)
        norms, speeds = np.zeros(count), np.zeros((count, self.space.modes))
        sizes = []
        for signal, H in self.equation.parts.items():
            norms[signal] = row_sums(self._parts[signal]).max()
            sizes += [(signal, key, abs(x) * root ** operators.degree(key)) for key, x in H.items()]
        for L, rate, signal in self.equation.jumps:
            for key, x in L.items():
                size = rate * abs(x) ** 2 * self.space.cutoff ** operators.degree(key)
                norms[signal] += size
                sizes.append((signal, key, size))
        for signal, monomial, size in sizes:
            for mode, p, q in monomial:
                speeds[signal, mode] += size * abs(p - q) / (2 * root)
        return norms, speeds

    def _largest(self, start: float, end: float, sizes: np.ndarray) -> float:
        return max((abs(self._signals(t)) @ sizes).max() for t in (start, (start + end) / 2, end))

    def _steps(self, start: float, end: float) -> float:
        """About how many steps the integrator takes."""
        return 1 + self._largest(start, end, self._norms) * (end - start)

    def _panel_count(self, start: float, end: float) -> int:
        """Enough that the state cannot reach the cutoff and come back unseen."""
        return max(1, ceil(self._largest(start, end, self._speeds) * (end - start) / _PANEL))

    def _step(self, t: float) -> np.ndarray:
        try:
            return self.solver.step(t, copy=False).data.to_array()
        except IntegratorException as error:
            raise RuntimeError(f"QuTiP's integrator did not converge before t = {t:g}: {error}") from error

    def _sample(self, t: float, duration: float, ledger: Ledger) -> None:
        state, space = self._step(t), self.space
        filled = abs(populations(state.ravel() if state.shape[1] == 1 else state))
        coherent, rate, escaping = self._leaks.rates(state, self._signals(t))
        size, at_edge = float(np.linalg.norm(state)), filled[space.edge]
        ledger.leak.add(
            duration, coherent / size, float(np.linalg.norm(state[space.edge])) / size, self._loss
        )
        ledger.strays.add(duration, rate, np.sqrt(at_edge.sum()), filled @ space.photons, self._damping)
        ledger.add_escaped(duration * escaping)
        ledger.weights.note(cutoff_weight=space.cutoff_weight(at_edge))


class _Leaks:
    """The matrices M = (1 - P) O P by which H, and each jump L, leads out of the space."""

    def __init__(self, space: Space, equation: Equation) -> None:
        self.plain, self.signals = space.plain, list(equation.parts)
        self.of_H = space.leaks(list(equation.parts.values()))
        self.of_jumps: list[tuple] = [
            (rate, signal, *space.leaks([L, operators.decay(L)]))
            for L, rate, signal in equation.jumps
            if _leaves(space, L)
        ]

    def rates(self, state: np.ndarray, signals: np.ndarray) -> tuple[float, float, float]:
        """|M rho|, which takes no root of noise; sqrt(Tr M rho M^dag); and the weight that jumps out."""
        squares = _squares(list(zip(signals[self.signals], self.of_H, strict=True)), state)
        escaping = 0.0
        for rate, signal, L, decay in self.of_jumps:
            now = rate * signals[signal]
            squares += _squares([(now / 2, decay)], state)
            if self.plain:
                escaping += now * _squares([(1, L)], state)[1]
            else:
                squares += _squares([(now, L)], state)
        return np.sqrt(squares[0]), np.sqrt(squares[1]), escaping


def _leaves(space: Space, L: Operator) -> bool:
    """Whether L or L^dag L may lead out of the space."""
    return not space.plain or len(L) > 1 or any(p > q for _, p, q in next(iter(L)))


def _squares(parts: list[tuple[float, Any]], state: np.ndarray) -> np.ndarray:
    """|M rho|^2 and Tr M rho M^dag, for the weighted sum M. For a ket both are |M psi|^2."""
    image: Any = sum(weight * (M @ state) for weight, M in parts)
    square = np.vdot(image, image).real
    if state.shape[1] == 1:
        return np.array([square, square])
    traces = (
        w * (np.vdot(M, image) if isinstance(M, np.ndarray) else np.vdot(M.data, image[M.row, M.col]))
        for w, M in parts
    )
    return np.array([square, abs(sum(traces))])
