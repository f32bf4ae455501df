"""Plan a study: one job for each run, and the list of everything that the DAG will write.

A job is named by a hash of its inputs and of its code. An unchanged job therefore finds its result in
place, whatever else in the file or the project has changed.
"""

import json
import os
import re
import unicodedata
from pathlib import Path
from typing import Any

import yaml

from csp._harness.files import experiment as experiments
from csp._harness.files.experiment import Case, Experiment
from csp._harness.jobs.folder import PRIVATE
from csp._harness.jobs.sources import ROOT, digest, file_digest, fingerprint
from csp._harness.results.result_files import read_result
from csp._solvers.registry import SOLVERS, Settings
from csp._support.files import read_json, write_json

Plan = dict[str, Any]

TIDY_TABLES = [
    f"tables/{name}.csv" for name in ("observables", "runs", "details", "diagnostics", "wigner", "homodyne")
]
FORMAT_FILE = "tables/format.json"


def studies() -> dict[str, dict[str, Any]]:
    return yaml.safe_load((ROOT / "config" / "studies.yaml").read_text(encoding="utf-8"))


def plan_study(name: str) -> Plan:
    study = studies()[name]
    files = [ROOT / "config" / file for file in study.get("experiments", [])]
    return _plan(study, files, ROOT / study["baseline"] if "baseline" in study else None)


def plan_file(file: Path, baseline: Path | None = None) -> Plan:
    return _plan({"plots": True, "compare_speed": True}, [file], baseline)


def _plan(study: dict[str, Any], files: list[Path], baseline: Path | None) -> Plan:
    loaded = [experiments.load(file) for file in files]
    jobs: dict[str, dict] = {}
    runs = [run for each in loaded for case in each.cases for run in _runs(each, case, jobs)]
    plots = {plot: each.name for each in loaded for plot in _plots(each)} if study.get("plots") else {}
    plan = {
        "title": study.get("title") or loaded[0].name,
        "description": study.get("description") or loaded[0].description,
        "runs": runs,
        "jobs": jobs,
        "plots": plots,
        **{key: study.get(key, []) for key in ("measurements", "figures", "tables")},
        **{key: study.get(key, False) for key in ("compare_speed", "limits_expected")},
        "baseline": baseline and str(baseline.resolve()),
        "baseline_digest": baseline and digest([file_digest(p) for p in sorted(baseline.glob("tables/*.*"))]),
    }
    return plan | {"outputs": _outputs(plan)}


def _runs(experiment: Experiment, case: Case, jobs: dict[str, dict]) -> list[dict]:
    def name(run: experiments.Run) -> str:
        return f"{case.name}: {run.label}" if case.name else run.label

    rows = []
    for run in case.runs:
        refine = SOLVERS[run.solver].refine
        finer = _add_job(jobs, case, run.solver, refine(run.settings), 1) if run.refine and refine else None
        rows.append(
            {
                "experiment": experiment.name,
                "case": case.name,
                "run": name(run),
                "solver": run.solver,
                "parameters": case.swept | run.settings,
                "reference_run": name(case.reference) if case.reference else "",
                "hermitian": list(case.observables.values()),
                "job": _add_job(jobs, case, run.solver, run.settings, case.options["repeats"]),
                "finer_job": finer,
            }
        )
    return rows


def _add_job(jobs: dict[str, dict], case: Case, solver: str, settings: Settings, repeats: int | None) -> str:
    entry = SOLVERS[solver]
    spec: dict = {"solver": solver, "entry": entry.entry, "settings": settings, "problem": case.problem}
    spec |= {"observables": list(case.observables), "repeats": repeats}
    spec |= {key: case.options[key] for key in ("readout", "threads")}
    modules = ["csp._harness.jobs.job", entry.entry.split(":")[0]]
    if entry.coherent:
        pictures = {key: case.options[key] for key in ("wigner", "homodyne") if case.options[key] is not None}
        spec |= pictures
        modules += ["csp._solvers.coherent"] + ["csp._harness.jobs.pictures"] * bool(pictures)
    name = f"{solver}-{digest(spec)}-{fingerprint(*modules)}"
    limits = case.options["limits"]
    if name in jobs and jobs[name]["limits"] != limits:  # another case has this job under other limits
        name += f"-{digest(limits, 6)}"
    jobs.setdefault(name, spec | {"modules": modules, "limits": limits})
    return name


def _plots(experiment: Experiment) -> list[str]:
    """File names hold only plain letters, so that a user's text never reaches a path or a shell."""
    letters = unicodedata.normalize("NFKD", experiment.name).encode("ascii", "ignore").decode()
    stem = re.sub(r"[^A-Za-z0-9]+", "_", letters).strip("_")[:60] or "experiment"
    asked = [
        key for key in ("wigner", "homodyne") if any(c.options[key] is not None for c in experiment.cases)
    ]
    return [f"{stem}_{kind}" for kind in ("trajectory", "error", *asked)]


def _outputs(plan: Plan) -> list[str]:
    return [
        *TIDY_TABLES,
        FORMAT_FILE,
        *(f"tables/{name}.csv" for name in plan["measurements"]),
        *(f"tables/{name}.{suffix}" for name in plan["tables"] for suffix in ("csv", "tex", "md")),
        *(
            f"figures/{name}.{suffix}"
            for name in [*plan["figures"], *plan["plots"]]
            for suffix in ("png", "pdf")
        ),
        "tables/regression.csv",
        "report.html",
    ]


def plan_path(folder: Path) -> Path:
    return folder / PRIVATE / "plan.json"


def result_path(folder: Path, job: str) -> Path:
    return folder / "runs" / f"{job}.json"


def read_plan(folder: Path) -> Plan:
    return read_json(plan_path(folder), "runs", "outputs")


def is_done(folder: Path, job: str, spec: dict) -> bool:
    """A failure is tried again. A job that met a limit is not, until the limits change."""
    if not (path := result_path(folder, job)).exists():
        return False
    result = read_result(path)
    return result["status"] == "ok" or (
        result["status"] != "failed" and result["job"]["limits"] == spec["limits"]
    )


def store(plan: Plan, folder: Path) -> None:
    """Write the files that the DAG starts from. Snakemake reruns whatever is older than they are."""
    for job, spec in plan["jobs"].items():
        path, result = folder / PRIVATE / "jobs" / f"{job}.json", result_path(folder, job)
        if not is_done(folder, job, spec):
            _write_if_changed(
                path, spec | {"after": read_result(result)["finished"] if result.exists() else None}
            )
        else:
            _write_if_changed(path, read_result(result)["job"])
            if path.stat().st_mtime > result.stat().st_mtime:  # a copied folder keeps its results
                os.utime(path, (0, result.stat().st_mtime - 1))
    _write_if_changed(plan_path(folder), plan | {"jobs": list(plan["jobs"])})


def _write_if_changed(path: Path, content: dict) -> None:
    try:
        stored = read_json(path)
    except (OSError, ValueError):
        stored = {}
    if not stored or stored != {
        "format_version": stored["format_version"],
        **json.loads(json.dumps(content)),
    }:
        write_json(path, content)
