"""Where things lie in a result folder."""

from pathlib import Path
from typing import Any

from csp._support.files import read_json

PRIVATE = ".csp"
# What a steady state may be asked beside its observables, and the columns that tell its values apart.
CURVES = {"decay_rates": ["number"], "spectrum": ["operator", "frequency"], "correlation": ["kind", "delay"]}
PICTURES = ("wigner", "homodyne", "counts")  # of the final state
TIDY_TABLES = [
    f"tables/{name}.csv" for name in ("observables", "runs", "details", "diagnostics", *CURVES, *PICTURES)
]
FORMAT_FILE = "tables/format.json"


def result_path(folder: Path, job: str) -> Path:
    return folder / "runs" / f"{job}.json"


def plan_path(folder: Path) -> Path:
    return folder / PRIVATE / "plan.json"


def read_plan(folder: Path) -> dict[str, Any]:
    return read_json(plan_path(folder), "runs", "outputs")
