"""A result folder: one run at a time, and never over a file that someone else wrote."""

import fcntl
import os
import sys
from pathlib import Path
from typing import IO

from csp._harness.jobs.sources import file_digest
from csp._support.files import read_json, write_json

PRIVATE = ".csp"


def lock(folder: Path) -> IO[str]:
    """Held until the file is closed. The system frees it when a run is killed, so it never goes stale."""
    (folder / PRIVATE).mkdir(parents=True, exist_ok=True)
    file = (folder / PRIVATE / "lock").open("a")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        print(f"Waiting for another run in {folder} to end.", file=sys.stderr, flush=True)
        fcntl.flock(file, fcntl.LOCK_EX)
    except OSError:  # some cluster file systems have no locks
        pass
    return file


def refuse_foreign(folder: Path, outputs: list[str]) -> None:
    ours = _written(folder)
    for name in outputs:
        path = folder / name
        if blocked := next((p for p in path.parents if p.exists() and not p.is_dir()), None):
            raise ValueError(f"{blocked} is a file, but a folder is needed there; choose another --out")
        if not os.path.lexists(path):
            continue
        if name not in ours or not path.is_file() or ours[name] not in (None, file_digest(path)):
            what = "has been changed since csp wrote it" if name in ours else "was not written by csp"
            raise ValueError(f"{path} {what}, and would be overwritten; move it, or choose another --out")


def claim(folder: Path, outputs: list[str]) -> None:
    """Before writing, so that the files of a killed run are still known as ours."""
    write_json(folder / PRIVATE / "written.json", {"files": _written(folder) | dict.fromkeys(outputs)})


def seal(folder: Path) -> None:
    """Note what each of our files holds, so that a later change by hand is noticed."""
    present = {name: known for name, known in _written(folder).items() if (folder / name).is_file()}
    files = {name: known or file_digest(folder / name) for name, known in present.items()}
    write_json(folder / PRIVATE / "written.json", {"files": files})


def _written(folder: Path) -> dict[str, str | None]:
    path = folder / PRIVATE / "written.json"
    return read_json(path, "files")["files"] if path.exists() else {}
