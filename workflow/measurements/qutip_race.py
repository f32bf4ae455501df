"""`evolve` at rtol=1e-3, with its search, against QuTiP at cutoffs that are known beforehand. One thread.

The exact values and the lowest cutoffs take minutes to find, so they are recorded:
`python -m workflow.measurements.qutip_race` renews them. Every time is measured in the run.
"""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import csp
from workflow.measurements.common import Rows, one_thread
from workflow.measurements.everyday import Problem, problems
from workflow.measurements.rivals import RTOL, Displaced, Posed, Timed, by_dynamiqs, error_of, fastest, tuned

RECORD = Path(__file__).with_suffix(".json")
LIMIT = 120.0  # seconds, after which a rival is stopped
DEFAULT, TUNED, DYNAMIQS = "QuTiP, default", "QuTiP, tuned", "dynamiqs"

# For each problem: the cutoffs of its exact values, and those from which the search for the lowest starts.
_CUTOFFS = {
    "thermal_kerr": ([60], [26]),
    "strong_dimer": ([9, 9], [6, 6]),
    "trimer": ([7, 7, 7], [5, 5, 5]),
    "blockade": ([7, 7], [4, 4]),
    "bistable": ([60], [33]),
    "hysteresis": ([65], [42]),
    "transmon": ([8], [3]),
    "bright_dimer": ([9, 9], [40, 30]),
    "josephson": ([36, 36], [19, 19]),
    "two_cats": ([19, 19], [14, 14]),
    "cat_with_buffer": ([20, 8], [13, 5]),
    "qubit_and_cavity": ([40, 2], [19, 2]),
}
_DISPLACED = ("thermal_kerr", "bright_dimer", "qubit_and_cavity")  # those with one bright mean field
_TOO_LARGE = "bright_dimer"  # to search in the number basis; its cutoffs are a low guess
_SMALLEST = {"blockade": 1e-11}  # the size of the least entry that matters, where that is far below 1

_FIRST_CALL = """
import time; began = time.perf_counter()
import csp
csp.evolve(csp.BoseHubbard(2, J=1, U=4, drive=1, loss=1), csp.vacuum(2), [0, 1, 2], ["n0"], rtol=1e-3)
print(time.perf_counter() - began)
"""


def measure(limit: float = LIMIT, only: tuple[str, ...] = ()) -> Rows:
    record, races = json.loads(RECORD.read_text()), list[dict]()
    with one_thread():
        for name, problem in problems().items():
            if only and name not in only:
                continue
            exact, ours = np.array(record[name]["exact"], float), _ours(problem)
            error = error_of(problem, ours.values, exact)
            yield {"quantity": f"{name}: error at rtol 1e-3", "measured": error, "at_most": RTOL}
            for rival, timed in _rivals(name, problem, record[name]["lowest"], exact, limit):
                races.append(_row(name, ours, rival, timed, error_of(problem, timed.values, exact)))
                yield races[-1]
    yield from _means(races)
    yield from first_call()


def _ours(problem: Problem) -> Timed:
    def run() -> Timed:
        began = time.process_time()
        result = problem.evolve(rtol=RTOL, progress=False)
        values = np.transpose(list(result.expect.values())) if result.tolerance_met else None
        return Timed(time.process_time() - began, values, result.solver)

    run()
    return fastest(run)


def _rivals(
    name: str, problem: Problem, lowest: list, exact: np.ndarray, limit: float
) -> Iterator[tuple[str, Timed]]:
    posed, smallest = Posed(problem, lowest), _SMALLEST.get(name, 1.0)
    default = fastest(partial(posed.run, {}, limit))
    yield DEFAULT, default
    found = [default] if error_of(problem, default.values, exact) <= RTOL else []
    if name != _TOO_LARGE:
        found += tuned(posed, exact, smallest, max(default.seconds * 3, 0.1))
    if name in _DISPLACED:
        start = [count or 3 for count in problem.model._equation.levels]
        cutoffs = _lowest(problem, start, exact, lambda own: Displaced(problem, own).run(_PRECISE).values)
        found += tuned(Displaced(problem, cutoffs), exact, smallest, 0.5)
    yield TUNED, min(found, key=lambda timed: timed.seconds, default=default)
    if name != _TOO_LARGE and (timed := by_dynamiqs(posed, exact, smallest)):
        yield DYNAMIQS, timed


def _row(name: str, ours: Timed, rival: str, timed: Timed, error: float) -> dict:
    return {
        "quantity": f"{name}: speed over {rival}",
        "measured": timed.seconds / ours.seconds,
        "problem": name,
        "solver": ours.setting,
        "seconds": ours.seconds,
        "met": ours.values is not None,
        "rival": rival,
        "rival_seconds": timed.seconds,
        "rival_setting": timed.setting,
        "rival_error": error,
        "stopped": timed.values is None,
        "recorded": False,
    }


def _means(races: list[dict]) -> Rows:
    stopped = {row["problem"] for row in races if row["stopped"]}
    for rival, target in ((DEFAULT, {"at_least": 5}), (TUNED, {"at_least": 2}), (DYNAMIQS, {})):
        if own := [row for row in races if row["rival"] == rival]:
            mean = geometric_mean(row["measured"] for row in own)
            yield {"quantity": f"speed over {rival}: geometric mean", "measured": mean, **target}
            finished = [row["measured"] for row in own if row["problem"] not in stopped] or [np.nan]
            words = "geometric mean without the problems on which a rival was stopped"
            yield {"quantity": f"speed over {rival}: {words}", "measured": geometric_mean(finished), **target}
    lag = max(row["seconds"] - row["rival_seconds"] for row in races if row["rival"] == DEFAULT)
    yield {"quantity": f"most milliseconds behind {DEFAULT}", "measured": max(0, 1e3 * lag), "at_most": 20}


def first_call() -> Rows:
    """With the import, in a new process. The first of the three may have to compile."""
    runs = [
        subprocess.run([sys.executable, "-c", _FIRST_CALL], capture_output=True, check=True) for _ in range(3)
    ]
    seconds = min(float(run.stdout) for run in runs)
    yield {"quantity": "seconds for a first call in a new process", "measured": seconds, "at_most": 2}


_PRECISE = {"method": "tsit5", "rtol": 1e-6, "atol": 1e-8}


def _lowest(problem: Problem, start: list[int], exact: np.ndarray, values: Callable) -> list[int]:
    """Cutoffs that meet RTOL, of which none can be lowered."""
    free = np.array([not count for count in problem.model._equation.levels], int)
    cutoffs = np.array(start)
    while error_of(problem, values(cutoffs.tolist()), exact) > RTOL:
        cutoffs += free
    for step in np.diag(free)[free > 0][::-1]:
        while min(cutoffs - step) > 1 and error_of(problem, values((cutoffs - step).tolist()), exact) <= RTOL:
            cutoffs -= step
    return cutoffs.tolist()


def _cut_values(problem: Problem, cutoffs: list[int]) -> np.ndarray:
    """What QuTiP gives at these cutoffs, found sooner. The race reports the error that QuTiP then has."""
    model, state = problem.model + csp.Model(len(cutoffs), levels=cutoffs), Posed(problem, cutoffs).start
    run = problem._replace(model=model, initial=state).evolve(
        solver="adaptive", rtol=RTOL / 5, progress=False
    )
    return np.transpose(list(run.expect.values()))


def _recorded(name: str, problem: Problem) -> dict:
    high, start = _CUTOFFS[name]
    posed = (Displaced if name == _TOO_LARGE else Posed)(problem, high)
    options = {"method": "tsit5", "rtol": 1e-8, "atol": 1e-9 * _SMALLEST.get(name, 1)}
    exact = np.real(posed.run(options | {"matrix_form": True} if posed.jumps else options).values)  # type: ignore[arg-type]
    lowest = start if name == _TOO_LARGE else _lowest(problem, start, exact, partial(_cut_values, problem))
    return {"lowest": lowest, "exact": [[float(f"{value:.8g}") for value in row] for row in exact]}


if __name__ == "__main__":
    lines = [f' "{name}": {json.dumps(_recorded(name, each))}' for name, each in problems().items()]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
