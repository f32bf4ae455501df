"""What Snakemake is asked to run: a study of ours, or a user's experiment file."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from csp._harness.results.layout import plain_name
from csp._support.errors import suggest

STUDIES = {
    "paper": "results",
    "frontier": "results/frontier",
    "benchmarks": "results/benchmarks",
    "validation": "results/validation",
}
_KEYS = ("experiment", "out", "baseline")
_TAKEN = {*STUDIES.values(), "results/figures", "results/tables", "results/runs"}


class Own(NamedTuple):
    file: Path
    folder: str
    baseline: Path | None


def own_experiment(config: dict[str, Any], configfiles: Sequence[str | Path]) -> Own | None:
    """From `--config experiment=FILE`, a config file with that key, or an experiment as the config file."""
    given = dict(config)
    if "experiment" not in given and configfiles:
        written = yaml.safe_load(Path(configfiles[-1]).read_text(encoding="utf-8")) or {}
        given = {key: value for key, value in given.items() if repr(written.get(key)) != repr(value)}
        given["experiment"] = configfiles[-1]
    if not given:
        return None
    if unknown := [key for key in given if key not in _KEYS]:
        raise ValueError(
            f"the config key {unknown[0]!r} would have no effect. The problem belongs in the experiment "
            f"file; for the config, {suggest(unknown[0], _KEYS)}"
        )
    if "experiment" not in given:
        raise ValueError(f"{' and '.join(given)} needs an experiment: add --config experiment=FILE")
    paths = {key: Path(str(value)).expanduser() for key, value in given.items() if value is not None}
    file, baseline = paths["experiment"], paths.get("baseline")
    folder = paths.get("out", Path("results", plain_name(file.stem))).as_posix()
    if folder in _TAKEN and "out" not in paths:
        raise ValueError(f"{folder} belongs to a study; choose a folder with --config out=DIR")
    if folder == "." or not re.fullmatch(r"[\w./+@][\w./+@ -]*", folder):
        raise ValueError(f"Snakemake cannot name files in {folder!r}; choose another out, or use csp run")
    if baseline and baseline.resolve() == Path(folder).resolve():
        raise ValueError("baseline and out must be different folders")
    return Own(file, folder, baseline)
