"""The time of auto and of other people's solvers, on each problem that they were all given."""

from collections.abc import Iterator

import pandas as pd

from csp._harness.results.layout import read_plan
from figures.data import Tables, select
from figures.frontier import ranking

OURS = "csp, auto"
_MEASURED = {"qutip_race": "Everyday devices in time", "steady_speed": "Steady states"}
_SCANNED = {
    "lossy_cats": "Chains of lossy Kerr cats",
    "chain": "Chains without loss",
    "lossy_lattice": "Lattices with loss, too large for QuTiP",
}
_WHO = {"auto": OURS, "fock": "QuTiP, tuned", "mcsolve": "QuTiP, mcsolve", "tdvp": "TeNPy"}
_COLUMNS = ["question", "problem", "who", "seconds", "finished"]


def races(tables: Tables) -> pd.DataFrame:
    """Where `finished` is false, the accuracy was not reached in these seconds."""
    return pd.DataFrame([*_measured(tables), *_scanned(tables)], columns=_COLUMNS).drop_duplicates()


def _measured(tables: Tables) -> Iterator[tuple]:
    for name in (name for name in _MEASURED if name in read_plan(tables.folder)["measurements"]):
        for row in tables.read(name).dropna(subset="rival_seconds").itertuples():
            yield _MEASURED[name], row.problem, OURS, row.seconds, bool(getattr(row, "met", True))
            yield _MEASURED[name], row.problem, row.rival, row.rival_seconds, not row.stopped


def _scanned(tables: Tables) -> Iterator[tuple]:
    """A rival counts with its fastest setting that reaches the error, as if the answer were known."""
    times = ranking.times(tables)
    for experiment, question in _SCANNED.items():
        for row in select(times, experiment=experiment).itertuples():
            if row.solver in _WHO:
                finished = pd.notna(row.seconds)
                yield question, row.case, _WHO[row.solver], row.seconds if finished else row.spent, finished
