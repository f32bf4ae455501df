"""Refuse work that cannot fit before it allocates."""

from pathlib import Path

import psutil

from csp._support.errors import TooLargeError

_ALWAYS_FITS = 50e6
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> float:
    limits = [psutil.virtual_memory().available]
    for path in map(Path, _CONTAINER_LIMITS):
        if path.exists() and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    return 0.8 * min(limits)


def fits(size: float) -> bool:
    return size < _ALWAYS_FITS or size <= available_bytes()


def require(size: float, what: str, advice: str) -> None:
    if not fits(size):
        raise TooLargeError(
            f"{what} would need {min(size, 1e300) / 1e9:.3g} GB of memory, "
            f"and {available_bytes() / 1e9:.3g} GB is free; {advice}"
        )
