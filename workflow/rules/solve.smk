"""The jobs that compute. Only these go to a cluster."""


rule solve:
    """A worker, which runs jobs from one queue. A job is one solver at one setting."""
    input:
        queue_files,
    output:
        "{folder}/.csp/queues/{experiments}/{solver}/{queue}/{worker}.done",
    log:
        "{folder}/.csp/queues/{experiments}/{solver}/{queue}/{worker}.log",
    params:
        python=python,
    threads: needs("threads")
    # Short queues first: one long job, such as a reference, should not start last and run alone.
    priority: lambda wildcards: 10_000 // needs("jobs")(wildcards)
    resources:
        mem_mb=needs("mem_mb"),
        runtime=needs("runtime"),
    conda:
        ENVIRONMENT
    shell:
        # Snakemake limits the BLAS and OpenMP threads, but not numba's.
        "NUMBA_NUM_THREADS={threads} {params.python} workflow.scripts.solve {output:q} > {log:q} 2>&1"


rule measure:
    """Snakemake deletes an output before it makes it again, so this one is a draft."""
    input:
        code_of("measure-{name}"),
    output:
        "{folder}/.csp/measured/{name}.csv",
    log:
        "{folder}/.csp/logs/measure/{name}.log",
    params:
        python=python,
    threads: measurement_threads
    # Those that leave a core free start early, so that none is left to run alone at the end.
    priority: lambda wildcards: 1000 if measurement_threads(wildcards) == 1 else 0
    resources:
        mem_mb=3000,
        runtime=30,
    conda:
        ENVIRONMENT
    shell:
        "NUMBA_NUM_THREADS={threads} {params.python} workflow.scripts.measure {wildcards.name} {output:q} "
        "> {log:q} 2>&1"
