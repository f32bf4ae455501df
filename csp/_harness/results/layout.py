"""Where things lie in a result folder."""

import re
import unicodedata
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


def is_complete(folder: Path, job: str) -> bool:
    """Whether the job ran to its end, and its files are all there."""
    path = result_path(folder, job)
    result = read_json(path) if path.exists() else {}
    files = result.get("files", {}).values()
    return result.get("status") == "ok" and all((folder / name).exists() for name in files)


def plain_name(experiment: str) -> str:
    """For the names of files: plain letters keep users' text out of shells."""
    letters = unicodedata.normalize("NFKD", experiment).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9]+", "_", letters).strip("_")[:60] or "experiment"


def plan_path(folder: Path) -> Path:
    return folder / PRIVATE / "plan.json"


def read_plan(folder: Path) -> dict[str, Any]:
    return read_json(plan_path(folder), "runs", "outputs")
