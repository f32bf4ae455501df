"""From result files to tables, figures, the report and the verdict. These run where Snakemake does."""


localrules:
    collect,
    publish,
    figure,
    table,
    regression,
    report,
    verdict,


rule collect:
    """Gather the solvers' results into tidy tables."""
    input:
        solved,
        code_of("collect"),
        plan_file,
    output:
        inside("{folder}", [*layout.TIDY_TABLES, layout.FORMAT_FILE]),
    log:
        "{folder}/.csp/logs/collect.log",
    params:
        python=python,
        wait=lambda wildcards: 0 if only_looks() else workflow.execution_settings.latency_wait,
    conda:
        ENVIRONMENT
    shell:
        "{params.python} workflow.scripts.collect {wildcards.folder:q} {params.wait} > {log:q} 2>&1"


rule publish:
    """Put a finished measurement in the place of the earlier one."""
    input:
        code_of("measure-{name}"),  # or a failed measurement would leave the earlier one up to date
        draft=rules.measure.output[0],
    output:
        "{folder}/tables/{name}.csv",
    log:
        "{folder}/.csp/logs/publish/{name}.log",
    wildcard_constraints:
        name=one_of("measurements"),
    conda:
        ENVIRONMENT
    shell:
        "cp {input.draft:q} {output:q} 2> {log:q}"


rule figure:
    """A figure of a study, or a standard plot of a user's experiment."""
    input:
        data,
        code_of("present-{name}"),
    output:
        report(
            "{folder}/figures/{name}.png",
            caption="../report/caption.rst",
            category="Figures",
            labels={"figure": "{name}"},
        ),
        "{folder}/figures/{name}.pdf",
    log:
        "{folder}/.csp/logs/figure/{name}.log",
    params:
        python=python,
        module=module_of,
        caption=caption,
    conda:
        ENVIRONMENT
    shell:
        "{params.python} workflow.scripts.present figure {params.module} {wildcards.folder:q} {output:q} "
        "> {log:q} 2>&1"


rule table:
    """A table of a study, in three formats."""
    input:
        data,
        code_of("present-{name}"),
    output:
        report(
            "{folder}/tables/{name}.csv",
            caption="../report/caption.rst",
            category="Tables",
            labels={"table": "{name}"},
        ),
        "{folder}/tables/{name}.tex",
        "{folder}/tables/{name}.md",
    log:
        "{folder}/.csp/logs/table/{name}.log",
    params:
        python=python,
        caption=caption,
    wildcard_constraints:
        name=one_of("tables"),
    conda:
        ENVIRONMENT
    shell:
        "{params.python} workflow.scripts.present table {wildcards.name} {wildcards.folder:q} {output:q} "
        "> {log:q} 2>&1"


rule regression:
    """Compare the tables with those of an earlier run."""
    input:
        rules.collect.output,
        code_of("regression"),
        plan_file,
    output:
        "{folder}/tables/regression.csv",
    log:
        "{folder}/.csp/logs/regression.log",
    params:
        python=python,
    conda:
        ENVIRONMENT
    shell:
        "{params.python} workflow.scripts.regression {wildcards.folder:q} > {log:q} 2>&1"


rule report:
    """One page with every figure, table and warning."""
    input:
        lambda wildcards: study(wildcards.folder).outputs()[:-1],
        code_of("report"),
    output:
        "{folder}/report.html",
    log:
        "{folder}/.csp/logs/report.log",
    params:
        python=python,
    conda:
        ENVIRONMENT
    shell:
        "{params.python} workflow.scripts.report {wildcards.folder:q} > {log:q} 2>&1"


rule verdict:
    """Last and apart, so that a run that fails here still leaves its tables and its report."""
    input:
        rules.report.output,
    output:
        touch("{folder}/.csp/passed"),
    log:
        "{folder}/.csp/logs/verdict.log",
    params:
        python=python,
    conda:
        ENVIRONMENT
    shell:
        "{params.python} workflow.scripts.verdict {wildcards.folder:q} > {log:q} 2>&1"
