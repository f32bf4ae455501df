"""solve SPEC RESULT: run one job."""

import sys
from pathlib import Path

from csp._harness.supervisor import solve

if __name__ == "__main__":
    solve(Path(sys.argv[1]), Path(sys.argv[2]))
