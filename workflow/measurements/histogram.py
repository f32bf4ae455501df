"""Shots from both samplers beside the density that Fock evolution gives."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import eval_hermite, factorial
from scipy.stats import kstest

import csp
from references import fock
from workflow.measurements.common import Rows

SHOTS, LEVELS = 50_000, 30


def exact_density(circuit: csp.Circuit, state: csp.CoherentSum, p: np.ndarray) -> np.ndarray:
    """Of P on the first of two modes: <p|n> = (-i)^n times the n-th Hermite function."""
    *_, last = fock.evolve(circuit, state, LEVELS)
    n = np.arange(LEVELS)[:, None]
    waves = (
        (-1j) ** n
        * eval_hermite(n, p)
        * np.exp(-(p**2) / 2)
        / np.sqrt(2.0**n * factorial(n) * np.sqrt(np.pi))
    )
    return (abs(waves.T @ last.state.reshape(LEVELS, LEVELS)) ** 2).sum(axis=1)


def measure() -> Rows:
    circuit, state = csp.Circuit(2, [csp.Kerr(np.pi / 2, 0), csp.BeamSplitter(0.2)]), csp.coherent([2, 0.5])
    final = csp.propagate(circuit, state, csp.Variational(1e-4)).state
    grid, edges = np.linspace(-7, 7, 5601), np.linspace(-3, 3, 121)
    density = exact_density(circuit, state, grid)
    cumulative = cumulative_trapezoid(density, grid, initial=0)
    samplers = {
        "rejection": csp.sample(final, SHOTS, seed=1, angles=np.pi / 2, method="rejection"),
        "Metropolis-Hastings": csp.metropolis(final, SHOTS, seed=1, angles=np.pi / 2, thin=10).shots,
    }
    for sampler, shots in samplers.items():
        p_value = kstest(shots[:, 0], lambda p: np.interp(p, grid, cumulative)).pvalue
        sampled = np.histogram(shots[:, 0], edges)[0] / SHOTS / np.diff(edges)
        for x, value in zip((edges[1:] + edges[:-1]) / 2, sampled, strict=True):
            exact = np.interp(x, grid, density)
            yield {"sampler": sampler, "x": x, "sampled": value, "exact": exact, "p_value": p_value}
