"""Refuse work that cannot fit before it allocates."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

import psutil

from csp._support.errors import TooLargeError

_ALWAYS_FITS = 50e6
_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def available_bytes() -> float:
    return 0.8 * min([psutil.virtual_memory().available, *_group_limits(), *_address_space_left()])


def _address_space_left() -> Iterator[int]:
    """Under `ulimit -v`, which some clusters use to cap a job."""
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            yield max(0, limit - process.memory_info().vms)


def _group_limits() -> Iterator[int]:
    """The limits of our control group and of each one above it, as Slurm and containers set them."""
    unified = legacy = PurePosixPath("/")
    for line in _read(_MEMBERSHIP).splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers:
            unified = PurePosixPath("/", group)
        elif "memory" in controllers.split(","):
            legacy = PurePosixPath("/", group)
    versions = ((_GROUPS, unified, "memory.max"), (_GROUPS / "memory", legacy, "memory.limit_in_bytes"))
    for root, own, name in versions:
        for level in (own, *own.parents):
            if (limit := _read(root / level.relative_to("/") / name)).isdigit():
                yield int(limit)


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""


@contextmanager
def exhaustion_refused(what: str) -> Iterator[None]:
    """For what no estimate foresaw."""
    try:
        yield
    except MemoryError as error:
        raise TooLargeError(f"{what} ran out of memory; ask for less, or allow it more") from error


def fits(size: float) -> bool:
    return size < _ALWAYS_FITS or size <= available_bytes()


def require(size: float, what: str, advice: str) -> None:
    if not fits(size):
        raise TooLargeError(
            f"{what} would need {min(size, 1e300) / 1e9:.3g} GB of memory, "
            f"and {available_bytes() / 1e9:.3g} GB is free; {advice}"
        )
