"""solve SPEC RESULT: run one job."""

import gc
import os
import sys
from pathlib import Path

if __name__ == "__main__":
    # Collecting garbage during the imports and at exit would be a good part of a small job's time.
    gc.disable()
    from csp._harness.jobs.supervisor import solve

    solve(Path(sys.argv[1]), Path(sys.argv[2]))
    os._exit(0)
