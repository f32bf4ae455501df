"""Steady-state problems with known answers: named ones, Kerr resonators, and seeded random models.

`python -m workflow.measurements.steady_problems` records the random models' values anew, in 15 minutes.
"""

import json
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import qutip

import csp
from csp._baselines.stationary.iterative import Iterative
from csp._problems.branches import branches
from workflow.measurements.plain_models import PlainModel

RECORDED = Path(__file__).parents[2] / "references" / "recorded" / "steady.json"
OBSERVABLES = ["n0", "g2(0)"]
RANDOM_MODELS = 200

Rng = np.random.Generator


def recorded() -> dict[str, Any]:
    return json.loads(RECORDED.read_text(encoding="utf-8"))


def accuracy_of(name: str) -> float:
    return 1e-3 if name == "hard_core_lattice" else 1e-4


def model_of(problem: dict[str, Any]) -> csp.Model:
    given = problem["model"]
    if "hamiltonian" not in given:
        return csp.BoseHubbard(**given)
    hamiltonian = {term: complex(value) for term, value in given["hamiltonian"].items()}
    return csp.Model(given["modes"], hamiltonian, given["jumps"])


def drummond_walls(U: float, detuning: float, drive: float, loss: float = 1.0) -> dict[str, float]:
    """For BoseHubbard(1, ...): <adag^k a^k> = x^k 0F2(c + k, c* + k; 2x)/(|(c)_k|^2 0F2(c, c*; 2x)).

    Here x = (2 drive/U)^2 and c = (U - 2 detuning - i loss)/U. Every term of the series is positive.
    """
    x, c, j = (2 * drive / U) ** 2, (U - 2 * detuning - 1j * loss) / U, np.arange(20_000)
    # Term j of the series for k = 0 is a weight w_j, and the k-th moment is the mean of j!/((j - k)! 2^k).
    logarithms = np.r_[0, np.cumsum(np.log(2 * x / ((j + 1) * abs(c + j) ** 2)))][:-1]
    weights = np.exp(logarithms - logarithms.max())
    photons, pairs = (weights @ moment / weights.sum() for moment in (j / 2, j * (j - 1) / 4))
    return {"n0": photons, "g2(0)": pairs / photons**2}


def bistable_drive(U: float, detuning: float, share: float) -> float:
    """That share of the way through the bistable drives, for H = U adag^2 a^2/2 - detuning n and loss 1."""
    turning = (2 * detuning + np.array([1, -1]) * np.sqrt(detuning**2 - 0.75)) / (3 * U)
    low, high = np.sqrt(turning * ((U * turning - detuning) ** 2 + 0.25))
    return float(low + share * (high - low))


def shared_kerr(modes: int, U: float, detuning: float, drive: float) -> csp.Model:
    """The same resonator, as the sum of several modes. Each has its g2, and its share of the photons."""
    total, dagger = (" + ".join(f"{name}{j}" for j in range(modes)) for name in ("a", "adag"))
    hamiltonian = {
        f"({dagger})^2*({total})^2": U / (2 * modes**2),
        f"({dagger})*({total})": (U / 2 - detuning) / modes,
        f"{dagger} + h.c.": drive / np.sqrt(modes),
    }
    return csp.Model(modes, hamiltonian, {f"a{j}": 1 for j in range(modes)})


def _between(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _sometimes(rng: Rng, low: float, high: float) -> float:
    return _between(rng, low, high) * (rng.random() < 0.4)


def _bistable_mode(rng: Rng) -> csp.Model:
    detuning = rng.uniform(1.2, 4)
    U = detuning / _between(rng, 3, 25)
    drive = bistable_drive(U, detuning, rng.uniform(0.05, 0.8))
    return csp.BoseHubbard(
        1, U=U, detuning=detuning + U / 2, drive=drive, loss=1, thermal=_sometimes(rng, 0.01, 0.3)
    )


def _bistable_pair(rng: Rng) -> csp.Model:
    """Two like modes, or a Kerr mode beside a detuned linear one."""
    detuning, J, alike = rng.uniform(1.5, 3.5), rng.uniform(0.1, 1), rng.random() < 0.5
    U = detuning / (rng.uniform(1.5, 3) if alike else rng.uniform(4, 10))
    drive = bistable_drive(U, detuning, rng.uniform(0.1, 0.6))
    if alike:
        return csp.BoseHubbard(2, J=J, U=U, detuning=detuning + U / 2 - J, drive=drive, loss=1)
    return csp.BoseHubbard(2, J=J / 2, U=[U, 0], detuning=[detuning + U / 2, -2], drive=[drive, 0], loss=1)


def _lattice(rng: Rng, modes: int, strongest: float) -> csp.Model:
    return csp.BoseHubbard(
        modes,
        J=_between(rng, 0.1, 5),
        U=[_between(rng, 0.1 * modes**2, 10) for _ in range(modes)],
        detuning=rng.uniform(-3, 3, modes),
        drive=rng.uniform(0.2, 1, modes) * _between(rng, 0.4, 1) * strongest,
        pump=_sometimes(rng, 0.05, 0.4) * strongest / modes**2,
        loss=[_between(rng, 0.5, 2) for _ in range(modes)],
        thermal=_sometimes(rng, 0.01, 0.5) / modes**2,
        dephasing=_sometimes(rng, 0.01, 0.5),
        two_photon_loss=_sometimes(rng, 0.02, 1),
    )


def _device(rng: Rng) -> csp.Model:
    g, drive, detuning = _between(rng, 0.2, 2), _between(rng, 0.3, 0.9), rng.uniform(-2, 2)
    losses = {"a0": 1, "a1": _between(rng, 0.3, 4)}
    driven = {"n0": detuning, "adag0 + h.c.": drive}
    devices: list[tuple[dict, dict, Any]] = [
        (
            driven | {"n1": rng.uniform(-1, 1), "adag0*a1 + h.c.": 2 * g, "adag0 + h.c.": 2 * drive},
            {},
            [None, 2],
        ),
        ({"n0": detuning / 4, "adag0^2*a1 + h.c.": g, "adag1 + h.c.": 2 * drive}, {"a0": 0.1, "a1": 4}, None),
        (driven | {"n1": 2, "n0*a1 + h.c.": g / 4}, {"adag1": 0.02}, None),
        ({"adag0*adag1 + h.c.": drive / 2, "n0^2": g / 2, "n0*n1": 0.2, "n1": detuning}, {}, None),
        (driven | {"n0*n1": g, "adag1 + h.c.": 0.4, "n0^2": 0.3}, {"a0 + a1": g}, None),
        ({"adag0*a1 + h.c.": g, "n0": detuning / 2}, {"adag1": 4 * drive, "a0": 0.4, "a1": 0.3}, [None, 2]),
        ({"adag0^3 + h.c.": drive / 2, "n0^2": 0.5 + g, "adag0*a1 + h.c.": 0.3, "n0": detuning}, {}, None),
    ]
    hamiltonian, jumps, levels = devices[rng.integers(len(devices))]
    return csp.Model(2, hamiltonian, losses | jumps, levels)


_FAMILIES: list[Callable[[Rng], csp.Model]] = [
    _bistable_mode,
    _bistable_pair,
    lambda rng: _lattice(rng, 1, 8),
    lambda rng: _lattice(rng, 2, 2),
    lambda rng: _lattice(rng, 2, 3.5),
    lambda rng: _lattice(rng, 3, 1.3),
    _device,
    _device,
]


def random_model(seed: int) -> csp.Model:
    """The first two of every eight are classically bistable."""
    return _FAMILIES[seed % len(_FAMILIES)](np.random.default_rng(seed))


def in_number_states(model: csp.Model, cutoffs: list[int], total: float) -> tuple[np.ndarray, np.ndarray]:
    """The observables and each mode's populations, where sum_j n_j/cutoffs[j] <= total. No basis is chosen.

    QuTiP builds the operators. Its LU is too slow for several modes: there it checks our GMRES's residual.
    """
    plain: Any = PlainModel(model, cutoffs)
    photons = np.array(list(product(*map(range, plain.levels))))
    kept = np.flatnonzero(
        photons @ [0 if n else 1 / cut for n, cut in zip(model._equation.levels, cutoffs, strict=True)]
        <= total
    )
    H, *jumps = (
        qutip.Qobj(each.to("CSR").data_as("csr_matrix")[kept][:, kept]) for each in (plain.H, *plain.jumps)
    )
    if model.modes == 1:
        rho = qutip.steadystate(H, jumps).full()
    else:
        sectors = np.zeros(H.shape, int)
        L = Iterative(
            H.full(), [J.full() for J in jumps], np.ones(len(kept)), sectors, tick=lambda share: None
        )
        rho = L.anchor + L.solve(0, L.apply(L.anchor) / 2 + L.apply(L.anchor).conj().T / 2, 1e-12)
        if abs(qutip.liouvillian(H, jumps)(qutip.Qobj(rho)).full()).max() > 1e-10:
            raise RuntimeError("this is no steady state")
    p, photons = rho.diagonal().real, photons[kept]
    n = photons[:, 0]
    populations = np.array([np.bincount(own, p, max(cutoffs) + 1) for own in photons.T])
    return np.array([p @ n, p @ (n * (n - 1)) / (p @ n) ** 2]), populations


def exact_values(model: csp.Model) -> list[float]:
    """The observables, and their largest relative change when the cutoffs last rose."""
    brightest = abs(branches(model._equation).amplitudes).max(axis=0)
    cutoffs = (brightest**2 + 4 * brightest + {1: 20, 2: 7, 3: 4}[model.modes]).astype(int).tolist()
    before = np.zeros(2)
    for _ in range(7):
        values, populations = in_number_states(model, cutoffs, 1.15)
        if (change := abs(before / values - 1).max()) < 1e-5 or np.prod(cutoffs) > 1200:
            break
        filled = (populations > 1e-9).sum(axis=1)
        cutoffs = (np.clip(filled, cutoffs, 1.15 * np.array(cutoffs)).astype(int) + 2).tolist()
        before = values
    return [*values.tolist(), float(f"{change:.1e}")]


if __name__ == "__main__":
    values = [exact_values(random_model(seed)) for seed in range(RANDOM_MODELS)]
    RECORDED.write_text(json.dumps(recorded() | {"random": values}, indent=1) + "\n", encoding="utf-8")
