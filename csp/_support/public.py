"""Keep the private layout out of reprs, tracebacks and pickles."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TypeVar

T = TypeVar("T")

# Released pickles name some classes by the module that then held them.
_MOVED = {
    "csp._circuit": "csp._problems.circuit",
    "csp._circuits.maps": "csp._problems.maps",
    "csp._circuits.model_gates": "csp._problems.model_gates",
    "csp._circuits.pulses": "csp._problems.pulses",
    "csp._errors": "csp._support.errors",
    "csp._gates": "csp._problems.gates",
    "csp._maps": "csp._problems.maps",
    "csp._models": "csp._problems.bose_hubbard",
    "csp._prepare": "csp._states.prepare",
    "csp._propagate": "csp._methods.propagate",
    "csp._state": "csp._states.sums",
}


def public(kind: type[T]) -> type[T]:
    """Make a class report `csp` as its module. It goes above @dataclass, which needs the true one."""
    kind.__module__ = "csp"
    return kind


class _Moved(ModuleType):
    """Stands in for a module that has moved, and loads it only when a pickle asks for a class."""

    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(import_module(_MOVED[self.__name__]), name)


def keep_old_pickles_loading() -> None:
    sys.modules.update({old: _Moved(old) for old in _MOVED})
