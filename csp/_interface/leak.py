"""What a cutoff costs, estimated from the state at its edge. None of this is a bound."""

from math import exp, expm1, sqrt

from csp._interface.estimates import Doubt

_COHERENT_SHARE = 0.1  # of what has leaked, that may meet the bulk of a lossless state again
_MARGIN = 3  # by which the state must have dimmed before its strays are taken to


class Leak:
    """With P the projector on the kept states, the state leaks at the rate l = |(1 - P) H psi|.

    The integral of l would bound the distance, but in a long run it is far too large, since most of what
    leaks is off resonance. With e the amplitude at the edge, the integral of 2 l e is about the most
    weight that can have crossed. A weight W costs sqrt(W) while it is coherent with the rest, and W once
    loss has ended that.
    """

    def __init__(self) -> None:
        self.leaked = self.crossed = self.amplitude = self._coherent = self._most_coherent = 0.0

    def add(self, duration: float, rate: float, amplitude: float, loss: float = 0.0) -> None:
        crossing = 2 * rate * amplitude * duration
        self.leaked += rate * duration
        self.crossed += crossing
        self.amplitude = max(self.amplitude, amplitude)
        self._coherent = self._coherent * exp(-loss * duration) + crossing
        self._most_coherent = max(self._most_coherent, self._coherent)

    def by_crossing(self) -> float:
        """The distance, where the rate is measured on the state."""
        return min(self.leaked, sqrt(self._most_coherent) + self.crossed)

    def by_edge(self) -> float:
        """The distance under loss, where the rate is only an upper limit."""
        return min(self.leaked, 2 * self.amplitude + self.crossed / 2)


class Strays:
    """The weight that should have crossed the cutoff, which sets the error of a value.

    The current past the cutoff is at most 2 l x, where x is the amplitude just outside. That is fed by l and
    damped by loss, and is less than the amplitude at the edge. What has crossed may have found another steady
    state out there, so it is never forgotten; it only fades when the whole state does.
    """

    def __init__(self) -> None:
        self.weight = self.edge = self.outside = self._most_photons = 0.0
        self.fading = 1.0  # of the photons of the strays

    def add(self, duration: float, rate: float, amplitude: float, photons: float, damping: float) -> None:
        """`damping` is the least rate at which a state just outside loses a photon."""
        decay = damping * duration / 2
        fed = rate * duration * (-expm1(-decay) / decay if decay else 1)
        self.outside = min(self.outside * exp(-decay) + fed, amplitude)
        self.edge = amplitude
        self.weight += 2 * rate * self.outside * duration
        self._most_photons = max(self._most_photons, photons)
        self.fading = min(1.0, _MARGIN * photons / self._most_photons) if self._most_photons else 1.0

    def doubt(self, known: float, leaked: float, noise: float, absolute: float, lossy: bool) -> Doubt:
        """With a `known` distance, the distance by the leak, and the integrator's two kinds of error."""
        distance = known if lossy else known + _COHERENT_SHARE * leaked + absolute
        return Doubt(distance, noise, self.weight, self.fading, absolute, self.outside, self.edge)
