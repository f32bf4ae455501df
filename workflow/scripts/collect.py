"""collect FOLDER: write the tidy tables."""

import sys
from pathlib import Path

from csp._harness.results.collect import collect

if __name__ == "__main__":
    collect(Path(sys.argv[1]))
