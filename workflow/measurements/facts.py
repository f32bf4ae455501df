"""Small measurements behind single rows of the claims table."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import poisson

import csp
from references import fock
from workflow.measurements.common import Rows, complex_normal, kerr_chain
from workflow.measurements.counting import operations, sparse_products
from workflow.measurements.problems import benchmark

Facts = Iterator[tuple[str, float, float]]


def _cutoffs() -> Facts:
    for photons in 10.0 ** np.arange(6):
        yield "levels_above_mean", photons, poisson.isf(1e-9, photons) - photons


def _envelope() -> Facts:
    """The largest ratio of an odd cat's density to the paper's proposal, over each envelope."""
    state, x = csp.cat(0.3, parity=-1), np.linspace(-6, 6, 601)
    c, centres = state.coefficients, np.sqrt(2) * state.amplitudes.real
    branches, weights = np.exp(-((x - centres) ** 2) / 2), abs(c) ** 2
    ratio = (abs(c @ branches) ** 2 / (weights / weights.sum() @ branches**2)).max()
    yield "envelope_printed", len(c), ratio / len(c)
    yield "envelope_corrected", len(c), ratio / (len(c) * weights.sum())


def _moments() -> Facts:
    gates = [csp.Kerr(0.4, 0), csp.TwoModeSqueeze(0.2, 0.5), csp.Squeeze(0.15, 1.0, 1), csp.BeamSplitter(0.6)]
    circuit, state = csp.Circuit(2, gates), csp.coherent([0.7, 0.4j])
    final = csp.propagate(circuit, state, csp.GeneralKerr(1e-11)).state
    *_, exact = fock.evolve(circuit, state, 36, accuracy=1e-12)
    for degree, observable in enumerate(["P0", "X0*P1", "X0*P0*X0", "X0^2*P1^2"], 1):
        yield "moment_error", degree, abs(csp.expect(final, observable) - exact.expect([observable])[0])


def _sparsification() -> Facts:
    start = csp.coherent(complex_normal(np.random.default_rng(0), 2))
    state = csp.propagate(kerr_chain(2, 0.1, 3), start, csp.FiniteFourier(3)).state
    for kept in (10, 100, 1000):
        sparse = [csp.sparsify(state, kept, seed) for seed in range(400)]
        errors = [state.norm() ** 2 + s.norm() ** 2 - 2 * csp.overlap(state, s).real for s in sparse]
        yield "sparsification", kept, np.mean(errors) * kept / abs(state.coefficients).sum() ** 2


def _evolution_costs() -> Facts:
    """Operations of Table I's two evolutions, at the paper's settings."""
    (circuit, state), levels, branches = benchmark("three_mode"), 24, 10_000
    method = csp.FiniteFourier(3, branches)
    yield "coherent_operations", branches, operations(lambda: csp.propagate(circuit, state, method))
    yield "fock_operations", levels, sparse_products(lambda: list(fock.evolve(circuit, state, levels)))


def measure() -> Rows:
    for facts in (_cutoffs, _envelope, _moments, _sparsification, _evolution_costs):
        for quantity, x, value in facts():
            yield {"quantity": quantity, "x": x, "value": value}
