"""The runs of a case: each solver of the file at each of its settings."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

from csp._harness.files import sweeps
from csp._harness.files.problem import Data, blame, kind
from csp._interface.accuracy import Accuracy
from csp._interface.solver import Branches, CoherentSum, factors
from csp._solvers.registry import SOLVERS, Settings, able, require_able

AUTO = "auto"
_ACCURACY = ("rtol", "atol")
_OF_STATE = ("wigner", "homodyne", "counts", "save_state", "decay_rates", "spectrum", "correlation")
_NO_LIST = ("tdvp", "gaussian", "mean_field")  # these keep no list of branches or of basis states
_FOCK_TOLERANCE = 1e-2  # as in `evolve`
_SHARE_SITES, _SHARE_TRAJECTORIES, _MOST_SHARES = 250_000, 250, 64


@dataclass(frozen=True)
class Run:
    solver: str
    settings: Settings
    refine: bool
    for_digits: bool  # whether it is judged on its values, by rtol and atol; a public call then runs it
    jobs: int | None = None  # into which the file splits its trajectories

    @property
    def label(self) -> str:
        return f"{self.solver}({label(self.settings)})" if self.settings else self.solver

    def shares(self, modes: int) -> int:
        """The jobs that it takes. Unless the file says, each has seconds of work at the least."""
        trajectories = self.settings.get("trajectories", 0)
        fitting = min(trajectories * modes // _SHARE_SITES, trajectories // _SHARE_TRAJECTORIES, _MOST_SHARES)
        return self.jobs or max(1, fitting)

    def finer(self) -> "Run":
        """The same with tighter settings, to see how far the values move."""
        settings = self.settings | {key: self.settings[key] / 10 for key in _ACCURACY if key in self.settings}
        solver = SOLVERS[self.solver]
        if solver.refine and (not solver.either or settings.keys() & solver.either):
            settings = solver.refine(settings)
        return replace(self, settings=settings, refine=False)


def label(values: Data) -> str:
    return ", ".join(f"{key}={x if isinstance(x, str) else json.dumps(x)}" for key, x in values.items())


def count(variant: Data) -> int:
    """For one problem."""
    return sum(prod(map(len, _choices(entry).values())) for _, entry in _entries(variant))


def listed(variant: Data) -> tuple[list[Run], Run | None]:
    """Each setting once, the reference first. A reference is refined unless the file says otherwise."""
    runs: dict[str, Run] = {}
    for key, entry in _entries(variant):
        refine = entry.get("refine", key == ("reference",)) and SOLVERS[entry["solver"]].refine is not None
        for settings in sweeps.combinations(_choices(entry)):
            for_digits = entry["solver"] == AUTO or kind(variant) == "steady" or settings.keys() & _ACCURACY
            run = Run(entry["solver"], settings, refine, bool(for_digits) or SOLVERS[entry["solver"]].samples)
            run = replace(run, refine=refine and run.finer().settings != settings, jobs=entry.get("jobs"))
            runs.setdefault(run.label, run)
    return list(runs.values()), next(iter(runs.values())) if variant.get("reference") else None


def check(variant: Data, task: Any, state: Any) -> None:
    for key, entry in _entries(variant):
        either = SOLVERS[entry["solver"]].either
        with blame(*key):
            if "tolerance" in SOLVERS[entry["solver"]].required and not entry.keys() & {
                "tolerance",
                *_ACCURACY,
            }:
                raise ValueError("the key 'tolerance' is missing (or give rtol)")
            if sum(setting in entry for setting in either) > 1:
                raise ValueError(f"{entry['solver']} takes exactly one of {' and '.join(map(repr, either))}")
            if task.kind == "steady" and "tolerance" in entry:
                raise ValueError("a steady state takes rtol and atol, and no tolerance")
            for given in sweeps.combinations({k: x for k, x in _choices(entry).items() if k in _ACCURACY}):
                Accuracy.of(given.get("rtol"), given.get("atol"))
            if SOLVERS[entry["solver"]].samples and (
                asked := [key for key in _OF_STATE if variant.get(key) not in (None, False)]
            ):
                raise ValueError(
                    f"{entry['solver']} gives values but no state, so it has no {asked[0]}; leave that out"
                )
            require_able(entry["solver"], task, state)


def draws(picture: str, run: Run, runs: list[Run]) -> bool:
    """Whether this run gives the picture. Baselines leave phase space to any coherent sum beside them."""
    own = SOLVERS[run.solver].coherent or run.for_digits
    return own or picture == "counts" or not any(SOLVERS[other.solver].coherent for other in runs)


def cannot_fit(run: Run, task: Any, state: Any, memory_mb: int) -> str:
    """Why the initial state alone passes the limit on memory, if it surely does."""
    if task.kind == "steady":
        return ""
    if SOLVERS[run.solver].coherent:
        branches = min(getattr(state, "_branches", 1), 10**100)
        size, what = 16 * branches * (state.modes + 1), f"the initial state's {branches:.3g} branches"
    elif run.solver == "fock":
        levels = task.model.levels if task.kind != "circuit" else None
        cutoff = run.settings.get("cutoff", 2)
        size = 16 * min(prod(min(n or cutoff, cutoff) for n in levels or [None] * task.modes), 10**100)
        what = f"a dense state of {task.modes} modes"
    elif run.solver in _NO_LIST or (run.solver == AUTO and "tdvp" in able(task, state)):
        return ""
    else:
        count = min(_far_apart(state), 10**100)
        size, what = 16 * count, f"the initial state's {count:.3g} distinct branches"
    if size <= 1e6 * memory_mb:
        return ""
    return f"{run.solver} needs at least {size / 1e6:.3g} MB for {what}, and limits.memory_mb is {memory_mb}"


def _far_apart(state: Any) -> int:
    """The branches of a product of well-separated cats. Our bases need a state for each."""
    parts = (
        [part for part in factors(state) if isinstance(part, Branches)]
        if isinstance(state, CoherentSum)
        else []
    )
    cats = [part for part in parts if len(part.c) == 2 and np.isclose(*abs(part.c))]
    return 2 ** sum(bool(np.linalg.norm(cat.A[0] - cat.A[1]) >= 2) for cat in cats)


def _entries(variant: Data) -> Iterator[tuple[tuple, Data]]:
    """Each solver's place in the file, and its entry with the accuracy that it takes by default."""
    places: list[tuple[tuple, Data]] = (
        [(("reference",), variant["reference"])] if variant.get("reference") else []
    )
    places += [(("solvers", index), entry) for index, entry in enumerate(variant.get("solvers", []))]
    if "solvers" not in variant:
        places.append(((), {"solver": AUTO}))
    for key, own in places:
        entry = {name: variant[name] for name in _ACCURACY if name in variant} | own
        either = SOLVERS[entry["solver"]].either
        if either and kind(variant) != "steady" and not entry.keys() & {*either, *_ACCURACY}:
            entry["tolerance"] = _FOCK_TOLERANCE
        yield key, entry


def _choices(entry: Data) -> dict[str, list]:
    """In the registry's order, so that a run's name does not depend on how the file is laid out."""
    values = {key: entry[key] for key in (*SOLVERS[entry["solver"]].settings, *_ACCURACY) if key in entry}
    return {
        k: v["sweep"] if isinstance(v, dict) else v if isinstance(v, list) else [v] for k, v in values.items()
    }
