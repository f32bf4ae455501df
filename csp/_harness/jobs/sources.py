"""Where the workflow lives, and a fingerprint of the code that a job runs."""

import ast
import hashlib
import json
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from importlib.util import resolve_name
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
    """Changes with these modules, with all that they import, and with the libraries' versions."""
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
    if module == "csp":  # it names every module, and loads none
        return None
    home = PACKAGE.parent if module.split(".")[0] == "csp" else ROOT
    stem = home.joinpath(*module.split("."))
    return next((path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()), None)


@cache
def _imports(module: str) -> list[str]:
    """Those inside functions too, and the package that holds the module."""
    if not (path := _path(module)):
        return []
    try:
        tree = ast.parse(path.read_bytes())
    except SyntaxError:  # the job will report it
        return []
    holder = module.rpartition(".")[0]
    package = module if path.name == "__init__.py" else holder
    names = [holder] if holder else []
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            home = resolve_name("." * node.level + (node.module or ""), package)
            names += [home, *(f"{home}.{alias.name}" for alias in node.names)]
    return names


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like ast.walk, but several times as fast for leaving out the expressions."""
    for part in ("body", "orelse", "handlers", "finalbody", "cases"):
        for child in getattr(node, part, []):
            yield child
            yield from _statements(child)
