"""Rough sizes of a model, for a first step, a first time to settle, and bright starts."""

import numpy as np

from csp._methods.dyads.course import Course
from csp._methods.dyads.ensemble import Start, as_rows, followed, random_bits
from csp._methods.dyads.tables import Drift, Noise, Polynomials
from csp._problems.lattice import Lattice
from csp._support.simd.packs import WIDTH

_TURN = 0.5  # radians of the fastest motion in one step. Runge-Kutta is stable up to 2.8
_SAMPLES = 200
_SETTLING, _RELAXING = 20.0, 6.0  # lifetimes of a photon
_BRIGHT, _RELAXED = 2, 3  # streams of random numbers


class Scales:
    """`linear`, `drive`, `pump` and `strengths` hold the largest size of those terms on each mode."""

    def __init__(self, lattice: Lattice, drift: Drift, noise: Noise, course: Course | None = None) -> None:
        sizes = abs(drift.controls)
        if course and course.timeline:
            times = np.union1d(course.stops, np.linspace(course.stops[0], course.stops[-1], _SAMPLES))
            signals = np.max([abs(lattice.equation.signals(t)) for t in times.tolist()], axis=0)
            np.add.at(sizes, drift.places, abs(drift.weights) * signals[drift.which])
        linear, self.drive, self.pump = sizes.reshape(3, -1)
        self.linear = linear + self.pump + abs(lattice.hopping).sum(axis=1) - abs(lattice.hopping.diagonal())
        self.lattice, self.drift, self.noise = lattice, drift, noise
        self.strengths, self.damping = noise.strengths, noise.damping

    def step(self, start: Start, duration: float = np.inf) -> float:
        """A guess. The run with twice the step tells if it was a good one."""
        lifetime = min(duration, 2 / self.damping if self.damping > 0 else np.inf, 1e100)
        strength, drive = self.strengths.max(), self.drive.max()
        driven = min(strength * (drive * lifetime) ** 2, 2 * np.cbrt(strength * drive**2))
        initial = strength * (abs(start.alpha) ** 2 + 5 * abs(start.N)).max()
        pumped = max(0.0, self.pump.max() - self.damping / 2) * (strength > 0)
        return _TURN / (self.linear.max() + 3 * (driven + initial + pumped + strength) + 1e-300)

    @property
    def settling(self) -> float:
        lattice = self.lattice
        rate = self.damping if self.damping > 0 else np.mean(lattice.loss + lattice.gain)
        return float(_SETTLING / rate)

    def bright_starts(self, seed: int, packs: range) -> np.ndarray:
        """Coherent states up to beyond the brightest branch, after their first swings in the classical limit.

        Each has one phase on all modes, since random ones would cancel in a lattice.
        """
        uniform = random_bits(seed, _BRIGHT, packs, 2 * WIDTH).reshape(-1, 2, WIDTH) / 2.0**64
        photons = self._most_photons()
        alpha = np.sqrt(photons * uniform[:, 0]) * np.exp(2j * np.pi * uniform[:, 1])
        states = as_rows(np.broadcast_to(alpha[:, None, None], (len(packs), self.lattice.modes, 2, WIDTH)))
        step = 2 * self.step(Start(np.sqrt([photons]), np.zeros(1), np.zeros(1)))
        stops = np.array([0, self.settling * _RELAXING / _SETTLING])
        moves = Course(stops, np.array([-1, 0]), np.zeros(0)).with_step(step).moves()
        keys = random_bits(seed, _RELAXED, packs)[:, 0].copy()
        followed(self.drift, self.noise._replace(quantum=False), moves, states, keys, Polynomials())
        return states

    def _most_photons(self) -> float:
        """Loss limits them, unless a pump or gain outweighs it; and so does the nonlinear shift."""
        strength, drive = self.strengths.max(), self.drive.max()
        margin = self.damping / 2 - self.pump.max()
        fed = self.lattice.gain.max() + self.pump.max()
        by_loss = (drive / margin) ** 2 + fed / margin if margin > 0 else np.inf
        by_shift = (self.linear.max() + np.cbrt(strength * drive**2)) / strength if strength else np.inf
        return float(np.nan_to_num(2 * min(by_loss, by_shift), posinf=100.0))
