"""Rank the solvers of the frontier: at equal true error, at equal bound, and by family of problem."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from figures.data import KEY, Tables
from figures.style import SOLVERS


class Family(NamedTuple):
    experiments: tuple[str, ...]
    error: float  # the worst error of an observable at which its solvers are compared


FAMILIES = {
    "few dim modes": Family(("three_mode", "duration"), 1e-4),
    "many modes, all to all": Family(("six_mode", "modes"), 1e-4),
    "bright states": Family(("bright_three_mode", "photons"), 1e-4),
    "cat inputs": Family(("cat",), 1e-4),
    "a few strong Kerr gates": Family(
        ("gates_30_coherent", "gates_30_cat", "gates_100_coherent", "gates_100_cat"), 1e-4
    ),
    "chains": Family(("chain",), 1e-3),
    "loss, one or two modes": Family(("lossy_few",), 1e-3),
    "loss, cats": Family(("lossy_cats",), 1e-2),
    "loss, many modes": Family(("lossy_modes",), 1e-3),
    "loss, large lattices": Family(("lossy_lattice",), 1e-3),
}
TARGETS = {experiment: family.error for family in FAMILIES.values() for experiment in family.experiments}
COHERENT = {"variational", "finite_fourier", "two_term", "general_kerr", "positive_p"}
BENCHMARKS = ("three_mode", "six_mode", "bright_three_mode")

_TIE = 1.5  # times vary by tens of per cent between runs, so a smaller factor decides nothing
_BENCHMARK_ERRORS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
_BOUND = 1e-2
_BENCHMARK_BOUNDS = (_BOUND, 1e-3)
_PROBLEM = ["experiment", "case"]
_ESTIMATES = ["distance_estimate", "step_error"]
_BY_ERROR, _BY_BOUND = "fastest at equal error", f"fastest to a distance of {_BOUND:g}"
_BY_SIZE = "the same, with sizes chosen beforehand"
_OURS = "coherent states"

Row = dict[str, Any]


def contenders(tables: Tables) -> pd.DataFrame:
    """Every run but the references, whose own error is not known, with its worst error."""
    errors = tables.read("observables").groupby(KEY)["abs_error"].max().rename("error")
    runs = tables.runs().join(errors, on=KEY)
    return runs[runs["run"] != runs["reference_run"]]


def outcomes(runs: pd.DataFrame) -> pd.DataFrame:
    """For each problem and solver: the least time that reaches the family's error, or nan, and why not.

    `spent` is the most time that one of its runs took, or was allowed.
    """
    limits = ["ok", "timeout", "out_of_memory"]
    seconds = runs["seconds"].where(runs["error"] <= runs["experiment"].map(TARGETS))
    hardest = pd.Categorical(runs["status"].where(runs["status"].isin(limits)), limits, ordered=True)
    spent = runs["seconds"].fillna(runs["limit_seconds"])
    unjudged = (runs["status"] == "ok") & runs["error"].isna()  # the reference did not finish
    runs = runs.assign(seconds=seconds, limit=np.where(unjudged, -1, hardest.codes), spent=spent)
    groups = runs.groupby([*_PROBLEM, "solver"], sort=False)
    return groups.agg({"seconds": "min", "limit": "max", "spent": "max"}).reset_index()


def times(tables: Tables) -> pd.DataFrame:
    """The outcomes of our solvers, and those of QuTiP's trajectories."""
    return pd.concat([outcomes(contenders(tables)), tables.read("cat_trajectories").assign(limit=0)])


def at_equal_error(tables: Tables) -> pd.DataFrame:
    rows, every = [], tables.runs().set_index(KEY)
    for experiment, name, runs in _problems(tables):
        reference = every.loc[experiment, runs["reference_run"].iloc[0]]
        for error in _BENCHMARK_ERRORS if experiment in BENCHMARKS else [TARGETS[experiment]]:
            row = {"problem": name, "error at most": error, **_race(runs[runs["error"] <= error])}
            rows.append(row | {"in place of the exact answer": _stand_in(reference)})
    return _table(rows)


def at_equal_bound(tables: Tables) -> pd.DataFrame:
    rows = []
    for experiment, name, runs in _problems(tables):
        for bound in _BENCHMARK_BOUNDS if experiment in BENCHMARKS else [_BOUND]:
            good = runs[_certified(runs, bound)]
            estimated = good[good[_ESTIMATES].notna().any(axis=1)]
            row = {"problem": name, "distance at most": bound, **_race(good)}
            rows.append(row | {"partly an estimate for": ", ".join(estimated["solver"].unique())})
    return _table(rows)


def _certified(runs: pd.DataFrame, bound: float) -> pd.Series:
    """Only runs that were asked for it and found their own size count, since a user must search too."""
    asked = runs.get("tolerance", pd.Series(0, runs.index)).between(0, bound, inclusive="right")
    return asked & _within(runs, bound)


def _within(runs: pd.DataFrame, bound: float) -> pd.Series:
    return runs[["error_bound", *_ESTIMATES]].sum(axis=1, min_count=1) <= bound


def families(tables: Tables) -> pd.DataFrame:
    """A side wins a family if it is clearly the fastest on more than half of its problems."""
    every, rows = contenders(tables), []
    for name, family in FAMILIES.items():
        runs = every[every["experiment"].isin(family.experiments)]
        if runs.empty:
            continue
        by_error = _sides(runs, runs["error"] <= family.error)
        ratios = (by_error["theirs"] / by_error["ours"]).dropna()
        rows.append(
            {
                "family": name,
                "problems": len(by_error),
                "error at most": family.error,
                _BY_ERROR: _winner(by_error),
                "rival's time over ours, median": ratios.median(),
                _BY_BOUND: _winner(_sides(runs, _certified(runs, _BOUND))),
                _BY_SIZE: _winner(_sides(runs, _within(runs, _BOUND))),
            }
        )
    counts = {column: _count([row[column] for row in rows]) for column in (_BY_ERROR, _BY_BOUND, _BY_SIZE)}
    return pd.DataFrame([*rows, {"family": "all", **counts}], dtype=object)


def _sides(runs: pd.DataFrame, good: pd.Series) -> pd.DataFrame:
    """For each problem, the least time of a good run in coherent states, and by a rival.

    auto may run either side, so it is on neither.
    """
    coherent = runs["solver"].isin(COHERENT)
    good = good & (runs["solver"] != "auto")
    ours, theirs = runs["seconds"].where(good & coherent), runs["seconds"].where(good & ~coherent)
    return runs.assign(ours=ours, theirs=theirs).groupby(_PROBLEM)[["ours", "theirs"]].min()


def _winner(sides: pd.DataFrame) -> str:
    ours, theirs = sides["ours"].fillna(np.inf), sides["theirs"].fillna(np.inf)
    wins, losses = (_TIE * ours < theirs).sum(), (_TIE * theirs < ours).sum()
    winner = _OURS if 2 * wins > len(sides) else "a rival" if 2 * losses > len(sides) else "neither"
    return f"{winner} (won {wins}, lost {losses})"


def _count(winners: list[str]) -> str:
    won = sum(winner.startswith(_OURS) for winner in winners)
    return f"coherent states win {won} of {len(winners)} families"


def _problems(tables: Tables) -> Iterator[tuple[str, str, pd.DataFrame]]:
    for (experiment, case), runs in contenders(tables).groupby(_PROBLEM, sort=False):
        yield experiment, f"{experiment}: {case}" if case else experiment, runs


def _race(runs: pd.DataFrame) -> Row:
    """The fastest run, and each solver's least time."""
    if runs.empty:
        return {"fastest": "none"}
    best = runs.loc[runs["seconds"].idxmin()]
    times = runs.groupby("solver")["seconds"].min().to_dict()
    return {"fastest": best["run"].removeprefix(f"{best['case']}: "), **times}


def _stand_in(reference: pd.Series) -> str:
    """The reference run, with what is known of its own error."""
    name = reference.name[1].removeprefix(f"{reference['case']}: ")
    if reference["status"] != "ok":
        return f"nothing: {name} ended as {reference['status']}"
    words = {
        "error_bound": "bound",
        "distance_estimate": "estimated distance",
        "step_error": "estimated step error",
        "refinement_change": "change on refinement",
        "discarded_weight": "discarded weight",
    }
    known = [f"{word} {reference[key]:.1e}" for key, word in words.items() if pd.notna(reference[key])]
    return "; ".join([name, *known])


def _table(rows: list[Row]) -> pd.DataFrame:
    """The first three columns, then the seconds of each solver that has any, then the remark."""
    table = pd.DataFrame(rows)
    solvers = [solver for solver in SOLVERS if solver in table]
    labels = [column for column in table if column not in SOLVERS]
    return table[[*labels[:3], *solvers, *labels[3:]]]
