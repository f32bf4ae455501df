"""Variational's bound against the true error, on seeded random circuits of up to 50 Kerr layers."""

from itertools import product

import numpy as np

import csp
from workflow.measurements.common import Rows, complex_normal, random_mixer, true_errors

LAYERS = 50
BRIGHT_PHOTONS = {1: 200, 2: 50, 3: 16, 4: 8}  # in all; what the exact solver can still follow


def random_problem(modes: int, photons: float, kind: str, seed: int) -> tuple[csp.Circuit, csp.CoherentSum]:
    rng = np.random.default_rng([modes, seed])
    alpha = complex_normal(rng, modes)
    alpha *= np.sqrt(photons) / np.linalg.norm(alpha)
    strength, gates = 0.04 / max(1, photons / modes), []
    for _ in range(LAYERS):
        gates += [
            random_mixer(rng, modes, 0.2),
            *(csp.Kerr(strength * rng.uniform(-1, 1), j) for j in range(modes)),
        ]
    return csp.Circuit(modes, gates), csp.cat(alpha) if kind == "cat" else csp.coherent(alpha)


def measure() -> Rows:
    for modes, bright, kind, seed in product(BRIGHT_PHOTONS, (False, True), ("coherent", "cat"), range(3)):
        photons = BRIGHT_PHOTONS[modes] if bright else 1.5
        circuit, state = random_problem(modes, photons, kind, seed)
        method = csp.Variational(0, len(state) * modes * (2 + 2 * seed), seed)
        results = [
            r for r in csp.trajectory(circuit, state, method) if r.step in (1, 2, 5, 10, 20, 35, LAYERS)
        ]
        errors = true_errors(circuit, state, results, int(photons + 8 * np.sqrt(photons) + 14))
        case = {"modes": modes, "photons": photons, "initial": kind, "seed": seed}
        for result, error in zip(results, errors, strict=True):
            yield {**case, "layers": result.step, "error_bound": result.error_bound, "true_error": error}
