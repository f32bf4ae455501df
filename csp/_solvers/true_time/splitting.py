"""Split a timeline into a circuit of linear parts A and on-site layers B.

A step of length h is A(x h) B(h/2) A((1 - 2x) h) B(h/2) A(x h). No part runs backwards, so loss is allowed.
It is of second order, with a small constant: at x = 1/2 - sqrt(3)/6 the layers sit at Gauss's nodes, and
the error of first order in B is of fourth order in h. At x = 1/6, Simpson's rule does the same for a weak A.
A stretch so short that one layer will do takes A(h/2) B(h) A(h/2).
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from csp._problems.circuit import Circuit
from csp._problems.gates import Gate, Rotate
from csp._problems.lattice import Controls
from csp._problems.timeline import Timeline
from csp._problems.trotter import linear_gate, on_site_gates
from csp._solvers.true_time.pace import at_rest, pace, require_few
from csp._states.mixtures import State
from csp._support import memory

_GAUSS, _SIMPSON = 0.5 - 3**0.5 / 6, 1 / 6
_RADIANS_PER_LAYER = 0.47  # at a tolerance of 1e-2 and a mismatch of 1
_MOST_RADIANS_PER_LAYER = 0.9  # beyond it, two choices of step could agree and both be wrong


class Splitting:
    """With `shifted`, the mean-field rotation U (n + 1/2) of each unpumped mode moves from B to A.

    B then only squeezes, which makes the error of a step several times smaller.
    """

    def __init__(self, timeline: Timeline, state: State, shifted: bool) -> None:
        # A solver that is not `shifted` may pay for each radian, so it gets a shared frequency as rotations.
        self.frequency = 0.0 if shifted else timeline.shared_frequency
        self.timeline, self.shifted = timeline.rotating() if self.frequency else timeline, shifted
        self.lattice, self.stops = self.timeline.lattice, timeline.stops()
        self.exact = not (self.lattice.U.any() or self.lattice.pumped.any() or self.lattice.varies)
        self.pace = at_rest(timeline) if self.exact else pace(timeline, state, shifted)
        linear, on_site = (self.pace.linear**2).sum(), (self.pace.on_site**2).sum()
        self._outer = _SIMPSON + (_GAUSS - _SIMPSON) * (linear + 1e-100) / (linear + on_site + 1e-100)

    def wanted_layers(self, tolerance: float) -> np.ndarray:
        """A first guess at the layers that each stretch between stops needs, to meet `tolerance`."""
        if self.exact:
            return np.zeros(len(self.stops) - 1)
        radians = _RADIANS_PER_LAYER * (tolerance / 1e-2 / (self.pace.mismatch + 1e-3)) ** (1 / 3)
        layers = self.pace.phases(self.stops) / min(radians, _MOST_RADIANS_PER_LAYER)
        return np.maximum(layers, 2 * np.diff(self.stops) / (self.timeline.max_step or np.inf))

    def circuit(self, layers: np.ndarray) -> tuple[Circuit, set[int]]:
        """With 1 or an even number of layers in each stretch. Also the steps that end at an output time."""
        require_few(layers.sum())
        steps, times, ends = [self.timeline.preparation], [self.stops[0]] * 2, [1]
        made: dict[tuple, tuple[Gate, ...]] = {}
        photons = self.pace.photons[0]
        for (first, last), count in zip(pairwise(self.stops), layers.tolist(), strict=True):
            for start, end in pairwise(np.linspace(first, last, max(count // 2, 1) + 1).tolist()):
                now = self.pace.photons_at((start + end) / 2)
                if self.shifted and (abs(now - photons) > 0.03 * np.sqrt(1 + now)).any():
                    photons, made = now, {}  # a shift that is nearly right keeps its gates
                key = (start if self.lattice.varies else 0, f"{end - start:.12g}", count == 1)
                if key not in made:
                    made[key] = tuple(self._step(start, end - start, count == 1, photons))
                    self._require_room(len(steps), layers)
                steps.append(made[key])
                times.append(end)
            if angle := self.frequency * (last - first):
                steps[-1] += tuple(Rotate(-angle, mode) for mode in range(self.lattice.modes))
            ends.append(len(steps))
        outputs = np.array(ends)[np.isin(self.stops, self.timeline.times)]
        return Circuit._from_steps(self.lattice.modes, steps, times), set(outputs.tolist())

    def _require_room(self, done: int, layers: np.ndarray) -> None:
        if self.lattice.varies and done == 1:
            size = 100 * float(layers.sum()) * self.lattice.modes**2
            memory.require(
                size, f"{layers.sum()} pulsed steps", "ask for a larger tolerance or a shorter time"
            )

    def _step(self, start: float, h: float, single: bool, photons: np.ndarray) -> Iterator[Gate]:
        shift = np.where(self.lattice.pumped, 0, self.lattice.U * (photons + 0.5)) * self.shifted
        nodes = [0, 0.5, 1] if single else [0, self._outer, 1 - self._outer, 1]
        parts = [(start + a * h, (b - a) * h) for a, b in pairwise(nodes)]
        first = self._linear(*parts[0], shift)
        yield from first
        for part in parts[1:]:
            yield from on_site_gates(
                self.lattice, self.lattice.controls(part[0]), h / (len(parts) - 1), shift
            )
            repeats_first = part is parts[-1] and not self.lattice.varies
            yield from first if repeats_first else self._linear(*part, shift)

    def _linear(self, start: float, dt: float, shift: np.ndarray) -> list[Gate]:
        """Where the coefficients vary, two constant halves that are right to fourth order.

        Their coefficients lie on the line through the two Gauss nodes, at 1/6 and 5/6 of the way.
        """
        early, late = (self.lattice.controls(start + node * dt) for node in (_GAUSS, 1 - _GAUSS))
        if not self.lattice.varies or all(map(np.array_equal, early, late)):
            return [linear_gate(self.lattice, early, dt, shift)]
        beyond = (_GAUSS - 1 / 6) / (1 - 2 * _GAUSS)
        halves = [
            Controls(*(own + beyond * (own - other) for own, other in zip(near, far, strict=True)))
            for near, far in ((early, late), (late, early))
        ]
        return [linear_gate(self.lattice, controls, dt / 2, shift) for controls in halves]
