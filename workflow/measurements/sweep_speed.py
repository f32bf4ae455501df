"""What a hundred more points of a sweep cost through the `csp` command, on one core."""

import subprocess
import sys
import tempfile
from pathlib import Path

from workflow.measurements.common import Rows, seconds

_EXPERIMENT = """\
model:
  modes: 1
  U: 0.2
  drive: 0.5
  detuning: {{sweep: {{from: -1, to: 1, points: {points}}}}}
time: 1
steps: 5
observables: [n0]
solvers: [{{solver: variational, tolerance: 1e-2}}]
"""


def _sweep(points: int) -> None:
    with tempfile.TemporaryDirectory() as home:
        file = Path(home, "sweep.yaml")
        file.write_text(_EXPERIMENT.format(points=points))
        command = [sys.executable, "-m", "csp", "run", str(file), "--out", f"{home}/out"]
        subprocess.run([*command, "--cores", "1", "--profile", "none"], capture_output=True, check=True)


def measure() -> Rows:
    few = seconds(lambda: _sweep(10), repeats=1)  # its warm-up fills the caches of kernels and fonts
    many = seconds(lambda: _sweep(110), repeats=1, warm_up=False)
    yield {"quantity": "time of a sweep of 110 points over one of 10", "measured": many / few, "at_most": 2.5}
