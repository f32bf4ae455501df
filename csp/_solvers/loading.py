"""Turn a registry entry into a function that runs the solver."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from threading import Lock
from types import ModuleType

from csp._interface.solver import Snapshot
from csp._support.places import ROOT

Run = Callable[..., Iterator[Snapshot]]  # (circuit or timeline, state, **settings)

_BASELINES = "csp._references"
_lock = Lock()


def load(entry: str, true_time: bool = False) -> Run:
    """The solver for circuits, or with `true_time` for timelines. It imports all that the run needs."""
    name, attribute = entry.split(":")
    module = load_module(name)
    evolve = getattr(module, attribute)
    if isinstance(evolve, type):  # a Kerr update
        if true_time and getattr(evolve, "_fits_any_site_gate", False):
            return import_module("csp._solvers.true_time.fitted").integrate
        evolve = partial(import_module("csp._solvers.coherent").evolve, evolve)
    if not true_time:
        return evolve
    if hasattr(module, "integrate"):
        return module.integrate
    return partial(import_module("csp._solvers.true_time.stepping").integrate, evolve)


def load_module(name: str) -> ModuleType:
    """Baselines load by their place and under a private name: users may have a `references` of their own."""
    package, _, rest = name.partition(".")
    if package != "references":
        return import_module(name)
    with _lock:
        if _BASELINES not in sys.modules:
            spec = spec_from_file_location(_BASELINES, ROOT / "references" / "__init__.py")
            assert spec is not None
            sys.modules[_BASELINES] = module_from_spec(spec)  # it holds a docstring alone
    return import_module(f"{_BASELINES}.{rest}")
