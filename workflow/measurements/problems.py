"""The benchmark problems, for measurements that call the library directly."""

import numpy as np

import csp
from csp._harness.files import experiment, problem
from csp._harness.jobs.sources import ROOT

Problem = tuple[csp.Circuit, csp.CoherentSum]


def benchmark(name: str, rng: np.random.Generator | None = None) -> Problem:
    """A problem of config/frontier. With `rng`, each coupling moves by 10% one way or the other."""
    data = experiment.load(ROOT / "config" / "frontier" / f"{name}.yaml").cases[0].problem
    if rng:
        for key in ("J", "U", "detuning", "drive"):
            data["model"][key] *= rng.choice([0.9, 1.1])
    return problem.build(data)


def widened(modes: int) -> Problem:
    model = csp.BoseHubbard(modes, J=8 / (modes - 1), U=0.25, detuning=0.3, drive=1.0)
    return model.trotter(1.0, 20), csp.vacuum(modes)


def bright(photons_per_mode: float) -> Problem:
    """The bright benchmark (200 photons, U = 0.005), rescaled with U times photons fixed."""
    scale = 3 * photons_per_mode / 200
    model = csp.BoseHubbard(3, J=0.8, U=0.005 / scale, detuning=0.6, drive=1.0)
    return model.trotter(1.0, 20), csp.coherent(np.sqrt(scale) * np.array([10, 8j, -6]))
