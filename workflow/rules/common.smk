"""Where each study's results go, and its plan."""

import os
import re
import shlex
from functools import cache

from csp._harness.jobs import folder as folders
from csp._harness.jobs import plan as plans
from csp._harness.jobs import queues
from csp._harness.results import layout
from snakemake.exceptions import WorkflowError

# The csp command plans its study itself, and starts Snakemake in DIR/.csp.
PLANNED = config.get("planned", False)
MAIN = ".." if PLANNED else "results"
STUDIES = {"results": "paper", "results/frontier": "frontier", "results/benchmarks": "benchmarks"}
IMPORT_PATH = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
PYTHON = f"PYTHONPATH={shlex.quote(IMPORT_PATH)} {shlex.quote(sys.executable)} -P -m"
LOCKS = {}  # by folder, for each study that was planned here


wildcard_constraints:
    folder="|".join(map(re.escape, [MAIN] if PLANNED else STUDIES)),
    queue=r"[\w-]+",
    worker=r"\d+",
    name=r"\w+",


def prepare(folder, plan):
    LOCKS[str(folder)] = folders.lock(folder)
    folders.refuse_foreign(folder, plan["outputs"])
    folders.upgrade(folder)
    jobs = plans.missing_jobs(plan, folder)
    plans.store(plan, folder, jobs)
    limits = workflow.resource_settings
    queues.fill(folder, jobs, limits.nodes or limits.cores or 1)


@cache
def plan_of(folder):
    """Made on first need, so that a study that is not asked for costs nothing."""
    if not PLANNED:
        try:
            prepare(Path(folder), plans.plan_study(STUDIES[folder]))
        except ValueError as error:
            raise WorkflowError(str(error)) from None
    return layout.read_plan(Path(folder))


def planned_file(folder, name):
    """Snakemake remembers which files exist once it has looked, so the plan must be on disk first."""
    plan_of(folder)
    return f"{folder}/.csp/{name}"


def solved(wildcards):
    """The results that are there already, and the workers that make the rest."""
    return [planned_file(wildcards.folder, "results"), *map(str, queues.workers(Path(wildcards.folder)))]


def code_of(step):
    """A file that changes with the code of this step."""
    return lambda wildcards: planned_file(wildcards.folder, "code/" + step.format(**wildcards))


def whole_study(folder):
    """Every file by name: Snakemake does not remake a deleted one that only lies on the way to a target."""
    return lambda wildcards: [
        planned_file(folder, "passed"),
        *inside(folder, plan_of(folder)["outputs"]),
    ]


def inside(folder, names):
    return [f"{folder}/{name}" for name in names]


def one_of(kind):
    """A pattern for the names of this kind in any study."""
    return "|".join(name for study in plans.studies().values() for name in study.get(kind, []))


onstart:
    # Not when planning, since a dry run must remove nothing.
    for folder in LOCKS:
        folders.claim(Path(folder), plan_of(folder)["outputs"])
    # Snakemake 9's rate limiter gains an endless timer with each finished job, and in the end its scheduler
    # takes a whole core from the timed jobs. No flag turns it off; a user's stricter limit stays.
    limiter = getattr(workflow.scheduler, "job_rate_limiter", None)
    if limiter and limiter.max_jobs >= 100 * limiter.timespan:
        workflow.scheduler.job_rate_limiter = None


onsuccess:
    for folder in LOCKS:
        folders.seal(Path(folder))


onerror:
    for folder in LOCKS:
        folders.seal(Path(folder))
