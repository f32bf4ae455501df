"""Where and with what a job ran."""

import os
import platform
import re
import subprocess
import sys
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path
from typing import Any

from csp._harness.jobs.sources import NUMERICS, ROOT
from csp._version import __version__


def describe() -> dict[str, Any]:
    loaded = {
        name: getattr(sys.modules[name], "__version__", "?") for name in NUMERICS if name in sys.modules
    }
    return {
        "versions": {"python": platform.python_version(), "csp": __version__, **loaded},
        "commit": _commit(),
        "cpu": _cpu(),
        "threads": int(os.environ.get("NUMBA_NUM_THREADS") or os.cpu_count() or 1),
    }


@cache
def _cpu() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.processor() or platform.machine()


@cache
def _commit() -> str:
    """Of this checkout or of a git install; never of a repository that merely contains the package."""
    try:
        if (ROOT / ".git").exists():
            command = ["git", "--no-optional-locks", "status", "--porcelain=2", "--branch", "-uno"]
            status = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
            found = re.search(r"branch.oid (\w{12})", status)
            changed = "-modified" if re.search("^[^#]", status, re.MULTILINE) else ""
            return found[1] + changed if found else "unknown"
        origin = distribution("coherent-state-propagation").read_text("direct_url.json") or ""
    except (OSError, PackageNotFoundError):
        return "unknown"
    found = re.search(r'"commit_id": *"(\w{12})', origin)
    return found[1] if found else "unknown"
