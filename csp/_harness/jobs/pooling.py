"""Write the result of each run whose trajectories were split into jobs, once those have ended."""

from importlib import import_module
from pathlib import Path
from typing import Any

from csp._harness.results.layout import read_plan, result_path
from csp._harness.results.result_files import read_result
from csp._support.files import write_json

Record = dict[str, Any]

SHARES = "csp._harness.jobs.shares"  # loaded only if needed, since it brings the numerics


def pool(folder: Path) -> None:
    for name, spec in read_plan(folder).get("pooled", {}).items():
        shares = [read_result(result_path(folder, share)) for share in spec["shares"]]
        about = {"job": spec, "machine": shares[0]["machine"], "finished": max(s["finished"] for s in shares)}
        about["peak_memory_mb"] = max(share.get("peak_memory_mb", 0) for share in shares)
        write_json(result_path(folder, name), about | _outcome(spec, shares, folder))


def _outcome(spec: Record, shares: list[Record], folder: Path) -> Record:
    """A run that lacks a share has no values: the jobs that fail may be those with the stray trajectories."""
    if bad := [share for share in shares if share["status"] != "ok"]:
        message = f"{len(bad)} of its {len(shares)} jobs did not finish: {bad[0]['message']}"
        return {"status": bad[0]["status"], "message": message}
    try:
        return {"status": "ok", **import_module(SHARES).pooled(spec, shares, folder)}
    except (ValueError, FloatingPointError) as error:
        return {"status": "failed", "message": str(error)}
