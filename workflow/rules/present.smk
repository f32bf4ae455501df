"""From result files to tables, figures, the report and the verdict. These run where Snakemake does."""


localrules:
    collect,
    figure,
    table,
    regression,
    report,
    verdict,


def data(wildcards):
    measured = [f"tables/{name}.csv" for name in plan_of(wildcards.folder)["measurements"]]
    return inside(wildcards.folder, layout.TIDY_TABLES + measured)


def plan_file(wildcards):
    return planned_file(wildcards.folder, "plan.json")


rule collect:
    input:
        solved,
        code_of("collect"),
        plan_file,
    output:
        inside("{folder}", [*layout.TIDY_TABLES, layout.FORMAT_FILE]),
    shell:
        "{PYTHON} workflow.scripts.collect {wildcards.folder:q}"


rule figure:
    """A figure of a study, or a standard plot of a user's experiment."""
    input:
        data,
        code_of("present-{name}"),
    output:
        multiext("{folder}/figures/{name}", ".png", ".pdf"),
    params:
        module=lambda wildcards: plan_of(wildcards.folder)["plot_kinds"].get(wildcards.name, wildcards.name),
    shell:
        "{PYTHON} workflow.scripts.present figure {params.module} {wildcards.folder:q} {output:q}"


rule table:
    input:
        data,
        code_of("present-{name}"),
    output:
        multiext("{folder}/tables/{name}", ".csv", ".tex", ".md"),
    wildcard_constraints:
        name=one_of("tables"),
    shell:
        "{PYTHON} workflow.scripts.present table {wildcards.name} {wildcards.folder:q} {output:q}"


rule regression:
    input:
        rules.collect.output,
        code_of("regression"),
        plan_file,
    output:
        "{folder}/tables/regression.csv",
    shell:
        "{PYTHON} workflow.scripts.regression {wildcards.folder:q}"


rule report:
    input:
        lambda wildcards: inside(wildcards.folder, plan_of(wildcards.folder)["outputs"][:-1]),
        code_of("report"),
    output:
        "{folder}/report.html",
    shell:
        "{PYTHON} workflow.scripts.report {wildcards.folder:q}"


rule verdict:
    """Last and apart, so that a run that fails here still leaves its tables and its report."""
    input:
        rules.report.output,
    output:
        touch("{folder}/.csp/passed"),
    shell:
        "{PYTHON} workflow.scripts.verdict {wildcards.folder:q}"
