"""Exact solutions beside the values that our public calls give, each with its own choice of solver."""

from typing import Any

import numpy as np
from scipy.stats import poisson

import csp
from workflow.measurements.common import Rows
from workflow.measurements.published import compared

_RTOL = 1e-5
_TERMS = 1000


def kerr_resonator(
    U: float, detuning: float, drive: float, loss: float, pump: float = 0, two_photon_loss: float = 0
) -> dict[str, float]:
    """The steady state of BoseHubbard(1, ...), from the potential solution for its complex P function.

    <adag^k a^k> is the sum of 2^m/m! |F_(m+k)|^2 over that sum for k = 0. With u = U - i two_photon_loss,
    (u m/2 + U/2 - detuning - i loss/2) F_(m+1) = -drive F_m - pump m F_(m-1)/2.
    """
    u, own = U - 1j * two_photon_loss, U / 2 - detuning - 0.5j * loss
    f = [0j, 1 + 0j]  # F_m sqrt(2^m/m!), from m = -1
    for m in range(_TERMS):
        f.append(-(drive * f[-1] + pump * np.sqrt(m / 2) * f[-2]) * np.sqrt(2 / (m + 1)) / (own + u * m / 2))
    weights, order = abs(np.array(f[1:])) ** 2, np.arange(_TERMS + 1)
    photons, pairs = (weights @ moment / weights.sum() for moment in (order / 2, order * (order - 1) / 4))
    return {"n0": photons, "g2(0)": pairs / photons**2}


def _worst(source: str, what: str, exact: Any, values: Any, errors: Any) -> dict:
    """Of a curve, the point at which our value is furthest off, as a share of its error."""
    exact, values, errors = np.atleast_1d(exact, values, errors)
    k = np.argmax(abs(values - exact) / (errors + 1e-12 * abs(exact).max()))
    return compared(
        source, what + ", worst point" * (len(exact) > 1), exact[k].real, 0, values[k].real, errors[k]
    )


def _kerr_resonators() -> Rows:
    walls, bartolo = "Drummond and Walls' formula", "formula of Bartolo, Minganti, Casteels and Ciuti"
    pairs = {"U": 1, "detuning": 1.5, "drive": 0.7, "pump": 2, "loss": 0.5, "two_photon_loss": 0.3}
    resonators: list[tuple[str, str, dict[str, Any]]] = [
        (walls, "photon blockade", {"U": 5, "detuning": 2.5, "drive": 1e-3, "loss": 1}),
        (walls, "bistable resonator", {"U": 0.2, "detuning": 3.1, "drive": 3.2, "loss": 1}),
        (walls, "bright resonator", {"U": 0.005, "detuning": -0.5, "drive": 20, "loss": 1}),
        (walls, "frozen switching", {"U": 0.04, "detuning": 3.02, "drive": 7.3, "loss": 1}),
        (bartolo, "two-photon drive and loss", pairs),
        (bartolo, "Kerr cat", {"U": 1, "detuning": 0.5, "drive": 0, "pump": -4, "loss": 0.02}),
    ]
    for source, name, parameters in resonators:
        steady = csp.steady_state(csp.BoseHubbard(1, **parameters), ["n0", "g2(0)"], rtol=_RTOL)
        for text, exact in kerr_resonator(**parameters).items():
            yield _worst(source, f"{name}: {text}", exact, steady.expect[text], steady.errors[text])


def _resonance_fluorescence() -> Rows:
    """A qubit of decay rate 1, driven on resonance at the Rabi frequency W."""
    W, w, delays = 4.0, np.linspace(-6, 6, 25), np.linspace(0.2, 5, 25)
    qubit = csp.Model(1, {"adag0 + h.c.": W / 2}, {"a0": 1}, levels=2)
    found = csp.spectrum(qubit, w, rtol=_RTOL)
    sidebands = (0.5 + W**2 - w**2) ** 2 + 2.25 * w**2
    exact = W**4 / (1 + 2 * W**2) * (w**2 + 1 + W**2 / 2) / ((w**2 + 0.25) * sidebands)
    yield _worst("Mollow's triplet", "spectrum of a driven qubit", exact, found.values, found.errors)

    g2, mu = csp.correlation(qubit, delays, "g2(0)", rtol=_RTOL), np.sqrt(W**2 - 1 / 16)
    exact = 1 - np.exp(-0.75 * delays) * (np.cos(mu * delays) + 0.75 / mu * np.sin(mu * delays))
    yield _worst("antibunching in resonance fluorescence", "g2 against delay", exact, g2.values, g2.errors)


def _parametric_oscillator() -> Rows:
    """Below threshold its two quadratures decay at (loss -+ 2 pump)/2."""
    model, pump = csp.BoseHubbard(1, pump=0.4, loss=1), 0.4
    source, steady = "linear parametric oscillator", csp.steady_state(model, "n0", rtol=_RTOL)
    yield _worst(source, "n", 2 * pump**2 / (1 - 4 * pump**2), steady.expect["n0"], steady.errors["n0"])
    rates = csp.decay_rates(model, rtol=1e-4)
    yield _worst(source, "slowest decay rate", 0.5 - pump, rates.values, rates.errors)


def _in_time() -> Rows:
    t, alpha, loss = np.linspace(0, 7, 36), 2.0, 0.05

    def row(source: str, what: str, exact: np.ndarray, model: csp.Model, state: Any, text: str) -> dict:
        run = csp.evolve(model, state, t, text, rtol=_RTOL)
        return _worst(source, what, exact[1:], run.expect[text][1:], run.errors[text][1:])

    turned = (1 - np.exp(-(1j + loss) * t)) / (1 - 1j * loss)  # for U = 1
    field = alpha * np.exp(-(1j + loss) * t / 2 - alpha**2 * turned)
    kerr, source = csp.BoseHubbard(1, U=1, loss=loss), "Milburn and Holmes' damped Kerr oscillator"
    yield row(source, "collapse and revival of X", np.sqrt(2) * field.real, kerr, csp.coherent(alpha), "X0")

    left, whole = alpha**2 * np.exp(-loss * t), alpha**2
    parity = (np.exp(-2 * left) + np.exp(-2 * (whole - left))) / (1 + np.exp(-2 * whole))
    yield row(
        "decoherence of a cat", "parity", parity, csp.BoseHubbard(1, loss=loss), csp.cat(alpha), "parity(0)"
    )

    n = np.arange(80)
    excited = np.sin(3 * np.outer(t, np.sqrt(n))) ** 2 @ poisson.pmf(n, 9)
    atom = csp.Model(2, {"adag0*a1 + h.c.": 3}, levels=[None, 2])
    yield row(
        "Jaynes-Cummings model", "collapse and revival of n1", excited, atom, csp.coherent([3, 0]), "n1"
    )


def measure() -> Rows:
    for rows in (_kerr_resonators, _resonance_fluorescence, _parametric_oscillator, _in_time):
        yield from rows()
