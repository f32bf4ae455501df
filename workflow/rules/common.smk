"""Where each study's results go, and its plan."""

import re
import shlex
from functools import cache

from csp._harness.jobs import folder as folders
from csp._harness.jobs import plan as plans
from csp._harness.jobs.sources import figure_module, fingerprint
from snakemake.exceptions import WorkflowError

# The csp command plans its study itself, and starts Snakemake in DIR/.csp.
PLANNED = config.get("planned", False)
MAIN = ".." if PLANNED else "results"
STUDIES = {"results": "paper", "results/frontier": "frontier", "results/benchmarks": "benchmarks"}
PYTHON = f"PYTHONPATH={shlex.quote(str(ROOT))} {shlex.quote(sys.executable)} -P -m"
LOCKS = []


wildcard_constraints:
    folder="|".join(map(re.escape, [MAIN] if PLANNED else STUDIES)),
    job=r"[\w-]+",
    name=r"\w+",


@cache
def plan_of(folder):
    """Made on first need, so that a study that is not asked for costs nothing."""
    if not PLANNED:
        LOCKS.append(folders.lock(Path(folder)))
        try:
            plan = plans.plan_study(STUDIES[folder])
            plans.store(plan, Path(folder))
        except ValueError as error:
            raise WorkflowError(str(error)) from None
        folders.claim(Path(folder), plan["outputs"])
    return plans.read_plan(Path(folder))


def planned_file(folder, name):
    """Snakemake remembers which files exist once it has looked, so the plan must be on disk first."""
    plan_of(folder)
    return f"{folder}/.csp/{name}"


def result_files(folder):
    return [str(plans.result_path(Path(folder), job)) for job in plan_of(folder)["jobs"]]


def whole_study(folder):
    """Every file by name: Snakemake does not remake a deleted one that only lies on the way to a target."""
    return lambda wildcards: [
        planned_file(folder, "passed"),
        *inside(folder, plan_of(folder)["outputs"]),
        *result_files(folder),
    ]


def inside(folder, names):
    return [f"{folder}/{name}" for name in names]


def one_of(kind):
    """A pattern for the names of this kind in any study."""
    return "|".join(name for study in plans.studies().values() for name in study.get(kind, []))
