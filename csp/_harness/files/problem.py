"""Build the circuit (or timeline) and the initial state that the plain data of an experiment describes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import MISSING, fields
from itertools import groupby
from math import isqrt
from typing import Any

import numpy as np

from csp._problems import gates as _gates
from csp._problems.bose_hubbard import BoseHubbard
from csp._problems.circuit import Circuit
from csp._problems.model import Model
from csp._problems.pulses import Pulse
from csp._problems.steady import Steady
from csp._problems.timeline import Timeline
from csp._problems.topologies import TOPOLOGIES
from csp._states import prepare as _prepare
from csp._states.kinds import as_state
from csp._states.marginals import require_within
from csp._states.mixtures import CoherentMixture
from csp._states.sums import CoherentSum
from csp._support import checks as check

Data = dict[str, Any]

MAX_CIRCUIT_MODES = 2000  # its gates are dense matrices
RATES = ("loss", "thermal", "dephasing", "two_photon_loss")
_FOR_EACH_MODE = ("U", "detuning", "drive", "pump", *RATES, "levels")
_TERMS = ("hamiltonian", "jumps")


class BadValue(ValueError):
    """An error that knows which key of the experiment caused it."""

    def __init__(self, key: tuple[str | int, ...], message: str) -> None:
        super().__init__(message)
        self.key = key


@contextmanager
def blame(*key: str | int) -> Iterator[None]:
    try:
        yield
    except BadValue:
        raise
    except ValueError as error:
        raise BadValue(key, str(error)) from None


def kind(problem: Data) -> str:
    """The `kind` of the task that `build` makes."""
    if "times" not in problem:
        return "circuit"
    return "steady" if problem["times"] == "steady" else "timeline"


def build(problem: Data) -> tuple[Any, Any]:
    """The task, and its initial state. For a steady state that is the vacuum, and is not used."""
    if kind(problem) == "steady":
        device = model(problem["model"])
        with blame("model"):
            return Steady(device), _prepare.vacuum(device.modes)
    task = _gate_list(problem) if "circuit" in problem else _evolution(problem)
    with blame("initial"):
        state = _initial(problem["initial"], task.modes)
        if state.modes != task.modes:
            holder = "circuit" if "circuit" in problem else "model"
            raise ValueError(f"the state has {state.modes} mode(s), but the {holder} has {task.modes}")
        require_within(state, task.equation.levels if task.kind == "timeline" else ())
    return task, state


def _numbers(value: Any) -> Any:
    """JSON has no complex numbers, so they travel as text."""
    if isinstance(value, dict):
        return {key: _numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_numbers(item) for item in value]
    return complex(value) if isinstance(value, str) and value not in TOPOLOGIES else value


def _with_pulses(value: Any, *key: str | int) -> Any:
    if isinstance(value, dict) and key[-1] in _TERMS:
        return {text: _with_pulses(item, *key, text) for text, item in value.items()}
    if isinstance(value, list):
        return [_with_pulses(item, *key, index) for index, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    with blame(*key):
        return Pulse(**value["pulse"])


def _check_lengths(model: Data) -> None:
    """A list of the wrong length was probably meant as a sweep."""
    for key in _FOR_EACH_MODE:
        if isinstance(values := model.get(key), list) and len(values) not in (1, model["modes"]):
            fault = f"a list gives one value for each of the {model['modes']} mode(s), but has {len(values)}"
            raise BadValue(("model", key), f"{fault}; to sweep it, write {{sweep: [...]}}")


def _has_lattice(given: Data) -> bool:
    """Whether the model has a part that is a BoseHubbard."""
    return not given.keys() & _TERMS or bool(given.keys() - {"modes", "levels", *_TERMS})


def model(given: Data) -> Model:
    """A BoseHubbard, a Model, or their sum."""
    _check_lengths(given)
    with blame("model"):
        arguments = {key: _with_pulses(value, "model", key) for key, value in _numbers(given).items()}
        terms = {key: arguments.pop(key) for key in _TERMS if key in given}
        if not terms:
            return BoseHubbard(**arguments)
        general = _general(given["modes"], terms, given.get("levels"))
        if not _has_lattice(given):
            return general
        if given["modes"] > 1 and not given.keys() & {"J", "topology"}:
            key = min(arguments.keys() - {"modes", "levels"})
            raise ValueError(
                f"{key} adds a BoseHubbard, whose default hopping joins all modes; give J, or J: 0 for none"
            )
        return BoseHubbard(**arguments) + general


def _general(modes: int, terms: Data, levels: Any) -> Model:
    """A fault is laid at the term that its message quotes."""
    try:
        return Model(modes, levels=levels, **terms)
    except ValueError as error:
        quoted = [(part, text) for part in terms for text in terms[part] if repr(text[:60]) in str(error)]
        raise BadValue(("model", *quoted[0]) if len(quoted) == 1 else ("model",), str(error)) from None


def _evolution(problem: Data) -> Circuit | Timeline:
    device = model(problem["model"])
    if kind(problem) == "timeline":
        with blame("times"):
            return Timeline(device, _without_repeats(problem["times"]), problem.get("max_step"))
    with blame("model", "modes"):  # before any dense gate is built
        check.integer("the number of modes in a circuit", device.modes, 1, MAX_CIRCUIT_MODES)
    with blame("time" if problem["time"] < 0 and device._equation.jumps else "steps"):
        return device.trotter(problem["time"], problem["steps"], problem.get("order", 1))


def _without_repeats(times: list[float]) -> list[float]:
    """Joined ranges repeat the time at which they meet. The tables have one row for it."""
    return [time for time, _ in groupby(times)]


def _gate_list(problem: Data) -> Circuit:
    modes = _circuit_modes(problem)
    gates = []
    for index, entry in enumerate(problem["circuit"]):
        with blame("circuit", index):
            gates.append(_gate(entry, modes))
    with blame("circuit"):
        return Circuit(modes, gates)


def _gate(entry: Data, modes: int) -> _gates.Gate:
    if entry["gate"] == "Interferometer" and ("random" in entry) == ("unitary" in entry):
        raise ValueError("give exactly one of unitary (a matrix) and random (a seed)")
    if "random" in entry:
        return _gates.Interferometer(_haar_unitary(modes, entry["random"]))
    return getattr(_gates, entry["gate"])(**_arguments(entry))


def _arguments(entry: Data) -> Data:
    """Of a gate, with its defaults."""
    given = _numbers({key: value for key, value in entry.items() if key != "gate"})
    return _defaults(getattr(_gates, entry["gate"])) | given


def _defaults(record: Any) -> Data:
    return {field.name: field.default for field in fields(record) if field.default is not MISSING}


def _haar_unitary(modes: int, seed: int) -> np.ndarray:
    from scipy.stats import unitary_group  # slow to load, and most jobs do without it

    return unitary_group.rvs(modes, random_state=seed) if modes > 1 else np.eye(1)


def _circuit_modes(problem: Data) -> int:
    """As given, or else the fewest that fit the state and every gate."""
    with blame("initial"):
        return problem.get("modes") or max(
            _initial(problem["initial"], 1).modes, *map(_reach, problem["circuit"])
        )


def _reach(entry: Data) -> int:
    arguments = _defaults(getattr(_gates, entry["gate"])) | entry
    matrix = arguments.get("K") or arguments.get("unitary") or ()
    indices = arguments.get("modes", [arguments.get("mode", 0)])
    return max(len(matrix), 1 + max(indices))


def _initial(entry: Any, modes: int) -> Any:
    if entry == "vacuum":
        return _prepare.vacuum(modes)
    ((form, value),) = entry.items()
    if form == "tensor":
        return _prepare.tensor(*(_initial(factor, 1) for factor in value))
    value = _numbers(value)
    if form == "coherent":
        return _prepare.coherent(_for_each_mode(value, modes))
    if form == "cat":
        return _prepare.cat(**value) if isinstance(value, dict) else _prepare.cat(value)
    if form == "fock":
        return _prepare.fock(value)
    if form == "thermal":
        return as_state(_prepare.thermal(_for_each_mode(value, modes)))
    if form == "mixture":
        given = CoherentMixture(**value)
        return CoherentMixture(given.matrix / given.trace(), given.amplitudes)
    return _prepare.tensor(CoherentSum(**value))  # normalises


def _for_each_mode(value: Any, modes: int) -> list:
    return value if isinstance(value, list) else [value] * modes


def with_defaults(problem: Data) -> Data:
    """The problem with nothing left implicit, so that two spellings of it compare equal.

    It is for comparing alone: numbers may be complex, and `initial` becomes a list of factors.
    """
    if "circuit" in problem:
        modes = _circuit_modes(problem)
        full: Data = {"modes": modes, "circuit": [_full_gate(entry) for entry in problem["circuit"]]}
    elif kind(problem) == "steady":
        return problem | {"model": _full_model(problem["model"])}
    else:
        modes = problem["model"]["modes"]
        implied: Data = {"max_step": None} if kind(problem) == "timeline" else {"order": 1}
        full = implied | problem | {"model": _full_model(problem["model"])}
        if kind(problem) == "timeline":
            full["times"] = _without_repeats(full["times"])
    return full | {"initial": _factors(problem.get("initial", "vacuum"), modes)}


def _full_gate(entry: Data) -> Data:
    gate = {"gate": entry["gate"], **_arguments(entry)}
    if "eta" in gate:
        gate["eta"] = _for_each_mode(gate["eta"], len(gate["K"]))
    return gate


def _full_model(given: Data) -> Data:
    defaults = _defaults(BoseHubbard) if _has_lattice(given) else {"levels": None}
    full = {"modes": given["modes"]} | defaults | _numbers(given)
    full |= {key: _for_each_mode(full[key], full["modes"]) for key in _FOR_EACH_MODE if key in full}
    if full.get("topology") in ("square", "torus") and full["shape"] is None:
        full["shape"] = [isqrt(full["modes"])] * 2
    return full


def _factors(entry: Any, modes: int) -> list[Data]:
    """The factors of a state. Coherent, thermal and number states give one for each mode."""
    if entry == "vacuum":
        return [{"coherent": 0}] * modes
    ((form, value),) = entry.items()
    if form == "tensor":
        return [factor for each in value for factor in _factors(each, 1)]
    value = _numbers(value)
    if form == "coherent":
        return [{"coherent": alpha} for alpha in _for_each_mode(value, modes)]
    if form == "fock":
        return [{"fock": n} if n else {"coherent": 0} for n in _for_each_mode(value, 1)]
    if form == "thermal":
        return [{"thermal": n} if n else {"coherent": 0} for n in _for_each_mode(value, modes)]
    if form == "cat":
        cat = value if isinstance(value, dict) else {"alpha": value}
        return [{"cat": _for_each_mode(cat["alpha"], 1), "parity": cat.get("parity", 1)}]
    return [{form: value}]
