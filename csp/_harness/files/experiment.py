"""Turn an experiment file into cases (one problem each) and runs (one solver at one setting)."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import prod
from pathlib import Path
from typing import Any

from csp._harness.files import asked, axes, pulse_files, sweeps
from csp._harness.files import problem as problems
from csp._harness.files import runs as solver_runs
from csp._harness.files.problem import BadValue, blame
from csp._harness.files.runs import Run, label
from csp._harness.files.schema import MAX_CIRCUIT_MODES, MAX_MODES, MAX_RUNS
from csp._harness.files.validation import read, validate
from csp._support import checks as check

MAX_ROWS = 20_000_000
MAX_LISTED_TIMES = 2_000_000
_TOO_MANY_ROWS = f"the table would have more than the limit of {MAX_ROWS:,} rows; try readout: final"
DEFAULT_LIMITS = {"seconds": 3600, "memory_mb": 4000}
_TRUE_TIME_KEYS, _TROTTER_KEYS = ("times", "max_step"), ("time", "steps", "order")
_STEADY_KEYS = ("decay_rates", "spectrum", "correlation")
_EVOLUTION_KEYS = ("initial", "max_step")  # a steady state has no use for these
_PROBLEM_KEYS = ("model", *_TRUE_TIME_KEYS, *_TROTTER_KEYS, "circuit", "modes", "initial")

Data = dict[str, Any]


@dataclass(frozen=True)
class Case:
    name: str
    group: str  # the name that the file gives the case, without the sweep
    swept: Data  # the swept values by short name, as in detuning
    paths: Data  # the same by path, as in model.detuning
    problem: Data
    modes: int
    observables: dict[str, bool]  # whether each is Hermitian
    options: Data  # what is asked beside the observables, and how the jobs run
    runs: list[Run]
    reference: Run | None
    rows: int
    too_large: list[str]  # for each run that surely cannot fit in memory, why not


@dataclass(frozen=True)
class Experiment:
    name: str
    description: str
    cases: list[Case]
    notes: tuple[str, ...] = ()  # what was assumed in reading the file, for its author to see
    plot: Data = field(default_factory=dict)  # the title, and how each axis is to be drawn


def load(path: Path) -> Experiment:
    """Read and check a file whole. Any fault is a ValueError that names the file, line and key."""
    document = read(path)
    content = document.content
    try:
        if sweeps.expand_ranges(content):
            validate(document)  # a range between whole numbers may hold fractions
        pulse_files.read_all(content, path.parent)
    except BadValue as error:
        raise document.error(error.key, str(error)) from None
    own_keys = content.get("cases", [{}])
    variants = [_merge(content, own) for own in own_keys]
    if (count := sum(map(_count_runs, variants))) > MAX_RUNS:
        shown = f"{count:,}" if count < 10**15 else "over 1e15"
        raise document.error((), f"the sweeps make {shown} runs, beyond the limit of {MAX_RUNS:,}")
    cases: dict[str, Case] = {}
    rows = 0
    for index, (own, variant) in enumerate(zip(own_keys, variants, strict=True)):
        try:
            if own.get("name") in (other["name"] for other in own_keys[:index]):
                raise BadValue(("name",), "two cases have this name")
            for case in _cases(variant):
                cases[case.name] = case
                rows += case.rows
                if rows > MAX_ROWS:
                    raise BadValue(("observables",), _TOO_MANY_ROWS)
        except BadValue as error:
            inside = own and (not error.key or error.key[0] in own)
            raise document.error(("cases", index, *error.key) if inside else error.key, str(error)) from None
    document.notes += _unused(content, own_keys, variants)
    if too_large := [reason for case in cases.values() for reason in case.too_large]:
        if len(too_large) == sum(len(case.runs) for case in cases.values()):
            advice = (
                "use a smaller state or, without loss, a solver that keeps a product as one, such as tdvp"
            )
            raise document.error(("initial",), f"{too_large[0]}; {advice}")
        document.notes.append(f"{len(too_large)} run(s) will not fit in memory: {too_large[0]}")
    stem = unicodedata.normalize("NFC", path.stem.encode(errors="replace").decode())
    name, description = content.get("name", stem), content.get("description", "")
    try:
        plot = axes.resolved(content.get("plot", {}), list(cases.values()))
    except BadValue as error:
        raise document.error(error.key, str(error)) from None
    return Experiment(name, description, list(cases.values()), tuple(document.notes), plot)


def _merge(content: Data, own: Data) -> Data:
    """A case replaces whole keys, but adds to `model` and `limits`."""
    merged = {"initial": "vacuum", **content, "name": "", **own}
    for keys, rivals in (_TROTTER_KEYS, _TRUE_TIME_KEYS), (_TRUE_TIME_KEYS, _TROTTER_KEYS):
        if keys[0] in own:  # a case may keep time in the other way
            merged = {key: value for key, value in merged.items() if key in own or key not in rivals}
    if problems.kind(merged) == "steady":
        merged = {key: value for key, value in merged.items() if key not in _EVOLUTION_KEYS}
    elif problems.kind(content) == "steady":  # a case that evolves leaves the steady state's questions behind
        merged = {key: value for key, value in merged.items() if key in own or key not in _STEADY_KEYS}
    if "model" in merged:
        merged["model"] = content.get("model", {}) | own.get("model", {})
    return merged | {"limits": DEFAULT_LIMITS | content.get("limits", {}) | own.get("limits", {})}


def _unused(content: Data, own_keys: list[Data], variants: list[Data]) -> list[str]:
    steady = [
        own for own, variant in zip(own_keys, variants, strict=True) if problems.kind(variant) == "steady"
    ]
    given = {key for own in steady for key in own} | (
        content.keys() if len(steady) == len(variants) else set()
    )
    return [
        f"{key} is not used: a steady state does not depend on it" for key in _EVOLUTION_KEYS if key in given
    ]


def _problem(variant: Data) -> Data:
    return {key: variant[key] for key in _PROBLEM_KEYS if key in variant}


def _problem_sweeps(variant: Data) -> sweeps.Sweeps:
    """Sorted by name, so that a run's name does not depend on how the file is laid out."""
    found = {key: sweep["sweep"] for key, sweep in sweeps.find(_problem(variant))}
    return {key: found[key] for key in sorted(found, key=sweeps.short_name)}


def _count_runs(variant: Data) -> int:
    return prod(map(len, _problem_sweeps(variant).values())) * solver_runs.count(variant)


def _by_name(value: Any) -> Any:
    """A swept value, with a file's name in place of its samples."""
    if isinstance(value, dict):
        return getattr(value, "name", None) or {key: _by_name(item) for key, item in value.items()}
    return list(map(_by_name, value)) if isinstance(value, list) else value


def _cases(variant: Data) -> Iterator[Case]:
    _check_keys(variant)
    runs, reference = solver_runs.listed(variant)
    options = _options(variant)
    observables_by_levels: dict[asked.Levels, dict[str, bool]] = {}
    for index, (point, problem) in enumerate(_points(variant)):
        # The steps of a model are all of one kind, so one of them checks a further point.
        shortened = {"steps": 1} if index and "steps" in problem else {}
        task, state = problems.build(problem | shortened)
        with blame("initial"):
            check.integer(
                "the number of modes",
                task.modes,
                1,
                MAX_CIRCUIT_MODES if task.kind == "circuit" else MAX_MODES,
            )
        solver_runs.check(variant, task, state)
        levels = (None,) * task.modes if task.kind == "circuit" else task.equation.levels
        if levels not in observables_by_levels:
            asked.check_options(options, task.modes)
            observables_by_levels[levels] = asked.observables(variant, levels)
        observables = observables_by_levels[levels]
        times = 1 if options["readout"] == "final" else problem.get("steps", len(task.times) - 1) + 1
        rows = len(runs) * (len(observables) * times + asked.rows_of_curves(options))
        swept = {sweeps.short_name(key): _by_name(value) for key, value in point.items()}
        paths = {sweeps.path(key): _by_name(value) for key, value in point.items()}
        name = ", ".join(filter(None, [variant["name"], label(swept)]))
        reasons = (solver_runs.cannot_fit(run, task, state, options["limits"]["memory_mb"]) for run in runs)
        made = runs, reference, rows, list(filter(None, reasons))
        yield Case(name, variant["name"], swept, paths, problem, task.modes, observables, options, *made)


def _points(variant: Data) -> list[tuple[dict, Data]]:
    """Each combination of the swept values, and its problem."""
    points = []
    for point in sweeps.combinations(_problem_sweeps(variant)):
        problem = _problem(variant)
        for key, value in point.items():
            problem = sweeps.replaced(problem, key, value)
        points.append((point, problem))
    if problems.kind(variant) == "timeline":
        with blame("times"):
            _list_times([problem for _, problem in points])
    return points


def _list_times(swept_problems: list[Data]) -> None:
    """Turn each range of times into a list, in place. Equal ranges share one list."""
    given = [problem["times"] for problem in swept_problems]
    if sum(times["points"] if isinstance(times, dict) else len(times) for times in given) > MAX_LISTED_TIMES:
        raise ValueError(f"the sweep has more than the limit of {MAX_LISTED_TIMES:,} times in all")
    ranges = {label(times): times for times in given if isinstance(times, dict)}
    lists = {text: sweeps.spaced(span) for text, span in ranges.items()}
    for problem in swept_problems:
        if isinstance(problem["times"], dict):
            problem["times"] = lists[label(problem["times"])]


def _options(variant: Data) -> Data:
    # Repeats serve to time a run against its reference, or against other solvers.
    timed = variant.get("reference") or ("solvers" in variant and not _problem_sweeps(variant))
    defaults: Data = {
        "readout": "every_step",
        "threads": 1,
        "repeats": None if timed else 1,
        "save_state": False,
    }
    defaults |= dict.fromkeys(("wigner", "homodyne", "counts", "limits"))
    options = {key: variant.get(key, default) for key, default in defaults.items()} | asked.curves(variant)
    return options | {"readout": "final"} if problems.kind(variant) == "steady" else options


def _check_keys(variant: Data) -> None:
    reasons = {"modes": "with a model, modes goes under model"}
    if "circuit" in variant:
        required = []
        reason = "a circuit stands in place of model, times, time, steps and order; keep one or the other"
        reasons = dict.fromkeys(("model", *_TRUE_TIME_KEYS, *_TROTTER_KEYS), reason)
    elif "times" in variant:
        required = ["model"]
        reason = "times (true time) stands in place of time, steps and order; keep one or the other"
        reasons |= dict.fromkeys(_TROTTER_KEYS, reason)
    else:
        required = ["model", "time", "steps"]
        reasons["max_step"] = "max_step goes with times; time and steps fix the step themselves"
    if problems.kind(variant) != "steady":
        reasons |= dict.fromkeys(
            _STEADY_KEYS, "this is a property of the steady state, and needs times: steady"
        )
    for key, reason in reasons.items():
        if variant.get(key) is not None:
            raise BadValue((key,), reason)
    true_time = " (or give times, as in times: [0, 2] or times: steady)"
    alternatives = {"model": " (or give a circuit)", "time": true_time, "steps": true_time}
    if not any(map(variant.get, _STEADY_KEYS)):
        required.append("observables")
    for key in required:
        if key not in variant:
            raise BadValue((), f"the key {key!r} is missing{alternatives.get(key, '')}")
    if "modes" not in variant.get("model", ["modes"]):
        raise BadValue(("model",), "the key 'modes' is missing")
