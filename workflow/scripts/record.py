"""record FOLDER BASELINE: make a folder's values and timings the recorded baseline."""

import sys
from pathlib import Path

from csp._harness.results.compare import read_folder
from csp._support.files import write_text

if __name__ == "__main__":
    folder, baseline = map(Path, sys.argv[1:])
    runs = read_folder(folder)["runs"]
    if len(unfinished := runs[runs["status"] != "ok"]):
        sys.exit(f"nothing recorded: {unfinished['run'].iloc[0]} has status {unfinished['status'].iloc[0]}")
    for name in ("runs.csv", "details.csv", "observables.csv", "format.json"):
        write_text(baseline / "tables" / name, (folder / "tables" / name).read_text(encoding="utf-8"))
    print(f"Recorded {len(runs)} runs in {baseline}")
