"""A result folder: one run at a time, and never a change to a file that someone else wrote or edited."""

import fcntl
import os
import sys
from pathlib import Path
from typing import IO

from csp._harness.jobs.sources import file_digest
from csp._harness.results.layout import PRIVATE
from csp._support.files import read_json, write_json

_EDITED = "edited"  # in place of a digest
_COPY_SECONDS = 2  # the files of a copied folder are not all of one age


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
    """Remove our figures and tables that no longer belong, and note the files that are about to be written.

    The note comes first so that the files of a killed run are still known as ours.
    """
    for name, known in _written(folder).items():
        path = folder / name
        is_output = Path(name).parent.as_posix() in ("figures", "tables")
        stale = is_output and name not in outputs and path.is_file() and not path.is_symlink()
        if stale and known == file_digest(path):
            path.unlink()
    _note(folder, dict.fromkeys(outputs))


def seal(folder: Path) -> None:
    """Note what each of our files holds, so that a later change by hand is noticed."""
    present = {name: known for name, known in _written(folder).items() if (folder / name).is_file()}
    _note(folder, {name: known or file_digest(folder / name) for name, known in present.items()})


def upgrade(folder: Path) -> None:
    """Keep what the ages of an old folder's files tell, before a new plan is stored in it."""
    if written := _written(folder):
        _note(folder, written)


def _note(folder: Path, files: dict[str, str | None]) -> None:
    write_json(folder / PRIVATE / "written.json", {"files": files})


def _written(folder: Path) -> dict[str, str | None]:
    """The digest of each of our files, or None if a run was killed before it could take one."""
    path = folder / PRIVATE / "written.json"
    if not path.exists():
        return {}
    note = read_json(path, "files")
    if note["format_version"] == 1:
        return {name: known or _digest_by_age(folder, name) for name, known in note["files"].items()}
    return note["files"]


def _digest_by_age(folder: Path, name: str) -> str | None:
    """In format 1 plain Snakemake took no digests. A file from before the end of its run is unedited."""
    path, passed, plan = folder / name, folder / PRIVATE / "passed", folder / PRIVATE / "plan.json"
    if not (path.is_file() and passed.exists() and plan.exists()):
        return None
    end = passed.stat().st_mtime + _COPY_SECONDS
    if path.stat().st_mtime <= end:
        return file_digest(path)
    return _EDITED if plan.stat().st_mtime <= end else None  # or else a later run, which did not pass
