"""Variational's bound against the true error, on seeded random circuits of up to 50 Kerr layers."""

from itertools import product

import numpy as np

import csp
from workflow.measurements.common import Rows, complex_normal, random_mixer, true_errors
from workflow.measurements.problems import Problem

LAYERS = 50
BRIGHT_PHOTONS = {1: 200, 2: 50, 3: 12, 4: 5}  # in all; what the exact solver can still follow


def random_problem(modes: int, photons: float, kind: str, signs: str, seed: int) -> Problem:
    """Kerr angles of one sign are a medium; those of mixed signs partly undo each other."""
    rng = np.random.default_rng([modes, seed])
    alpha = complex_normal(rng, modes)
    alpha *= np.sqrt(photons) / np.linalg.norm(alpha)
    gates: list = []
    for _ in range(LAYERS):
        gates.append(random_mixer(rng, modes, 0.2))
        angles = 0.04 / max(1, photons / modes) * rng.uniform(-(signs == "mixed"), 1, modes)
        gates += [csp.Kerr(kappa, mode) for mode, kappa in enumerate(angles)]
    return csp.Circuit(modes, gates), csp.cat(alpha) if kind == "cat" else csp.coherent(alpha)


def measure() -> Rows:
    kinds = product(BRIGHT_PHOTONS, (False, True), ("coherent", "cat"), ("one", "mixed"), range(2))
    for modes, bright, kind, signs, seed in kinds:
        photons = BRIGHT_PHOTONS[modes] if bright else 1.5
        circuit, state = random_problem(modes, photons, kind, signs, seed)
        method = csp.Variational(0, len(state) * modes * (3 + 4 * seed), seed)
        results = [
            r for r in csp.trajectory(circuit, state, method) if r.step in (1, 2, 5, 10, 20, 35, LAYERS)
        ]
        errors = true_errors(circuit, state, results, int(photons + 8 * np.sqrt(photons) + 14))
        case = {"modes": modes, "photons": photons, "initial": kind, "signs": signs, "seed": seed}
        for result, error in zip(results, errors, strict=True):
            yield {**case, "layers": result.step, "error_bound": result.error_bound, "true_error": error}
