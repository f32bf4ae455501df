"""snakemake --cores all [frontier | benchmarks]. The studies are listed in config/studies.yaml."""

import sys
from pathlib import Path

ROOT = Path(workflow.basedir)
sys.path.insert(0, str(ROOT))


include: "workflow/rules/common.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/present.smk"


rule all:
    default_target: True
    input:
        whole_study(MAIN),


rule frontier:
    input:
        whole_study("results/frontier"),


rule benchmarks:
    input:
        whole_study("results/benchmarks"),
