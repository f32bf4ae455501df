"""Where each study's results go, its plan, and the functions that the rules use."""

import atexit
import os
import re
import shlex
import shutil
import tempfile
from functools import cache

import yaml
from csp._harness.jobs import folder as folders
from csp._harness.jobs import plan as plans
from csp._harness.jobs import queues
from csp._harness.results import layout
from snakemake.exceptions import WorkflowError
from workflow.choices import STUDIES, own_experiment

# The csp command plans its study itself, and starts Snakemake in DIR/.csp.
PLANNED = config.get("planned", False)
try:
    OWN = None if PLANNED else own_experiment(config, workflow.configfiles)
except ValueError as error:
    raise WorkflowError(str(error)) from None
MAIN = ".." if PLANNED else OWN.folder if OWN else STUDIES["paper"]
FOLDERS = [MAIN] if PLANNED or OWN else list(STUDIES.values())
ENVIRONMENT = str(ROOT / "workflow" / "envs" / "csp.yaml")
LOCKS = {}  # by folder, for each study that was planned here


wildcard_constraints:
    folder="|".join(map(re.escape, FOLDERS)),
    experiments=r"[\w+]+",
    solver=r"\w+",
    queue=r"\d+",
    worker=r"\d+",
    name=r"\w+",


def only_looks():
    """As -n, --dag, --summary and --report do. They must leave the results as they are."""
    return workflow.dryrun or workflow.executor_plugin is None


def is_forced():
    """Snakemake cannot force a job that it does not know, so the plan must list the finished ones too."""
    return workflow.dag_settings.forceall or "solve" in workflow.dag_settings.forcerun


class Study:
    """A folder's plan and queues."""

    def __init__(self, folder):
        self.folder, self.aside = Path(folder), None
        if PLANNED or workflow.remote_exec:  # a submitted job must not plan the study again
            self.plan, self.queues = layout.read_plan(self.folder), queues.stored(self.folder)
            return
        if OWN:
            self.plan = plans.plan_file(OWN.file, OWN.baseline)
        else:
            self.plan = plans.plan_study(next(name for name in STUDIES if STUDIES[name] == folder))
        if only_looks():
            self.aside = Path(tempfile.mkdtemp(prefix="csp-changed-"))
            atexit.register(shutil.rmtree, self.aside, ignore_errors=True)
        else:
            LOCKS[folder] = folders.lock(self.folder)
        self.prepare()

    def prepare(self):
        folders.refuse_foreign(self.folder, self.plan["outputs"])
        missing = plans.missing_jobs(self.plan, self.folder)
        jobs = self.plan["jobs"] if is_forced() else missing
        limits = workflow.resource_settings
        self.queues = queues.arrange(self.folder, self.plan, jobs, limits.nodes or limits.cores or 1)
        if not self.aside:
            folders.upgrade(self.folder)
            queues.fill(self.folder, self.queues)
        plans.store(self.plan, self.folder, bool(jobs), self.aside)

    def file(self, name):
        """One that the DAG starts from."""
        is_aside = self.aside and (self.aside / name).exists()
        return str(self.aside / name if is_aside else self.folder / layout.PRIVATE / name)

    def outputs(self, names=None):
        return inside(self.folder, self.plan["outputs"] if names is None else names)


@cache
def study(folder):
    """Planned on first need, so that a study that is not asked for costs nothing."""
    try:
        return Study(folder)
    except (ValueError, OSError) as error:
        raise WorkflowError(str(error)) from None


def inside(folder, names):
    return [f"{folder}/{name}" for name in names]


def whole_study(folder):
    """Every file by name: Snakemake does not remake a deleted one that only lies on the way to a target."""
    return lambda wildcards: [*study(folder).outputs(), f"{folder}/.csp/passed"]


def solved(wildcards):
    """The results that are there already, and the workers that make the rest."""
    own = study(wildcards.folder)
    new = [str(path) for queue in own.queues if queue.jobs for path in queue.receipts]
    old = [ancient(str(path)) for queue in own.queues if not queue.jobs for path in queue.receipts]
    return [own.file("results"), *new, *old]


def queue_of(wildcards):
    return Path(wildcards.folder, ".csp", "queues", wildcards.experiments, wildcards.solver, wildcards.queue)


def queue_files(wildcards):
    """Inputs, so that a node waits until its disk shows them."""
    return [] if only_looks() else list(map(ancient, filter(Path.exists, queues.files(queue_of(wildcards)))))


def needs(key):
    def lookup(wildcards):
        if workflow.remote_exec:
            return queues.describe(queue_of(wildcards))[key]
        return next(q for q in study(wildcards.folder).queues if q.path == queue_of(wildcards)).needs[key]

    return lookup


def code_of(step):
    """A file that changes with the code of this step."""
    return lambda wildcards: study(wildcards.folder).file(f"code/{step.format(**wildcards)}")


def plan_file(wildcards):
    return study(wildcards.folder).file("plan.json")


def data(wildcards):
    own = study(wildcards.folder)
    return own.outputs([*layout.TIDY_TABLES, *(f"tables/{name}.csv" for name in own.plan["measurements"])])


def one_of(kind):
    """A pattern for the names of this kind in any study."""
    return "|".join(name for each in plans.studies().values() for name in each.get(kind, []))


def measurement_threads(wildcards):
    return study(wildcards.folder).plan["measurement_threads"]


def module_of(wildcards):
    """The module of figures/ that makes this figure or table."""
    return study(wildcards.folder).plan["plot_kinds"].get(wildcards.name, wildcards.name)


@cache
def captions():
    return yaml.safe_load((ROOT / "workflow" / "report" / "captions.yaml").read_text(encoding="utf-8"))


def caption(wildcards):
    """As reStructuredText, for `snakemake --report`."""
    return re.sub(r"([^\w\s]|_)", r"\\\1", captions()[module_of(wildcards)])


def python(wildcards):
    """Snakemake's own interpreter, unless it has been told to make the conda environment."""
    deployed = {method.name for method in workflow.deployment_settings.deployment_method}
    program = "python" if "CONDA" in deployed else shlex.quote(sys.executable)
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    return f"PYTHONPATH={shlex.quote(path)} {program} -P -m"


onstart:
    for folder in LOCKS:
        folders.claim(Path(folder), study(folder).plan["outputs"])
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
