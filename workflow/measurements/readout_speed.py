"""Expectation values and sampling against plain NumPy, timed in one job."""

from functools import partial

import numpy as np
from scipy.stats import unitary_group

import csp
from csp._harness.files import experiment, problem
from csp._support.places import ROOT
from workflow.measurements.common import (
    OBSERVABLES,
    Rows,
    baseline_seconds,
    complex_normal,
    kerr_chain,
    peak_memory_mb,
    seconds,
)
from workflow.measurements.problems import benchmark

_TILE, SHOTS = 512, 100_000


def blocked_numpy(A: np.ndarray, R: np.ndarray) -> np.ndarray:
    """Q[p, q] = sum_ij conj(R[p, i]) <A_i|A_j> R[q, j]. Quick, but it loses bright states' digits."""
    W = R * np.exp(-0.5 * (abs(A) ** 2).sum(1))
    blocks = (slice(i, i + _TILE) for i in range(0, len(A), _TILE))
    return np.sum([W[:, b].conj() @ (np.exp(A[b].conj() @ A.T) @ W.T) for b in blocks], axis=0)


def numpy_sampler(state: csp.CoherentSum, shots: int) -> np.ndarray:
    """Rejection sampling from the same mixture, with the wavefunctions as one matrix product per batch."""
    rng, A = np.random.default_rng(0), state.amplitudes
    c = state.coefficients / abs(state.coefficients).sum()
    offsets, kept, count = -0.5 * (A * A + abs(A) ** 2).sum(1), [], 0
    while count < shots:
        x = np.sqrt(2) * A.real[rng.choice(len(c), _TILE, p=abs(c))] + rng.normal(
            0, 0.5**0.5, (_TILE, state.modes)
        )
        waves = np.exp(np.sqrt(2) * x @ A.T + offsets)
        kept.append(x[rng.random(_TILE) * ((waves.real**2 + waves.imag**2) @ abs(c)) < abs(waves @ c) ** 2])
        count += len(kept[-1])
    return np.vstack(kept)[:shots]


def _random_state(branches: int) -> csp.CoherentSum:
    return csp.CoherentSum(np.ones(branches), 0.85 * complex_normal(np.random.default_rng(0), branches, 3))


def _readout() -> Rows:
    state = _random_state(10_000)
    A = state.amplitudes
    R = np.array([A[:, 0] ** 0, A[:, 0], A[:, 1], A[:, 0] ** 2, A[:, 0] * A[:, 1]])
    ours = seconds(lambda: csp.expect(state, OBSERVABLES), repeats=15)
    ratio = baseline_seconds(lambda: blocked_numpy(A, R)) / ours
    yield {"quantity": "five observables at N = 10^4: seconds", "measured": ours}
    yield {
        "quantity": "five observables at N = 10^4: speed over blocked NumPy",
        "measured": ratio,
        "at_least": 25,
    }


def _after_three_kerr_gates(modes: int) -> float:
    """Seconds to read out 20^3 branches. The gates lie between random interferometers."""
    start = csp.coherent(np.full(modes, 1.2))
    state = csp.propagate(kerr_chain(modes, 0.7, 3), start, csp.FiniteFourier(10)).state
    return seconds(lambda: csp.expect(state, OBSERVABLES), repeats=9)


def _wide_readout() -> Rows:
    yield {
        "quantity": "readout after three Kerr gates: time on 100 modes over time on 3",
        "measured": _after_three_kerr_gates(100) / _after_three_kerr_gates(3),
        "at_most": 2,
    }


def _sampling() -> Rows:
    state = csp.propagate(*benchmark("three_mode"), csp.FiniteFourier(3, 1000)).state
    plain = baseline_seconds(lambda: numpy_sampler(state, SHOTS))
    for method in ("auto", "rejection"):
        ours = seconds(lambda: csp.sample(state, SHOTS, seed=0, method=method))  # noqa: B023
        name = f"10^5 shots from 1,000 branches, method {method}: speed over NumPy"
        yield {"quantity": name, "measured": plain / ours, "at_least": 10}


def counting() -> Rows:
    """After two Kerr gates between random interferometers on 30 modes, in the example and at other angles."""
    example = problem.build(experiment.load(ROOT / "config/examples/photon_counts.yaml").cases[0].problem)
    mixers = [csp.Interferometer(unitary_group.rvs(30, random_state=seed)) for seed in range(3)]
    circuit = csp.Circuit(30, [mixers[0], csp.Kerr(0.7, 0), mixers[1], csp.Kerr(0.7, 1), mixers[2]])
    start = csp.coherent(np.full(30, 1.2))
    runs = {
        "the example": (*example, csp.GeneralKerr(1e-8)),
        "GeneralKerr at angle 0.7": (circuit, start, csp.GeneralKerr(1e-3)),
        "Variational at angle 0.7": (circuit, start, csp.Variational(1e-2)),
    }
    pairs = [(j, k) for j in range(30) for k in (j, (j + 1) % 30)]
    texts = [*(f"n{j}" for j in range(30)), *(f"n{j}*n{k}" for j, k in pairs)]
    for case, run in runs.items():
        state = csp.propagate(*run).state
        counts = csp.sample_counts(state, 10_000, seed=0)
        ours = seconds(partial(csp.sample_counts, state, 10_000, seed=0), 1, warm_up=False)
        ratio = ours / seconds(partial(csp.sample, state, 10_000, seed=0), 1)
        name = f"10^4 counts on 30 modes, {case}"
        yield {"quantity": f"{name}: seconds", "measured": ours}
        yield {"quantity": f"{name}: time over that of homodyne shots", "measured": ratio, "at_most": 5}
        found = np.column_stack([counts, *(counts[:, j] * counts[:, k] for j, k in pairs)])
        gaps = abs(found.mean(axis=0) - csp.expect(state, texts)) / (found.std(axis=0) / len(found) ** 0.5)
        yield {
            "quantity": f"{name}: worst of 90 moments, in standard errors",
            "measured": gaps.max(),
            "at_most": 4,
        }


def measure() -> Rows:
    csp.expect(_random_state(10), OBSERVABLES)
    memory = peak_memory_mb(lambda: csp.expect(_random_state(100_000), OBSERVABLES))
    yield {"quantity": "five observables at N = 10^5: peak MB", "measured": memory, "at_most": 500}
    yield from _readout()
    yield from _wide_readout()
    yield from _sampling()
    yield from counting()
