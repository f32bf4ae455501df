"""QuTiP's mcsolve on the cats of config/frontier/lossy_cats.yaml, set up as an expert would.

It works in each site's four lowest eigenstates, in place of 17 number states, and runs the trajectory without
a jump only once. Its time is that of a pilot, scaled to the trajectories that the family's error needs.
"""

from itertools import pairwise
from time import perf_counter

import numpy as np
import qutip

from workflow.measurements.common import Rows, one_thread

_U, _DETUNING, _PUMP, _J, _LOSS, _ALPHA, _END = 1, 0.5, -4, 0.1, 0.02, 2, 2
_ERROR = 1e-2  # for twice the standard error
_LEVELS, _KEPT = 30, 4
_PILOT = 100
_OPTIONS = {"method": "tsit5", "rtol": 1e-4, "atol": 1e-6, "progress_bar": ""}


def trajectories(cats: int, count: int) -> qutip.McResult:
    """With n, X^2 and the parity of the first cat."""
    a, n = qutip.destroy(_LEVELS), qutip.num(_LEVELS)
    own = _U * n * n / 2 - _DETUNING * n + _PUMP * (a * a + a.dag() ** 2) / 2
    kept = qutip.Qobj(np.hstack([ket.full() for ket in own.eigenstates()[1][:_KEPT]]))

    def on(site: int, operator: qutip.Qobj) -> qutip.Qobj:
        small = (kept.dag() * operator * kept).tidyup(1e-8).to("CSR")
        return qutip.expand_operator(small, [_KEPT] * cats, site).to("CSR")

    lowering = [on(site, a) for site in range(cats)]
    hops = [left.dag() * right for left, right in pairwise(lowering)]
    H = sum(on(site, own) for site in range(cats)) - _J * sum(hop + hop.dag() for hop in hops)
    cat = (kept.dag() * (qutip.coherent(_LEVELS, _ALPHA) + qutip.coherent(_LEVELS, -_ALPHA))).unit()
    jumps = [np.sqrt(_LOSS) * each for each in lowering]
    parity = qutip.qdiags((-1.0) ** np.arange(_LEVELS), 0)
    observables = [on(0, each) for each in (n, (a + a.dag()) ** 2 / 2, parity)]
    options = _OPTIONS | {"improved_sampling": True, "keep_runs_results": True}
    start = qutip.tensor([cat] * cats)
    return qutip.mcsolve(H, start, [0, _END], jumps, e_ops=observables, ntraj=count, seeds=0, options=options)


def spread(found: qutip.McResult) -> np.ndarray:
    """Each value's standard error at the end, times the root of the number of trajectories."""
    return (1 - found.deterministic_weights[0]) * np.std(found.runs_expect, axis=1)[:, -1]


def measure() -> Rows:
    with one_thread():
        trajectories(1, 2)
        for cats in range(1, 5):
            began = perf_counter()
            found = trajectories(cats, _PILOT)
            seconds = perf_counter() - began
            needed = (2 * spread(found).max() / _ERROR) ** 2
            row = {"experiment": "lossy_cats", "case": f"{cats} cat" + "s" * (cats > 1), "solver": "mcsolve"}
            yield row | {"seconds": seconds * needed / _PILOT, "trajectories": round(needed)}
