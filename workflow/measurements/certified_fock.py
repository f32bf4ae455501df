"""How tight the proven bound of the Fock solvers is, and how far it reaches."""

import multiprocessing
import warnings
from itertools import product
from typing import Any

import numpy as np

import csp
from csp._baselines import fock_displaced, fock_total
from csp._baselines.sparse.part import Part
from workflow.measurements.certificate import random_problem
from workflow.measurements.common import Rows, peak_memory_mb
from workflow.measurements.problems import Problem, benchmark, widened

_EXACT_CUTOFFS = {"three_mode": 30, "six_mode": 7, "bright_three_mode": 30}


def _displaced(problem: Problem, **settings: Any) -> tuple[Part, dict[str, float]]:
    *_, last = fock_displaced.evolve(*problem, **settings)
    return last.state[0], last.diagnostics()


def _distance(ket: np.ndarray, exact: np.ndarray) -> float:
    """States are ordered by photon number, so a lower cutoff holds the first entries of a higher one."""
    return float(np.linalg.norm(np.pad(ket, (0, len(exact) - len(ket))) - exact))


def _tightness(name: str) -> Rows:
    """The frame of a Kerr circuit does not depend on the cutoff, so the kets compare directly."""
    problem = benchmark(name)
    exact, _ = _displaced(problem, cutoff=_EXACT_CUTOFFS[name])
    part, found = _displaced(problem, tolerance=1e-3)
    ratio = found["error_bound"] / _distance(part.ket, exact.ket)
    quantity = f"fock_displaced's bound over its true error, {name}, tolerance 1e-3"
    yield {"quantity": quantity, "measured": ratio, "at_most": 5}


def _tensor(snapshot: Any) -> np.ndarray:
    """The ket in the laboratory's number basis, with one axis for each mode."""
    ket = snapshot.to_qutip()
    return ket.full().reshape(ket.dims[0])


def _least_ratio() -> float:
    """Over random circuits of 50 Kerr layers, both solvers, and cutoffs from far too low to ample."""
    ratios = []
    for modes, kind, signs in product((1, 2), ("coherent", "cat"), ("one", "mixed")):
        problem = random_problem(modes, 1.5, kind, signs, seed=0)
        *_, exact = fock_total.evolve(*problem, 45)
        ket = _tensor(exact)
        for solver, cutoff in product((fock_total, fock_displaced), (4, 9, 14)):
            with warnings.catch_warnings(action="ignore", category=csp.AccuracyWarning):
                *_, last = solver.evolve(*problem, cutoff)
            ours = _tensor(last)
            levels = max(len(ours), len(ket))
            gap = np.pad(ours, (0, levels - len(ours))) - np.pad(ket, (0, levels - len(ket)))
            ratios.append(last.diagnostics()["error_bound"] / np.linalg.norm(gap))
    return min(ratios)


def _wide() -> Rows:
    bound = multiprocessing.Value("d")  # memory is measured in a copy of this process

    def work() -> None:
        bound.value = _displaced(widened(1000), tolerance=2e-2)[1]["error_bound"]

    memory = peak_memory_mb(work)
    yield {
        "quantity": "fock_displaced on 1,000 modes: proven bound",
        "measured": bound.value,
        "at_most": 2e-2,
    }
    yield {"quantity": "fock_displaced on 1,000 modes: peak MB", "measured": memory, "at_most": 4000}


def measure() -> Rows:
    quantity = "least bound over true error of the sparse Fock solvers, random circuits"
    yield {"quantity": quantity, "measured": _least_ratio(), "at_least": 1}
    for name in _EXACT_CUTOFFS:
        yield from _tightness(name)
    yield from _wide()
