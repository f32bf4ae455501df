"""Plan a study: one job for each run, and the list of everything that the DAG will write.

A job is named by a hash of its inputs and of its code. An unchanged job therefore finds its result in
place, whatever else in the file or the project has changed.
"""

import json
import os
import time
from pathlib import Path
from typing import Any

import yaml

import csp
from csp._harness.files import experiment as experiments
from csp._harness.files import problem as problems
from csp._harness.files.experiment import Case, Experiment
from csp._harness.files.runs import AUTO, Run, draws
from csp._harness.jobs.pooling import SHARES
from csp._harness.jobs.sources import ROOT, digest, figure_module, file_digest, fingerprint
from csp._harness.results import plots as experiment_plots
from csp._harness.results.layout import (
    CURVES,
    FORMAT_FILE,
    PICTURES,
    PRIVATE,
    TIDY_TABLES,
    plain_name,
    plan_path,
    result_path,
)
from csp._harness.results.result_files import read_result
from csp._solvers.registry import SOLVERS
from csp._support.files import FORMAT_VERSION, read_json, write_json

Plan = dict[str, Any]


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
    pooled = {name: jobs.pop(name) for name in list(jobs) if "shares" in jobs[name]}  # they need no worker
    plots = {each.name: _plots(each) for each in loaded} if study.get("plots") else {}
    plan = {
        "title": study.get("title") or loaded[0].name,
        "description": study.get("description") or loaded[0].description,
        "runs": runs,
        "jobs": jobs,
        "pooled": pooled,
        "notes": [note for each in loaded for note in each.notes],
        "plots": {name: experiment for experiment, kinds in plots.items() for name in kinds},
        "plot_kinds": {name: kind for kinds in plots.values() for name, kind in kinds.items()},
        "plot": loaded[0].plot if plots else {},
        **{key: study.get(key, []) for key in ("measurements", "figures", "tables")},
        **{key: study.get(key, False) for key in ("compare_speed", "limits_expected")},
        "measurement_threads": study.get("measurement_threads", 2),
        "baseline": baseline and str(baseline.resolve()),
        "baseline_digest": baseline and digest([file_digest(p) for p in sorted(baseline.glob("tables/*.*"))]),
    }
    return plan | {"outputs": _outputs(plan)}


def _runs(experiment: Experiment, case: Case, jobs: dict[str, dict]) -> list[dict]:
    def name(run: Run) -> str:
        return f"{case.name}: {run.label}" if case.name else run.label

    rows = []
    for run in case.runs:
        finer = _add_job(jobs, case, run.finer(), refining=True) if run.refine else None
        rows.append(
            {
                "experiment": experiment.name,
                "case": case.name,
                "group": case.group,
                "swept": case.paths,
                "run": name(run),
                "solver": run.solver,
                "parameters": case.swept | run.settings,
                "reference_run": name(case.reference) if case.reference else "",
                "hermitian": list(case.observables.values()),
                "job": (job := _add_job(jobs, case, run)),
                "shares": jobs[job].get("shares", []),
                "finer_job": finer,
            }
        )
    return rows


def _add_job(jobs: dict[str, dict], case: Case, run: Run, refining: bool = False) -> str:
    entry, options = SOLVERS[run.solver], case.options
    spec: dict = {
        "solver": run.solver,
        "entry": entry.entry,
        "settings": run.settings,
        "problem": case.problem,
    }
    spec |= {"observables": list(case.observables), "repeats": 1 if refining else options["repeats"]}
    spec |= {key: options[key] for key in ("readout", "threads")}
    asked = [*CURVES, *(key for key in PICTURES if draws(key, run, case.runs) and not refining)]
    spec |= {key: options[key] for key in asked if options[key] is not None}
    if options["save_state"] and not refining:
        spec["save_state"] = True
    modules = [
        "csp._harness.jobs.job",
        entry.entry.split(":")[0],
        *["csp._solvers.coherent"] * entry.coherent,
    ]
    if run.for_digits:
        steady = problems.kind(case.problem) == "steady"
        modules.append(f"csp._harness.jobs.{'steady' if steady else 'for_digits'}")
    if spec.keys() & {*PICTURES, "save_state"}:
        modules.append("csp._harness.jobs.final_state")
    if entry.samples and (count := run.shares(case.modes)) > 1:
        spec["repeats"] = 1
        modules.append(SHARES)
        shares = [spec | {"share": [k, count]} for k in range(count)]
        spec["shares"] = [_named(jobs, case, share, modules) for share in shares]
    return _named(jobs, case, spec, modules)


def _named(jobs: dict[str, dict], case: Case, spec: dict, modules: list[str]) -> str:
    code = fingerprint(*modules, *_loaded_by_name(case, spec["solver"]))
    name = f"{spec['solver']}-{digest(spec)}-{code}"
    limits = case.options["limits"]
    if name in jobs and jobs[name]["limits"] != limits:  # another case has this job under other limits
        name += f"-{digest(limits, 6)}"
    jobs.setdefault(name, spec | {"modules": modules, "limits": limits})
    return name


def _loaded_by_name(case: Case, solver: str) -> list[str]:
    """What the loader may import for this job, where no fingerprint would see it."""
    entries = list(SOLVERS.values()) if solver == AUTO else [SOLVERS[solver]]
    modules = [entry.entry.split(":")[0] for entry in entries] + ["csp._solvers.coherent"] * (solver == AUTO)
    if problems.kind(case.problem) == "timeline":
        names = ["stepping", "fitted"] if any(entry.fitted for entry in entries) else ["stepping"]
        modules += [f"csp._solvers.true_time.{name}" for name in names]
    return modules


def _plots(experiment: Experiment) -> dict[str, str]:
    """Each plot's kind by its file's name."""
    stem = plain_name(experiment.name)
    return {f"{stem}_{kind}": kind for kind in experiment_plots.kinds(experiment)}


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


def missing_jobs(plan: Plan, folder: Path) -> dict[str, dict]:
    return {job: spec for job, spec in plan["jobs"].items() if not _is_done(folder, job, spec)}


def _is_done(folder: Path, job: str, spec: dict) -> bool:
    """A failure is tried again. A job that met a limit is not, until the limits change."""
    if not (path := result_path(folder, job)).exists():
        return False
    result = read_result(path)
    if result["status"] == "ok":
        return all((folder / name).exists() for name in result.get("files", {}).values())
    return result["status"] != "failed" and result["job"]["limits"] == spec["limits"]


def store(plan: Plan, folder: Path, more_to_come: bool, aside: Path | None = None) -> None:
    """Write the files that the DAG starts from. Snakemake reruns whatever is older than they are.

    With `aside`, those that would change are written there, and the result folder stays as it is.
    """
    contents = {plan_path(folder).name: plan | {"jobs": list(plan["jobs"])}}
    contents |= {f"code/{name}": {"code": code} for name, code in _code(plan).items()}
    home = aside or folder / PRIVATE
    for name, content in contents.items():
        if not _holds(folder / PRIVATE / name, content):
            write_json(home / name, content)
    _stamp_results(plan, folder, more_to_come, home / "results")


def _stamp_results(plan: Plan, folder: Path, more_to_come: bool, stamp: Path) -> None:
    """One file as old as the newest result stands for them all, so the DAG does not grow with a sweep."""
    results = (result_path(folder, job) for job in plan["jobs"])
    newest = max((path.stat().st_mtime_ns for path in results if path.exists()), default=0)
    if more_to_come:  # Snakemake starts workers only if the tables are out of date
        newest = time.time_ns()
    write_json(stamp, {"newest": newest})  # Snakemake overlooks a newer input whose content is the same
    os.utime(stamp, ns=(newest, newest))


def _code(plan: Plan) -> dict[str, str]:
    """The fingerprint of each later step.

    They are files of the result folder, since Snakemake's own records lie where it was started, and `csp`
    and plain Snakemake start in different places.
    """
    library = [f"csp.{module}" for module in csp._HOMES]  # what `import csp` loads lazily
    library += [entry.entry.split(":")[0] for entry in SOLVERS.values()]  # which a measurement calls by name
    library += ["csp._solvers.coherent", "csp._solvers.true_time.fitted"]
    code = {name: fingerprint(f"workflow.scripts.{name}") for name in ("collect", "regression", "report")}
    texts = sorted(path for path in (ROOT / "workflow" / "report").iterdir() if path.is_file())
    code["report"] += digest([file_digest(path) for path in texts])
    for name in plan["measurements"]:
        code[f"measure-{name}"] = fingerprint(f"workflow.measurements.{name}", *library)
    for name in [*plan["figures"], *plan["tables"], *plan["plots"]]:
        module = figure_module(plan["plot_kinds"].get(name, name))
        code[f"present-{name}"] = fingerprint(module, "workflow.scripts.present") + digest(plan["plot"])
    return code


def _holds(path: Path, content: dict) -> bool:
    try:
        return read_json(path) == {"format_version": FORMAT_VERSION, **json.loads(json.dumps(content))}
    except (OSError, ValueError):
        return False
