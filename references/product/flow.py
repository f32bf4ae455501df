"""Evolution by QuTiP's SESolver and MESolver, with the leak past the cutoff sampled along the way."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import pairwise
from math import ceil
from typing import Any

import numpy as np
import qutip
from qutip import data
from qutip.solver.integrator import IntegratorException

from .ledger import Ledger, Precision, require_practical
from .space import Space, populations, row_sums
from .terms import Control, Terms

_STEPS_BETWEEN_SAMPLES = 10**7
_NODES = 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1])  # of Gauss quadrature on [0, 1]
_WEIGHTS = np.array([5, 8, 5]) / 18
_PANEL = 1.5  # how far sqrt(n) may move in one panel; a coherent state is about 1 wide


class Flow:
    """The terms at a time t are `terms_at(t)`; only `controls` change. They may jump at the `stops`."""

    def __init__(
        self,
        space: Space,
        terms_at: Callable[[float], Terms],
        stops: Sequence[float],
        precision: Precision,
        mixed: bool,
        controls: Sequence[Control] = (),
        max_step: float | None = None,
    ) -> None:
        self.space, self.controls, self.max_step = space, controls, max_step
        self._terms_at = lru_cache(maxsize=1)(terms_at)
        self._stretch = stops[0], stops[1]
        self._time: float | None = None  # where the solver stands

        first = self._terms(stops[0])
        self.loss, constant = first.loss, first
        for control in controls:
            constant = constant.plus(control.terms, -control.value(first))
        self.parts = [space.hamiltonian(terms) for terms in (constant, *(c.terms for c in controls))]
        self.norms = np.array([row_sums(part.inside).max() for part in self.parts])
        self.jumps, self.lost_by_jumps = _jumps(space, self.loss)

        steps = sum(self._steps(*panel) for stretch in pairwise(stops) for panel in self._pieces(*stretch))
        self.accuracy = precision.of_step(steps)
        self.solver = self._solver(mixed)

    def advance(
        self,
        state: np.ndarray,
        start: float,
        end: float,
        ledger: Ledger,
        progress: Callable[[float], None] = lambda t: None,
    ) -> np.ndarray:
        """From one stop to the next."""
        pieces = self._pieces(start, end)
        if self.controls or start != self._time:
            self.solver.start(self.space.qobj(state), start)
        for left, right in pieces:
            ledger.add(self.accuracy * self._steps(left, right))
            panels = self._panel_count(left, right)
            width = (right - left) / panels
            for panel in range(panels):
                progress(left + panel * width)
                for node, share in zip(_NODES, _WEIGHTS, strict=True):
                    self._sample(left + (panel + node) * width, share * width, ledger)
        self._time = end
        return self._step(end).to_array().reshape(state.shape)

    def _solver(self, mixed: bool) -> Any:
        def operator(matrix: Any) -> qutip.Qobj:
            return qutip.Qobj(matrix, dims=[list(self.space.shape)] * 2, copy=False)

        constant, *varying = (operator(part.inside) for part in self.parts)
        values = [partial(self._value, control) for control in self.controls]
        H = qutip.QobjEvo(
            [constant, *map(list, zip(varying, values, strict=True))], function_style="pythonic"
        )
        options = {
            # Stability limits the step at a loose accuracy, and then the method with fewer stages wins.
            "method": "tsit5" if self.accuracy > 1e-9 else "vern7",
            "rtol": self.accuracy,
            "atol": self.accuracy / self.space.size ** (1 if mixed else 0.5),  # QuTiP averages over elements
            "nsteps": _STEPS_BETWEEN_SAMPLES,
            "max_step": self.max_step or 0,
            "normalize_output": False,
        }
        if not mixed:
            return qutip.SESolver(H, options=options)
        # The matrix form is faster than the Liouvillian, and far smaller.
        return qutip.MESolver(H, list(map(operator, self.jumps)), options=options | {"matrix_form": True})

    def _terms(self, t: float) -> Terms:
        """Taken strictly inside the present stretch: the integrator looks beyond its end."""
        start, end = self._stretch
        return self._terms_at(min(max(t, np.nextafter(start, end)), np.nextafter(end, start)))

    def _value(self, control: Control, t: float) -> float:
        return control.value(self._terms(t))

    def _weights(self, t: float) -> np.ndarray:
        """Of each of `parts` in H(t)."""
        return np.array([1, *(self._value(control, t) for control in self.controls)])

    def _pieces(self, start: float, end: float) -> list[tuple[float, float]]:
        """Enter a stretch, and cut it so that three times in a piece tell how large H gets in it."""
        self._stretch = start, end
        needed = (end - start) / self.max_step if self.max_step else 1
        require_practical(needed)
        return list(pairwise(np.linspace(start, end, 1 + (ceil(needed) if self.controls else 1))))

    def _steps(self, start: float, end: float) -> float:
        """About how many steps the integrator takes."""
        energy = max(abs(self._weights(t)) @ self.norms for t in (start, (start + end) / 2, end))
        return 1 + (energy + self.loss.sum() * self.space.cutoff) * (end - start)

    def _panel_count(self, start: float, end: float) -> int:
        """Enough that the state cannot reach the cutoff and come back unseen."""
        speed = max(_speed(self._terms(t), self.space.cutoff) for t in (start, (start + end) / 2, end))
        return max(1, ceil(speed * (end - start) / _PANEL))

    def _step(self, t: float) -> Any:
        try:
            return self.solver.step(t, copy=False).data
        except IntegratorException as error:
            raise RuntimeError(f"QuTiP's integrator did not converge before t = {t:g}: {error}") from error

    def _sample(self, t: float, duration: float, ledger: Ledger) -> None:
        state = self._step(t)
        blocks: dict[tuple[int, ...], Any] = {}
        for weight, part in zip(self._weights(t), self.parts, strict=True):
            for name, leak in part.leak.items():
                blocks[name] = blocks.get(name, 0) + weight * data.matmul(leak, state).as_ndarray()
        leaks = [*blocks.values(), *(data.matmul(lost, state).as_ndarray() for lost in self.lost_by_jumps)]

        # |M rho|/|rho| in the Frobenius norm is |M psi| for a pure state, and takes no root of noise.
        array = state.as_ndarray()
        size = np.linalg.norm(array)
        leak = np.linalg.norm([np.linalg.norm(block) for block in leaks]) / size
        edge = np.linalg.norm(array[self.space.edge]) / size
        ledger.sample(duration, float(leak), float(edge), self.loss.min())
        filled = populations(array.ravel() if array.shape[1] == 1 else array)
        ledger.weights.note(cutoff_weight=self.space.cutoff_weight(filled[self.space.edge]))


def _jumps(space: Space, loss: np.ndarray) -> tuple[list[Any], list[Any]]:
    """The jump operators, and the rates at which they leave the space, which number states never do."""
    jumps, lost = [], []
    for mode in np.flatnonzero(loss).tolist():
        site, rate = space.sites[mode], loss[mode]
        jumps.append(space.operator({mode: site.combination(a=np.sqrt(rate)).inside}))
        if site.vectors is not None:
            parts = site.combination(a=rate), site.combination(n=rate / 2)
            lost += [space.operator({mode: part.outside}) for part in parts]
    return jumps, lost


def _speed(terms: Terms, cutoff: int) -> float:
    """The fastest that sqrt(n) of one mode can change. Detuning and Kerr terms leave it alone."""
    couplings = abs(terms.K - np.diag(terms.K.diagonal())) + abs(terms.pairing)
    return float((abs(terms.eta) + np.sqrt(cutoff) * (couplings.sum(axis=1) + terms.loss / 2)).max())
