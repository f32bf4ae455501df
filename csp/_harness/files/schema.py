"""The one schema of experiment files. `csp schema` prints it for editors."""

from collections.abc import Callable

from csp._circuits.models import TOPOLOGIES
from csp._harness.files import kinds
from csp._harness.files.kinds import (
    Schema,
    by_type,
    choice,
    listed,
    one_or_more,
    optional,
    record,
    sweepable,
    whole,
)
from csp._readout.observables import MAX_LENGTH
from csp._solvers.registry import SOLVERS
from csp._solvers.settings import Setting

MAX_MODES = 2000
MAX_STEPS = 100_000

_REAL, _COMPLEX = {"$ref": "#/$defs/real"}, {"$ref": "#/$defs/complex"}
_MODES, _MODE = whole(1, MAX_MODES), whole(0, MAX_MODES - 1)
_PAIR, _MATRIX = listed(_MODE, minItems=2, maxItems=2), listed(listed(_COMPLEX))
_HAMILTONIAN = {"K": _MATRIX, "eta": one_or_more(_COMPLEX), "t": _REAL}

_GATES = {
    "Kerr": record({"kappa": _REAL, "mode": _MODE}, "kappa"),
    "DPLO": record(_HAMILTONIAN, "K"),
    "Displace": record({"alpha": _COMPLEX, "mode": _MODE}, "alpha"),
    "Rotate": record({"theta": _REAL, "mode": _MODE}, "theta"),
    "BeamSplitter": record({"theta": _REAL, "phi": _REAL, "modes": _PAIR}, "theta"),
    "Swap": record({"modes": _PAIR}),
    "Interferometer": record({"unitary": _MATRIX}, "unitary"),
    "Gaussian": record({**_HAMILTONIAN, "pairing": _MATRIX}, "K", "pairing"),
    "Squeeze": record({"r": _REAL, "phi": _REAL, "mode": _MODE}, "r"),
    "TwoModeSqueeze": record({"r": _REAL, "phi": _REAL, "modes": _PAIR}, "r"),
}

_MODEL = {
    "modes": _MODES,
    "topology": by_type("array", _MATRIX, choice(*TOPOLOGIES)),
    "shape": listed(_MODES, minItems=2, maxItems=2),
    "J": _REAL,
    "U": one_or_more(_REAL),
    "detuning": one_or_more(_REAL),
    "drive": one_or_more(_COMPLEX),
}


def _initial() -> Schema:
    amplitudes = one_or_more(_COMPLEX)
    states = {
        "coherent": amplitudes,
        "cat": by_type("object", record({"alpha": amplitudes, "parity": choice(1, -1)}, "alpha"), amplitudes),
        "fock": one_or_more(whole(0)),
        "sum": record(
            {"coefficients": listed(_COMPLEX), "amplitudes": _MATRIX}, "coefficients", "amplitudes"
        ),
        "tensor": listed({"$ref": "#/$defs/initial"}),
    }
    one_state = {**record(states), "minProperties": 1, "maxProperties": 1}
    return by_type("object", one_state, {**choice("vacuum"), "title": "vacuum, or a state as in {cat: 2}"})


def _setting(setting: Setting) -> Schema:
    if setting.kind == "choice":
        return choice(*setting.choices)
    limits = {"minimum": setting.minimum} | ({} if setting.maximum is None else {"maximum": setting.maximum})
    kind = whole(0) | limits if setting.kind == "whole" else kinds.real(**limits)
    return optional(kind) if setting.optional else kind


def _solver(setting: Callable[[Schema], Schema]) -> Schema:
    records = {}
    for name, solver in SOLVERS.items():
        keys = {key: setting(_setting(kind)) for key, kind in solver.settings.items()}
        if solver.refine:
            keys["refine"] = {"title": "true or false", "type": "boolean"}
        records[name] = record(keys, *solver.required)
    return kinds.tagged("solver", records)


def _case() -> dict[str, Schema]:
    axis = listed(_REAL, minItems=2, maxItems=2)
    return {
        "name": kinds.text(200),
        "model": record({key: sweepable(kind) for key, kind in _MODEL.items()}),
        "time": sweepable(_REAL),
        "steps": sweepable(whole(1, MAX_STEPS)),
        "order": sweepable(choice(1, 2)),
        "circuit": listed(kinds.tagged("gate", _GATES)),
        "modes": _MODES,
        "initial": {"$ref": "#/$defs/initial"},
        "observables": one_or_more(kinds.text(MAX_LENGTH)),
        "readout": choice("every_step", "final"),
        "wigner": record({"mode": _MODE, "x": axis, "p": axis, "points": whole(2, 501)}, "x", "p"),
        "homodyne": record({"mode": _MODE, "angle": _REAL, "shots": whole(1, 10**8), "seed": whole(0)}),
        "reference": optional(_solver(lambda kind: kind)),
        "solvers": listed(_solver(lambda kind: by_type("array", listed(kind), sweepable(kind)))),
        "threads": whole(1, 1024),
        "repeats": whole(1, 1000),
        "limits": record(
            {"seconds": kinds.real(exclusiveMinimum=0, maximum=1e7), "memory_mb": whole(1, 10**8)}
        ),
    }


def schema() -> Schema:
    shared = {key: {"$ref": f"#/$defs/{key}"} for key in _case()}
    keys: dict[str, Schema] = {
        **shared,
        "description": kinds.text(10_000) | {"minLength": 0},
        "cases": listed(record(shared, "name")),
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **record(keys),
        "title": "an experiment: keys such as model, observables and solvers",
        "$defs": {**_case(), "initial": _initial(), "real": kinds.real(), "complex": kinds.complex_number()},
    }
