"""The jobs that compute. Only these go to a cluster."""

import csp
from csp._support.files import read_json

LIBRARY = [f"csp.{module}" for module in csp._HOMES]  # what `import csp` loads lazily


def spec_of(wildcards):
    return read_json(Path(wildcards.folder, ".csp", "jobs", f"{wildcards.job}.json"))


def minutes(wildcards):
    """The time limit holds for the warm-up and for each repeat."""
    spec = spec_of(wildcards)
    return 5 + int(spec["limits"]["seconds"] * (1 + (spec["repeats"] or 1)) / 60)


rule solve:
    """One solver at one setting. The job's name is a hash of its inputs and of that solver's code."""
    input:
        "{folder}/.csp/jobs/{job}.json",
    output:
        "{folder}/runs/{job}.json",
    threads: lambda wildcards: spec_of(wildcards)["threads"]
    resources:
        # Above the job's own limits, so that it can record a timeout before the scheduler ends it.
        mem_mb=lambda wildcards: spec_of(wildcards)["limits"]["memory_mb"] + 500,
        runtime=minutes,
    shell:
        # Snakemake limits the BLAS and OpenMP threads, but not numba's.
        "NUMBA_NUM_THREADS={threads} {PYTHON} workflow.scripts.solve {input:q} {output:q}"


rule measure:
    output:
        "{folder}/tables/{name}.csv",
    wildcard_constraints:
        name=one_of("measurements"),
    params:
        code=lambda wildcards: fingerprint(f"workflow.measurements.{wildcards.name}", *LIBRARY),
    threads: 2
    resources:
        mem_mb=3000,
        runtime=30,
    shell:
        "NUMBA_NUM_THREADS={threads} {PYTHON} workflow.scripts.measure {wildcards.name} {output:q}"


onstart:
    # Snakemake 9's rate limiter gains an endless timer with each finished job. After a few hundred, its
    # scheduler takes a whole core from the timed jobs. No flag turns it off; a user's stricter limit stays.
    limiter = getattr(workflow.scheduler, "job_rate_limiter", None)
    if limiter and limiter.max_jobs >= 100 * limiter.timespan:
        workflow.scheduler.job_rate_limiter = None
