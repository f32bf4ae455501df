"""The kinds of setting that a solver can declare. Experiment files and `evolve` both check them."""

from dataclasses import dataclass
from typing import Any

from csp._support import checks as check
from csp._support.errors import suggest

Settings = dict[str, Any]


@dataclass(frozen=True)
class Setting:
    kind: str  # "whole", "real" or "choice"
    minimum: float = 0
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    optional: bool = False  # whether None is a value

    def checked(self, name: str, value: Any) -> Any:
        if value is None and self.optional:
            return None
        if self.kind == "choice":
            if not isinstance(value, str) or value not in self.choices:
                raise ValueError(f"{value!r} is not a valid {name}; {suggest(value, self.choices)}")
            return value
        number = (
            check.integer(name, value, int(self.minimum)) if self.kind == "whole" else check.real(name, value)
        )
        if number < self.minimum:
            raise ValueError(f"{name} must be at least {self.minimum:g}, got {value}")
        if self.maximum is not None and number > self.maximum:
            raise ValueError(f"{name} must be at most {self.maximum:g}, got {value}")
        return number


def whole(minimum: int, maximum: int | None = None, optional: bool = False) -> Setting:
    return Setting("whole", minimum, maximum, optional=optional)


def real(minimum: float, maximum: float | None = None) -> Setting:
    return Setting("real", minimum, maximum)


def choice(*words: str) -> Setting:
    return Setting("choice", choices=words)
