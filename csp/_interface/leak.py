"""What a cutoff costs, estimated from the state at its edge. None of this is a bound."""

from math import exp, sqrt


class Leak:
    """With P the projector on the kept states, the state leaks at the rate l = |(1 - P) H psi|.

    The integral of l would bound the distance, but in a long run it is far too large, since most of what
    leaks is off resonance. With e the amplitude at the edge, the integral of 2 l e is about the weight that
    should have crossed. A weight W costs sqrt(W) while it is coherent with the rest, and W once loss has
    ended that.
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
