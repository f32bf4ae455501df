"""The Python versions and platforms on which every pinned dependency has a wheel."""

import platform
import sys

PYTHONS = ("3.11", "3.12", "3.13")  # immutables, which Snakemake needs, has none for 3.14
# TeNPy has none for Linux on ARM, and numba none for Intel Macs.
PLATFORMS = {("Linux", "x86_64"): "Linux on x86-64", ("Darwin", "arm64"): "macOS on Apple silicon"}


def warning() -> str | None:
    """What to tell someone who runs the command anywhere else."""
    python = "{}.{}".format(*sys.version_info[:2])
    system, processor = platform.system(), platform.machine()
    if python in PYTHONS and (system, processor) in PLATFORMS:
        return None
    return (
        f"Python {python} on {system} ({processor}) is not supported, and has not been tested. "
        f"csp supports Python {PYTHONS[0]} to {PYTHONS[-1]}, on {' and '.join(PLATFORMS.values())}"
    )
