"""Run the real commands in a child process, as a user would."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

from csp._harness.results.tables import read_table

ROOT = Path(__file__).resolve().parents[1]
CSP = [sys.executable, "-m", "csp"]

SMALL = """\
model: {modes: 2, topology: chain, J: 0.8, U: 0.4, detuning: 0.6, drive: 1.0}
time: 0.5
steps: 3
observables: [X0, n1]
reference: {solver: fock_total, cutoff: 12, refine: false}
"""


def csp(*arguments, **options):
    return subprocess.run([*CSP, *map(str, arguments)], capture_output=True, text=True, **options)


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def table(folder, name):
    return read_table(folder / "tables" / f"{name}.csv")


def finish_times(folder):
    """When each job in the folder last ran."""
    return {path.name: json.loads(path.read_text())["finished"] for path in folder.glob("runs/[!.]*.json")}


def modification_times(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".csp" not in path.parts)
    return {str(path.relative_to(folder)): path.stat().st_mtime_ns for path in files}


def start(*arguments, **options):
    """In a session of its own, and ignoring SIGINT, as `&` in a script leaves it."""
    return subprocess.Popen(
        [*CSP, *map(str, arguments)],
        start_new_session=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),
        **options,
    )


def wait_until(condition, process):
    while not condition():
        assert process.poll() is None, process.communicate()
        time.sleep(0.02)
