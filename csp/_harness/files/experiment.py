"""Turn an experiment file into cases (one problem each) and runs (one solver at one setting)."""

import json
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from csp._harness.files import problem as problems
from csp._harness.files.problem import BadValue, blame
from csp._harness.files.reading import Document
from csp._harness.files.schema import MAX_MODES
from csp._harness.files.validation import validate
from csp._readout.observables import parse
from csp._readout.ordering import plain_order
from csp._solvers.registry import SOLVERS, Settings
from csp._support import checks as check

MAX_RUNS = 10_000
MAX_OBSERVABLES = 5000
MAX_ROWS = 20_000_000
DEFAULT_LIMITS = {"seconds": 3600, "memory_mb": 4000}
_PROBLEM_KEYS = ("model", "time", "steps", "order", "circuit", "modes", "initial")

Data = dict[str, Any]


@dataclass(frozen=True)
class Run:
    solver: str
    settings: Settings
    refine: bool

    @property
    def label(self) -> str:
        return f"{self.solver}({_label(self.settings)})" if self.settings else self.solver


@dataclass(frozen=True)
class Case:
    name: str
    swept: Data
    problem: Data
    observables: dict[str, bool]  # whether each is Hermitian
    options: Data  # readout, wigner, homodyne, threads, repeats, limits
    runs: list[Run]
    reference: Run | None
    rows: int


@dataclass(frozen=True)
class Experiment:
    name: str
    description: str
    cases: list[Case]


def load(path: Path) -> Experiment:
    """Read and check a file whole. Any fault is a ValueError that names the file, line and key."""
    document = Document(path)
    validate(document)
    content = document.content
    own_keys = content.get("cases", [{}])
    variants = [_merge(content, own) for own in own_keys]
    if (count := sum(map(_count_runs, variants))) > MAX_RUNS:
        raise document.error(
            ("solvers",), f"the sweeps make {count:,} runs, beyond the limit of {MAX_RUNS:,}"
        )
    cases: dict[str, Case] = {}
    for index, (own, variant) in enumerate(zip(own_keys, variants, strict=True)):
        try:
            if own.get("name") in (other["name"] for other in own_keys[:index]):
                raise BadValue(("name",), "two cases have this name")
            cases |= {case.name: case for case in _cases(variant)}
        except BadValue as error:
            inside = own and (not error.key or error.key[0] in own)
            raise document.error(("cases", index, *error.key) if inside else error.key, str(error)) from None
    if (rows := sum(case.rows for case in cases.values())) > MAX_ROWS:
        message = f"the table would have {rows:,} rows, beyond the limit of {MAX_ROWS:,}; try readout: final"
        raise document.error(("observables",), message)
    stem = unicodedata.normalize("NFC", path.stem.encode(errors="replace").decode())
    return Experiment(content.get("name", stem), content.get("description", ""), list(cases.values()))


def _merge(content: Data, own: Data) -> Data:
    """A case replaces whole keys, but adds to `model` and `limits`."""
    merged = {"initial": "vacuum", **content, "name": "", **own}
    if "model" in merged:
        merged["model"] = content.get("model", {}) | own.get("model", {})
    return merged | {"limits": DEFAULT_LIMITS | content.get("limits", {}) | own.get("limits", {})}


def _problem_sweeps(variant: Data) -> dict[str, list]:
    values = variant.get("model", {}) | {key: variant.get(key) for key in ("time", "steps", "order")}
    return {key: value["sweep"] for key, value in values.items() if isinstance(value, dict)}


def _solver_sweeps(entry: Data) -> dict[str, list]:
    """In the registry's order, so that a run's name does not depend on how the file is laid out."""
    values = {key: entry[key] for key in SOLVERS[entry["solver"]].settings if key in entry}
    return {
        k: v["sweep"] if isinstance(v, dict) else v if isinstance(v, list) else [v] for k, v in values.items()
    }


def _count_runs(variant: Data) -> int:
    runs = sum(prod(map(len, _solver_sweeps(entry).values())) for entry in variant.get("solvers", []))
    return prod(map(len, _problem_sweeps(variant).values())) * (runs + bool(variant.get("reference")))


def _combinations(sweeps: dict[str, list]) -> Iterator[Data]:
    return (dict(zip(sweeps, values, strict=True)) for values in product(*sweeps.values()))


def _label(values: Data) -> str:
    return ", ".join(f"{key}={x if isinstance(x, str) else json.dumps(x)}" for key, x in values.items())


def _cases(variant: Data) -> Iterator[Case]:
    _check_keys(variant)
    runs, reference = _runs(variant)
    options = {key: variant.get(key) for key in ("wigner", "homodyne", "repeats", "limits")}
    options |= {"readout": variant.get("readout", "every_step"), "threads": variant.get("threads", 1)}
    for swept in _combinations(dict(sorted(_problem_sweeps(variant).items()))):
        problem: Data = {key: swept.get(key, variant[key]) for key in _PROBLEM_KEYS if key in variant}
        if "model" in problem:
            problem["model"] = {key: swept.get(key, value) for key, value in problem["model"].items()}
        circuit, state = problems.build(problem)
        with blame("initial"):
            check.integer("the number of modes", state.modes, 1, MAX_MODES)
        _check_pictures(options, circuit.modes, runs)
        observables = _observables(variant["observables"], circuit.modes)
        rows = len(runs) * len(observables) * (1 if options["readout"] == "final" else len(circuit.times))
        name = ", ".join(filter(None, [variant["name"], _label(swept)]))
        yield Case(name, swept, problem, observables, options, runs, reference, rows)


def _check_keys(variant: Data) -> None:
    if "circuit" in variant:
        required, barred = [], ["model", "time", "steps", "order"]
        reason = "a circuit stands in place of model, time, steps and order; keep one or the other"
    else:
        required, barred, reason = (
            ["model", "time", "steps"],
            ["modes"],
            "with a model, modes goes under model",
        )
    for key in barred:
        if key in variant:
            raise BadValue((key,), reason)
    for key in [*required, "observables", "solvers"]:
        if key not in variant:
            raise BadValue((), f"the key {key!r} is missing" + " (or give a circuit)" * (key == "model"))
    if "modes" not in variant.get("model", ["modes"]):
        raise BadValue(("model",), "the key 'modes' is missing")


def _runs(variant: Data) -> tuple[list[Run], Run | None]:
    """Each setting once, the reference first. A reference is refined unless the file says otherwise."""
    reference = variant.get("reference")
    runs: dict[str, Run] = {}
    for entry in [{"refine": True, **reference}, *variant["solvers"]] if reference else variant["solvers"]:
        refine = entry.get("refine", False) and SOLVERS[entry["solver"]].refine is not None
        for settings in _combinations(_solver_sweeps(entry)):
            run = Run(entry["solver"], settings, refine)
            runs.setdefault(run.label, run)
    return list(runs.values()), next(iter(runs.values())) if reference else None


def _observables(given: str | list[str], modes: int) -> dict[str, bool]:
    texts, hermitian = [given] if isinstance(given, str) else given, {}
    if len(texts) > MAX_OBSERVABLES:
        raise BadValue(("observables",), f"there are more than the limit of {MAX_OBSERVABLES:,}")
    for index, text in enumerate(texts):
        with blame("observables", index):
            parse(text, modes)
            if not any(character in text for character in "XPna"):  # [0,5*X0] is "0" and "5*X0"
                raise ValueError(f"{text[:60]!r} has no operator; is there a decimal comma?")
            hermitian[text] = plain_order(text, modes)[1]
    return hermitian


def _check_pictures(options: Data, modes: int, runs: list[Run]) -> None:
    for key in ("wigner", "homodyne"):
        if options[key] is None:
            continue
        with blame(key):
            check.mode_index(options[key].get("mode", 0), modes)
            if not any(SOLVERS[run.solver].coherent for run in runs):
                raise ValueError("it needs a coherent-sum solver, such as variational")
            if key == "wigner" and any(options[key][axis][0] >= options[key][axis][1] for axis in "xp"):
                raise ValueError("x and p must each be [lowest, highest]")
