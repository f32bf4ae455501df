"""Gates: checked, immutable records. Conventions: X = (a + a^dag)/sqrt 2, modes count from 0."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from csp._problems.maps import MAX_SQUEEZING, TOO_SQUEEZED, GaussianMap, LinearMap, quadratic_flow
from csp._support import checks as check
from csp._support.public import public


class Gate:
    """Base of all gates."""

    def _check_fits(self, modes: int) -> None:
        for mode in getattr(self, "modes", None) or [getattr(self, "mode", 0)]:
            check.mode_index(mode, modes)

    @cached_property
    def _map(self) -> LinearMap | GaussianMap:
        return self._build_map()

    def _build_map(self) -> LinearMap | GaussianMap:
        raise NotImplementedError

    @property
    def _squeezes(self) -> bool:
        return False

    @property
    def _loses(self) -> bool:
        return False


@public
@dataclass(frozen=True)
class Kerr(Gate):
    """exp(+i kappa n^2) on one mode."""

    kappa: float
    mode: int = 0

    def __post_init__(self) -> None:
        check.store(self, kappa=check.real("kappa", self.kappa), mode=check.integer("mode", self.mode))
        if abs(self.kappa) > 1e6:
            raise ValueError(f"kappa must be within 1e6 of zero (its period is 2 pi), got {self.kappa}")


@public
@dataclass(frozen=True, eq=False)
class DPLO(Gate):
    """Displaced passive linear optics, exp(-it(a^dag K a + eta.a^dag + eta*.a)); K may be singular."""

    K: Any
    eta: Any = 0.0
    t: float = 1.0

    def __post_init__(self) -> None:
        _check_hamiltonian(self)

    def _check_fits(self, modes: int) -> None:
        _check_size("K", self.K, modes)

    def _build_map(self) -> LinearMap:
        omega, V = np.linalg.eigh(self.K)
        x, e = omega * self.t, V.conj().T @ self.eta * self.t
        gamma = V @ (-1j * np.exp(-0.5j * x) * np.sinc(x / (2 * np.pi)) * e)  # (exp(-ix) - 1)/x
        chi = abs(e) ** 2 @ _sine_remainder(x)
        return LinearMap(slice(None), (V * np.exp(-1j * x)) @ V.conj().T, gamma, chi, 2 + 2 * abs(x).max())


def _sine_remainder(x: np.ndarray) -> np.ndarray:
    """(x - sin x)/x^2, by its series where the difference would cancel."""
    small = abs(x) < 1
    near, far = np.where(small, x, 0), np.where(small, 1, x)
    series = np.ones_like(x)
    for n in range(19, 3, -2):
        series = 1 - series * near**2 / (n * (n - 1))
    return np.where(small, series * near / 6, (far - np.sin(far)) / far**2)


@public
@dataclass(frozen=True)
class Displace(Gate):
    """exp(alpha a^dag - alpha* a) on one mode."""

    alpha: complex
    mode: int = 0

    def __post_init__(self) -> None:
        alpha = complex(check.array("alpha", self.alpha, 0))
        check.store(self, alpha=alpha, mode=check.integer("mode", self.mode))

    def _build_map(self) -> LinearMap:
        return LinearMap([self.mode], np.eye(1), np.array([self.alpha]))


@public
@dataclass(frozen=True)
class Rotate(Gate):
    """exp(+i theta n) on one mode."""

    theta: float
    mode: int = 0

    def __post_init__(self) -> None:
        check.store(self, theta=check.real("theta", self.theta), mode=check.integer("mode", self.mode))

    def _build_map(self) -> LinearMap:
        return LinearMap([self.mode], np.array([[np.exp(1j * self.theta)]]), np.zeros(1))


@public
@dataclass(frozen=True)
class Loss(Gate):
    """Each photon of one mode survives with probability `transmission`: alpha -> sqrt(transmission) alpha."""

    transmission: float
    mode: int = 0

    def __post_init__(self) -> None:
        transmission = check.real("transmission", self.transmission)
        if not 0 <= transmission <= 1:
            raise ValueError(f"transmission must be between 0 and 1, got {self.transmission}")
        check.store(self, transmission=transmission, mode=check.integer("mode", self.mode))

    @property
    def _loses(self) -> bool:
        return True

    def _build_map(self) -> LinearMap:
        return LinearMap([self.mode], np.array([[self.transmission**0.5]]), np.zeros(1))


@public
@dataclass(frozen=True)
class BeamSplitter(Gate):
    """alpha_j -> alpha_j cos(theta) - alpha_k exp(-i phi) sin(theta) on modes (j, k); 50:50 at pi/4."""

    theta: float
    phi: float = 0.0
    modes: tuple[int, int] = (0, 1)

    def __post_init__(self) -> None:
        theta, phi = check.real("theta", self.theta), check.real("phi", self.phi)
        check.store(self, theta=theta, phi=phi, modes=_pair(self.modes))

    def _build_map(self) -> LinearMap:
        cos, sin = np.cos(self.theta), np.exp(1j * self.phi) * np.sin(self.theta)
        return LinearMap(list(self.modes), np.array([[cos, -sin.conjugate()], [sin, cos]]), np.zeros(2))


@public
@dataclass(frozen=True)
class Swap(Gate):
    """Exchange two modes."""

    modes: tuple[int, int] = (0, 1)

    def __post_init__(self) -> None:
        check.store(self, modes=_pair(self.modes))

    def _build_map(self) -> LinearMap:
        return LinearMap(list(self.modes), np.eye(2)[::-1], np.zeros(2))


@public
@dataclass(frozen=True, eq=False)
class Interferometer(Gate):
    """alpha -> unitary @ alpha on all modes.

    A matrix that is unitary to 1e-8, or to the rounding of its own type, is replaced by the nearest unitary.
    """

    unitary: Any

    def __post_init__(self) -> None:
        left, values, right = np.linalg.svd(check.square("unitary", self.unitary))
        allowed = max(1e-8, 10 * np.sqrt(len(values)) * check.precision(self.unitary))
        if (gap := abs(values - 1).max()) > allowed:
            cause = "; its entries lack precision, so give more digits" * bool(gap < 1e-2)
            raise ValueError(f"unitary is not unitary: a singular value differs from 1 by {gap:.2g}{cause}")
        check.store(self, unitary=check.array("unitary", left @ right))

    def _check_fits(self, modes: int) -> None:
        _check_size("unitary", self.unitary, modes)

    def _build_map(self) -> LinearMap:
        return LinearMap(slice(None), self.unitary, np.zeros(len(self.unitary)), slack=4)


@public
@dataclass(frozen=True, eq=False)
class Gaussian(Gate):
    """The DPLO Hamiltonian plus (a^dag.pairing.a^dag + h.c.)/2, for a time t."""

    K: Any
    pairing: Any
    eta: Any = 0.0
    t: float = 1.0

    def __post_init__(self) -> None:
        _check_hamiltonian(self)
        check.store(self, pairing=check.symmetric("pairing", self.pairing, conjugate=False))
        _check_size("pairing", self.pairing, len(self.K))

    def _check_fits(self, modes: int) -> None:
        _check_size("K", self.K, modes)

    @property
    def _squeezes(self) -> bool:
        return bool(self.t and self.pairing.any())

    def _build_map(self) -> LinearMap | GaussianMap:
        if not self._squeezes:
            return DPLO(self.K, self.eta, self.t)._map
        return quadratic_flow(self.K * self.t, self.pairing * self.t, self.eta * self.t)


@public
@dataclass(frozen=True)
class Squeeze(Gate):
    """exp((z* a^2 - z a^dag^2)/2), z = r exp(i phi)."""

    r: float
    phi: float = 0.0
    mode: int = 0

    def __post_init__(self) -> None:
        _check_squeezing(self)
        check.store(self, mode=check.integer("mode", self.mode))

    @property
    def _squeezes(self) -> bool:
        return self.r != 0

    def _build_map(self) -> LinearMap | GaussianMap:
        return _squeezer(self, [self.mode], -np.eye(1))


@public
@dataclass(frozen=True)
class TwoModeSqueeze(Gate):
    """exp(z a_j^dag a_k^dag - z* a_j a_k), z = r exp(i phi), on modes (j, k)."""

    r: float
    phi: float = 0.0
    modes: tuple[int, int] = (0, 1)

    def __post_init__(self) -> None:
        _check_squeezing(self)
        check.store(self, modes=_pair(self.modes))

    @property
    def _squeezes(self) -> bool:
        return self.r != 0

    def _build_map(self) -> LinearMap | GaussianMap:
        return _squeezer(self, list(self.modes), np.eye(2)[::-1])


def _squeezer(gate: Squeeze | TwoModeSqueeze, modes: list[int], pairs: np.ndarray) -> LinearMap | GaussianMap:
    identity, zero = np.eye(len(modes)), np.zeros(len(modes))
    if gate.r == 0:
        return LinearMap(modes, identity, zero)
    return GaussianMap(
        modes, np.cosh(gate.r) * identity, np.exp(1j * gate.phi) * np.sinh(gate.r) * pairs, zero
    )


def _check_squeezing(gate: Squeeze | TwoModeSqueeze) -> None:
    check.store(gate, r=check.real("r", gate.r), phi=check.real("phi", gate.phi))
    if abs(gate.r) > MAX_SQUEEZING:
        raise ValueError(f"r is {gate.r}: {TOO_SQUEEZED}")


def _check_hamiltonian(gate: DPLO | Gaussian) -> None:
    K = check.symmetric("K", gate.K, conjugate=True)
    eta = check.per_mode("eta", check.array("eta", gate.eta), len(K))
    check.store(gate, K=K, eta=eta, t=check.real("t", gate.t))


def _check_size(name: str, matrix: np.ndarray, modes: int) -> None:
    if len(matrix) != modes:
        raise ValueError(f"{name} has shape {matrix.shape}, but there are {modes} modes")


def _pair(modes: Any) -> tuple[int, int]:
    try:
        j, k = modes
    except (TypeError, ValueError):
        raise ValueError(f"modes must be a pair of mode indices, got {modes!r}") from None
    if (j := check.integer("mode", j)) == (k := check.integer("mode", k)):
        raise ValueError(f"modes must be two different modes, got {modes!r}")
    return j, k
