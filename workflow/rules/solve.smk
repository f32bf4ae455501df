"""The jobs that compute. Only these go to a cluster."""


def needs(key):
    return lambda wildcards: queues.describe(Path(wildcards.folder, ".csp", "queues", wildcards.queue))[key]


def measurement_code(wildcards):
    if not workflow.remote_exec:  # a submitted job must not plan the study again
        plan_of(wildcards.folder)
    return f"{wildcards.folder}/.csp/code/measure-{wildcards.name}"


def measurement_threads(wildcards):
    studies = [study for study in plans.studies().values() if wildcards.name in study.get("measurements", [])]
    return max(study.get("measurement_threads", 2) for study in studies)


rule solve:
    """A worker, which runs jobs from one queue. A job is one solver at one setting."""
    output:
        touch("{folder}/.csp/queues/{queue}/{worker}.done"),
    threads: needs("threads")
    # Short queues first: one long job, such as a reference, should not start last and run alone.
    priority: lambda wildcards: 10_000 // needs("jobs")(wildcards)
    resources:
        mem_mb=needs("mem_mb"),
        runtime=needs("runtime"),
    shell:
        # Snakemake limits the BLAS and OpenMP threads, but not numba's.
        "NUMBA_NUM_THREADS={threads} {PYTHON} workflow.scripts.solve "
        "{wildcards.folder:q}/.csp/queues/{wildcards.queue}"


rule measure:
    input:
        measurement_code,
    output:
        "{folder}/tables/{name}.csv",
    wildcard_constraints:
        name=one_of("measurements"),
    threads: measurement_threads
    # Those that leave a core free start early, so that none is left to run alone at the end.
    priority: lambda wildcards: 1000 if measurement_threads(wildcards) == 1 else 0
    resources:
        mem_mb=3000,
        runtime=30,
    shell:
        "NUMBA_NUM_THREADS={threads} {PYTHON} workflow.scripts.measure {wildcards.name} {output:q}"
