"""Where the workflow lives, and a fingerprint of the code that a job runs."""

import ast
import hashlib
import json
from functools import cache
from importlib.metadata import version
from pathlib import Path

from csp._support.places import PACKAGE, ROOT

NUMERICS = {"numpy": "numpy", "scipy": "scipy", "numba": "numba", "qutip": "qutip", "tenpy": "physics-tenpy"}


def digest(content: object, length: int = 12) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:length]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def figure_module(name: str) -> str:
    """The module that makes this figure or table, in whichever folder of figures/ it lies."""
    (path,) = (ROOT / "figures").rglob(f"{name}.py")
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


@cache
def fingerprint(*modules: str) -> str:
    """Changes with these modules, with what they import at top level, and with the libraries' versions."""
    libraries = {module.split(".")[0] for module in _closure(modules)} & NUMERICS.keys()
    versions = {name: version(NUMERICS[name]) for name in libraries}
    files = [file_digest(path) for module in sorted(_closure(modules)) if (path := _path(module))]
    return digest([versions, files], 8)


def _closure(modules: tuple[str, ...]) -> set[str]:
    found, waiting = set(), list(modules)
    while waiting:
        if (module := waiting.pop()) not in found:
            found.add(module)
            waiting += _imports(module)
    return found


@cache
def _path(module: str) -> Path | None:
    path = (PACKAGE.parent if module.split(".")[0] == "csp" else ROOT) / (module.replace(".", "/") + ".py")
    return path if path.is_file() else None


@cache
def _imports(module: str) -> list[str]:
    try:
        statements = ast.parse(path.read_bytes()).body if (path := _path(module)) else []
    except SyntaxError:  # the job will report it
        return []
    names = []
    for node in statements:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parent = module.rsplit(".", node.level)[0] if node.level else None
            home = ".".join(filter(None, [parent, node.module]))
            names += [home, *(f"{home}.{alias.name}" for alias in node.names)]
    return names
