"""collect FOLDER SECONDS: write the tidy tables, after waiting that long at most for a shared disk."""

import sys
from pathlib import Path

from csp._harness.jobs.pooling import pool
from csp._harness.jobs.queues import await_results
from csp._harness.results.collect import collect

if __name__ == "__main__":
    await_results(Path(sys.argv[1]), float(sys.argv[2]))
    pool(Path(sys.argv[1]))
    collect(Path(sys.argv[1]))
