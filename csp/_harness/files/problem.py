"""Build the circuit and the initial state that the plain data of an experiment describes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from csp._circuits import gates as _gates
from csp._circuits.circuit import Circuit
from csp._circuits.models import TOPOLOGIES, BoseHubbard
from csp._states import prepare as _prepare
from csp._states.sums import CoherentSum


class BadValue(ValueError):
    """An error that knows which key of the experiment caused it."""

    def __init__(self, key: tuple[str | int, ...], message: str) -> None:
        super().__init__(message)
        self.key = key


@contextmanager
def blame(*key: str | int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise BadValue(key, str(error)) from None


def build(problem: dict[str, Any]) -> tuple[Circuit, CoherentSum]:
    circuit = _gate_list(problem) if "circuit" in problem else _trotter(problem)
    with blame("initial"):
        state = _initial(problem["initial"], circuit.modes)
        if state.modes != circuit.modes:
            raise ValueError(f"the state has {state.modes} mode(s), but the circuit has {circuit.modes}")
    return circuit, state


def _numbers(value: Any) -> Any:
    """JSON has no complex numbers, so they travel as text."""
    if isinstance(value, dict):
        return {key: _numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_numbers(item) for item in value]
    return complex(value) if isinstance(value, str) and value not in TOPOLOGIES else value


def _trotter(problem: dict[str, Any]) -> Circuit:
    with blame("model"):
        model = BoseHubbard(**_numbers(problem["model"]))
    with blame("steps"):
        return model.trotter(problem["time"], problem["steps"], problem.get("order", 1))


def _gate_list(problem: dict[str, Any]) -> Circuit:
    gates = []
    for index, entry in enumerate(problem["circuit"]):
        with blame("circuit", index):
            arguments = {key: value for key, value in entry.items() if key != "gate"}
            gates.append(getattr(_gates, entry["gate"])(**_numbers(arguments)))
    with blame("initial"):
        modes = problem.get("modes") or max(_initial(problem["initial"], 1).modes, *map(_reach, gates))
    with blame("circuit"):
        return Circuit(modes, gates)


def _reach(gate: _gates.Gate) -> int:
    """The fewest modes that the gate fits."""
    matrix = getattr(gate, "K", getattr(gate, "unitary", ()))
    return max(len(matrix), 1 + max(getattr(gate, "modes", [getattr(gate, "mode", 0)])))


def _initial(entry: Any, modes: int) -> CoherentSum:
    if entry == "vacuum":
        return _prepare.vacuum(modes)
    ((kind, value),) = entry.items()
    if kind == "tensor":
        return _prepare.tensor(*(_initial(factor, 1) for factor in value))
    value = _numbers(value)
    if kind == "coherent":
        return _prepare.coherent(value if isinstance(value, list) else np.full(modes, value))
    if kind == "cat":
        return _prepare.cat(**value) if isinstance(value, dict) else _prepare.cat(value)
    if kind == "fock":
        return _prepare.fock(value)
    return _prepare.tensor(CoherentSum(**value))  # normalises
