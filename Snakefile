"""snakemake --cores all                            the paper
snakemake --cores all frontier                   or another study of config/studies.yaml
snakemake --cores all --configfile FILE          your own experiment file

See docs/workflow.md.
"""

import sys
from pathlib import Path

ROOT = Path(workflow.basedir)
sys.path.insert(0, str(ROOT))


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/present.smk"


rule all:
    default_target: True
    input:
        whole_study(MAIN),


rule frontier:
    input:
        whole_study(STUDIES["frontier"]),


rule benchmarks:
    input:
        whole_study(STUDIES["benchmarks"]),


rule validation:
    input:
        whole_study(STUDIES["validation"]),
