"""Did a run's physical results change: its problem, values, bound, Wigner function or histograms?

Each check takes the run's old and new row of runs.csv and details.csv, and yields a verdict and a message.
"""

import json
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from csp._harness.files import problem as problems
from csp._solvers.registry import SOLVERS, Solver

Verdicts = Iterator[tuple[str, str]]

LOOSER_BOUND = 1.5
FALSE_ALARMS = 1e-5  # the chance that two histograms of one state are called different
_ROUNDING = 1e-14
_MOST_EXCUSED = 0.1  # a distance; a poorer bound excuses no more than this
_HARMLESS_ESTIMATE = 1e-3  # a distance; for a run that states no tolerance


def problem_changes(old: Any, new: Any) -> Verdicts:
    if old.problem == new.problem:
        return
    before, after = (_flat(problems.with_defaults(json.loads(run.problem))) for run in (old, new))
    changes = [
        f"{key} was {_brief(before.get(key))} and is {_brief(after.get(key))}"
        for key in before | after
        if not _same(before.get(key), after.get(key))
    ]
    if changes:
        more = f"; and {len(changes) - 3} more" if len(changes) > 3 else ""
        yield "regression", f"the problem changed: {'; '.join(changes[:3])}{more}"


def _flat(content: Any, path: str = "") -> dict[str, Any]:
    """Each value by its path, such as circuit.0.kappa."""
    if not isinstance(content, dict | list | tuple):
        return {path: content}
    items = content.items() if isinstance(content, dict) else enumerate(content)
    return {k: v for key, x in items for k, v in _flat(x, f"{path}.{key}".lstrip(".")).items()}


def _same(before: Any, after: Any) -> bool:
    """A number is the same however it is spelt, and to the rounding of a range."""
    try:
        return before == after or bool(np.isclose(complex(before), complex(after), rtol=1e-12, atol=1e-15))
    except (TypeError, ValueError):
        return False


def _brief(value: Any) -> str:
    return "absent" if value is None else str(value)[:40]


def bound_changes(old: Any, new: Any) -> Verdicts:
    if old.tolerance_met == 1 and new.tolerance_met == 0:
        yield "regression", "it no longer meets its tolerance"
    if new.chosen_solver and new.tolerance_met == 1:  # it keeps its promise, which is on the values
        return
    yield from _estimate_changes(old, new)
    if np.isnan(old.error_bound) or new.error_bound <= LOOSER_BOUND * old.error_bound + 1e-9:
        return
    message = f"its error bound was {old.error_bound:.2e} and is {new.error_bound:.2e}"
    if _within_tolerance(new):
        yield "note", f"{message}, which is within its tolerance"
    else:
        yield "regression", message


def _estimate_changes(old: Any, new: Any) -> Verdicts:
    """Estimates excuse moved values, so a run that stops converging would otherwise excuse itself."""
    harmless = json.loads(new.parameters).get("tolerance") or _HARMLESS_ESTIMATE
    for column, name in (("distance_estimate", "truncation"), ("step_error", "time-step")):
        before, after = getattr(old, column), getattr(new, column)
        if after > LOOSER_BOUND * before and after > harmless:
            yield "regression", f"its estimated {name} error was {before:.2e} and is {after:.2e}"


def _within_tolerance(run: Any) -> bool:
    tolerance = json.loads(run.parameters).get("tolerance")
    if tolerance is None and run.solver == "variational":
        tolerance = run.error_bound if run.tolerance_met == 1 else _default_tolerance()
    return bool(run.error_bound <= (tolerance or 0))


@cache
def _default_tolerance() -> float:
    from csp._methods.variational.method import Variational  # slow to import, and seldom needed

    return Variational().tolerance


def value_changes(old: Any, new: Any, paired: pd.DataFrame) -> Verdicts:
    """`paired` has the old rows of a table, the new values beside them, and whether each `exists`."""
    before, after, exists = (paired[column].to_numpy() for column in ("value", "value_new", "exists"))
    size = np.fmax(1, abs(before))
    usual = _rerun_tolerance(old, new) * size
    distance = _excused_distance(old, new)
    estimated = (paired["error_estimate"] + paired["error_estimate_new"]).to_numpy()
    refines = bool(old.chosen_solver or new.chosen_solver)  # it was asked for digits, and chose the rest
    if refines:  # then a small value is held to its own digits
        size = abs(paired["value"]).groupby(paired["observable"]).transform("max").fillna(0).to_numpy()
        usual = _rerun_tolerance(old, new) * size + _ROUNDING
    elif not (distance or _solver(old).fitted):  # with no choices of its own, a solver repeats its error
        estimated = np.zeros(len(paired))
    # A state that moves by d moves a value by about 2 d times its size.
    excused = np.where(np.isnan(estimated), 2 * distance * size, estimated)
    allowed = np.fmax(usual, excused)
    moved = np.nan_to_num(abs(after - before), nan=np.inf, posinf=np.inf)
    moved[np.isnan(before) & np.isnan(after) & exists] = 0
    if count := (moved > allowed).sum():
        index = (moved / allowed).argmax()
        worst = paired.iloc[index]
        now = f"{worst.value_new:.9g}" if worst.exists else "missing"
        message = f"{_named(worst)} was {worst.value:.9g} and is {now}"
        yield "regression", f"{message} (tolerance {allowed[index]:.1e}; {count} values differ)"
    elif (moved > usual).any():
        yield "note", f"values moved by up to {moved.max():.1e}, within its bound or error estimate"


def _named(row: pd.Series) -> str:
    if axis := next((name for name in ("frequency", "delay") if name in row), None):
        return f"{row.observable} at the {axis} {row[axis]:.6g}"
    return f"{row.observable} at step {row.step}" if np.isfinite(row.get("time", np.inf)) else row.observable


def _solver(run: Any) -> Solver:
    return SOLVERS.get(run.solver, Solver("", {}))


def _rerun_tolerance(old: Any, new: Any) -> float:
    solver = _solver(old)
    if not solver.fitted:
        return solver.tolerance
    bound = np.fmax(old.error_bound, new.error_bound if _within_tolerance(new) else 0)
    # Another bound means other branches, and then each run has its own error.
    refitted = abs(new.error_bound - old.error_bound) > 0.01 * old.error_bound
    return max(solver.tolerance, min(bound / (1 if refitted else 4), 1e-3))


def _excused_distance(old: Any, new: Any) -> float:
    """How far the state may have moved through the solver's own choices."""
    distances = [old.step_error, new.step_error]
    if np.isnan(old.error_bound):  # stored before this solver had a bound
        distances.append(np.minimum(new.error_bound, _MOST_EXCUSED))
    if abs(old.found_cutoff - new.found_cutoff) > 0:
        distances += [old.error_bound, new.error_bound, old.distance_estimate, new.distance_estimate]
    return float(np.nansum(distances))


def _picture_distance(old: Any, new: Any) -> float:
    fit = np.nansum([old.error_bound, new.error_bound]) if _solver(old).fitted else 0
    # rtol is on the values alone; an observable can be right to rtol while the state is off by its root.
    rtols = (json.loads(run.parameters).get("rtol", 1e-3) for run in (old, new) if run.chosen_solver)
    return min(_MOST_EXCUSED, fit + _excused_distance(old, new) + np.sqrt(max(rtols, default=0)))


def wigner_changes(old: Any, new: Any, before: pd.DataFrame, after: pd.DataFrame) -> Verdicts:
    """W is the mean of a parity over pi, so states a distance d apart differ by at most 2 d/pi."""
    grids = [grid.round({"x": 9, "p": 9}) for grid in (before, after)]
    shared = grids[0].merge(grids[1], on=["mode", "x", "p"], suffixes=("", "_new"))
    if shared.empty:
        yield "regression", "its Wigner function cannot be checked: the grids share no point of one mode"
        return
    if len(shared) < len(before):
        yield "note", f"its Wigner grid changed, so {len(shared)} of {len(before)} points were compared"
    allowed = max(_solver(old).tolerance, 2 / np.pi * _picture_distance(old, new))
    moved = (shared["value_new"] - shared["value"]).abs().fillna(np.inf)
    if moved.max() > allowed:
        worst = shared.loc[moved.idxmax()]
        where = f"at x = {worst.x:.3g}, p = {worst.p:.3g} (tolerance {allowed:.1e})"
        yield "regression", f"the Wigner functions differ by {moved.max():.2g} {where}"


def homodyne_changes(old: Any, new: Any, before: pd.DataFrame, after: pd.DataFrame) -> Verdicts:
    """A Kolmogorov-Smirnov test, which needs neither the same bins nor the same seed.

    Samples of n and m shots differ by more than sqrt(log(2/alpha) (1/n + 1/m)/2) with a chance of alpha.
    """
    if not np.allclose(*(rows[["mode", "angle"]].iloc[0].to_numpy(float) for rows in (before, after))):
        yield "regression", "its homodyne histogram cannot be checked: the mode or the angle changed"
        return
    coarse, fine = sorted((before, after), key=lambda rows: -(rows["right"] - rows["left"]).max())
    edges, exact = _cumulative(coarse)
    gap = abs(np.interp(edges, *_cumulative(fine)) - exact).max()
    shots = np.array([coarse["count"].sum(), fine["count"].sum()])
    chance = np.sqrt(np.log(2 / FALSE_ALARMS) * (1 / shots).sum() / 2)
    # Interpolating inside a bin errs by about an eighth of the step to its neighbour; allow twice that.
    binning = abs(np.diff(fine["count"], prepend=0, append=0)).max() / shots[1] / 4
    allowed = chance + binning + _picture_distance(old, new)
    if not gap <= allowed:
        message = f"the homodyne histograms differ by {gap:.2g} in cumulative probability"
        yield "regression", f"{message} (chance explains {allowed:.2g})"


def _cumulative(histogram: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    edges = np.r_[histogram["left"].iloc[0], histogram["right"]]
    return edges, np.r_[0, histogram["count"].cumsum()] / histogram["count"].sum()


def counts_changes(old: Any, new: Any, before: pd.DataFrame, after: pd.DataFrame) -> Verdicts:
    """The same test for the photons of each mode and for their total, which share the false alarms."""
    counts = [
        rows.pivot_table("count", "photons", "quantity", "sum", fill_value=0) for rows in (before, after)
    ]
    if missing := [name for name in counts[0] if name not in counts[1]]:
        yield "regression", f"its counts of {missing[0]} are missing"
        return
    shots = np.array([table.iloc[:, 0].sum() for table in counts])
    first, second = counts[0].align(counts[1][counts[0].columns], fill_value=0)
    gaps = (first.cumsum() / shots[0] - second.cumsum() / shots[1]).abs().max()
    chance = np.sqrt(np.log(2 * len(gaps) / FALSE_ALARMS) * (1 / shots).sum() / 2)
    if gaps.max() > (allowed := chance + _picture_distance(old, new)):
        message = f"the counts of {gaps.idxmax()} differ by {gaps.max():.2g} in cumulative probability"
        yield "regression", f"{message} (chance explains {allowed:.2g})"


def as_observables(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """A table of CURVES, with each curve named in the column `observable`."""
    if name == "decay_rates":  # each is judged on its own
        rates = table.assign(observable="decay rate " + table["number"].astype(str))
        # The estimate is for the complex eigenvalue, so it covers the frequency too.
        turning = rates.assign(observable="the frequency of " + rates["observable"], value=rates["frequency"])
        return pd.concat([rates, turning])
    if name == "spectrum":
        return table.assign(observable="the spectrum of " + table["operator"])
    return table.assign(observable="the correlation " + table["kind"])
