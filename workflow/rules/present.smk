"""From result files to tables, figures, the report and the verdict. These run where Snakemake does."""


localrules:
    collect,
    figure,
    plot,
    table,
    regression,
    report,
    verdict,


def data(wildcards):
    measured = [f"tables/{name}.csv" for name in plan_of(wildcards.folder)["measurements"]]
    return inside(wildcards.folder, plans.TIDY_TABLES + measured)


def plan_file(wildcards):
    return planned_file(wildcards.folder, "plan.json")


def own_code(wildcards):
    return fingerprint(figure_module(wildcards.name), "workflow.scripts.present")


rule collect:
    input:
        lambda wildcards: result_files(wildcards.folder),
        plan_file,
    output:
        inside("{folder}", [*plans.TIDY_TABLES, plans.FORMAT_FILE]),
    params:
        code=fingerprint("csp._harness.results.collect"),
    shell:
        "{PYTHON} workflow.scripts.collect {wildcards.folder:q}"


rule figure:
    input:
        data,
    output:
        multiext("{folder}/figures/{name}", ".png", ".pdf"),
    wildcard_constraints:
        name=one_of("figures"),
    params:
        code=own_code,
    shell:
        "{PYTHON} workflow.scripts.present figure {wildcards.name} {wildcards.folder:q} {output:q}"


rule plot:
    """The standard pictures of a user's experiment."""
    input:
        data,
    output:
        multiext("{folder}/figures/{stem}_{name}", ".png", ".pdf"),
    wildcard_constraints:
        stem=r"\w+",
        name="trajectory|error|wigner|homodyne",
    params:
        code=own_code,
    shell:
        "{PYTHON} workflow.scripts.present figure {wildcards.name} {wildcards.folder:q} {output:q}"


rule table:
    input:
        data,
    output:
        multiext("{folder}/tables/{name}", ".csv", ".tex", ".md"),
    wildcard_constraints:
        name=one_of("tables"),
    params:
        code=own_code,
    shell:
        "{PYTHON} workflow.scripts.present table {wildcards.name} {wildcards.folder:q} {output:q}"


rule regression:
    input:
        rules.collect.output,
        plan_file,
    output:
        "{folder}/tables/regression.csv",
    params:
        code=fingerprint("workflow.scripts.regression"),
    shell:
        "{PYTHON} workflow.scripts.regression {wildcards.folder:q}"


rule report:
    input:
        lambda wildcards: inside(wildcards.folder, plan_of(wildcards.folder)["outputs"][:-1]),
    output:
        "{folder}/report.html",
    params:
        code=fingerprint("workflow.scripts.report"),
        text=[plans.file_digest(path) for path in sorted((ROOT / "workflow/report").iterdir())],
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
