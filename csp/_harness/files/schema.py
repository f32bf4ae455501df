"""The one schema of experiment files. `csp schema` prints it for editors."""

from collections.abc import Callable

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
from csp._harness.files.problem import MAX_CIRCUIT_MODES
from csp._harness.files.scalars import RANGE
from csp._interface.settings import Setting
from csp._problems.model import MAX_LEVELS
from csp._problems.parsing import MAX_LENGTH
from csp._problems.timeline import MAX_TIMES
from csp._problems.topologies import TOPOLOGIES
from csp._solvers.registry import SOLVERS
from csp._solvers.steady.questions import MAX_RATES
from csp._support.checks import MAX_MODES

MAX_STEPS = 100_000
MAX_RUNS = 10_000
MAX_JOBS = 1000  # into which one run is split
MAX_POINTS = 10_000  # of a spectrum or a correlation


def _named(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


# Every number of a problem may be swept. Those of pictures and limits are fixed.
_FIXED_REAL, _FIXED_COMPLEX = _named("real"), _named("complex")
_FIXED_MODE, _FIXED_MODES = whole(0, MAX_MODES - 1), whole(1, MAX_MODES)
_REAL, _COMPLEX, _MODE = _named("swept_real"), _named("swept_complex"), _named("swept_mode")
_AMPLITUDES, _MATRIX = _named("amplitudes"), listed(listed(_COMPLEX))
_PAIR = sweepable(listed(_MODE, minItems=2, maxItems=2))
_HAMILTONIAN = {"K": _MATRIX, "eta": _AMPLITUDES, "t": _REAL}
_SCALE = choice("linear", "log")
_FLAG: Schema = {"title": "true or false", "type": "boolean"}
_ACCURACY = {"rtol": kinds.real(minimum=0, exclusiveMaximum=1), "atol": kinds.real(minimum=0)}

_GATES = {
    "Kerr": record({"kappa": _REAL, "mode": _MODE}, "kappa"),
    "DPLO": record(_HAMILTONIAN, "K"),
    "Displace": record({"alpha": _COMPLEX, "mode": _MODE}, "alpha"),
    "Rotate": record({"theta": _REAL, "mode": _MODE}, "theta"),
    "Loss": record({"transmission": _REAL, "mode": _MODE}, "transmission"),
    "BeamSplitter": record({"theta": _REAL, "phi": _REAL, "modes": _PAIR}, "theta"),
    "Swap": record({"modes": _PAIR}),
    "Interferometer": record({"unitary": _MATRIX, "random": sweepable(whole(0, 2**32 - 1))}),
    "Gaussian": record({**_HAMILTONIAN, "pairing": _MATRIX}, "K", "pairing"),
    "Squeeze": record({"r": _REAL, "phi": _REAL, "mode": _MODE}, "r"),
    "TwoModeSqueeze": record({"r": _REAL, "phi": _REAL, "modes": _PAIR}, "r"),
}

MODEL = {
    "modes": sweepable(_FIXED_MODES),
    "topology": sweepable(by_type("array", _MATRIX, choice(*TOPOLOGIES))),
    "shape": sweepable(listed(_FIXED_MODES, minItems=2, maxItems=2)),
    "J": _REAL,
    "U": _named("reals"),
    "detuning": _named("real_control"),
    "drive": _named("complex_control"),
    "loss": _named("reals"),
    "pump": _named("complex_control"),
    **dict.fromkeys(("thermal", "dephasing", "two_photon_loss"), _named("reals")),
    "levels": sweepable(one_or_more(sweepable(optional(whole(2, MAX_LEVELS))))),
    "hamiltonian": kinds.by_operator(_named("complex_or_pulse"), "{n0: 1, adag0 + h.c.: 0.5}"),
    "jumps": kinds.by_operator(_named("real_or_pulse"), "{a0: 0.1}"),
}


def _controls(kind: str, number: Schema) -> dict[str, Schema]:
    """A number or a pulse; and a control, which is one of these for all modes, or one for each."""
    samples = record({"times": listed(_REAL), "values": listed(number)}, "times", "values")
    pulse = by_type("string", kinds.text(4096), samples | {"title": "times and values, or a file's name"})
    one = _named(f"{kind}_or_pulse")
    return {
        f"{kind}_pulse": pulse,
        f"{kind}_or_pulse": sweepable(by_type("object", one, number), pulse=_named(f"{kind}_pulse")),
        f"{kind}_control": sweepable(one_or_more(one), pulse=_named(f"{kind}_pulse")),
    }


def _initial(name: str, **more: Schema) -> Schema:
    cat = record({"alpha": _AMPLITUDES, "parity": sweepable(choice(1, -1))}, "alpha")
    has_keys = {"type": "object", "not": {"required": ["sweep"]}}
    states = {
        "coherent": _AMPLITUDES,
        "cat": {"if": has_keys, "then": cat, "else": _AMPLITUDES},
        "fock": sweepable(one_or_more(sweepable(whole(0)))),
        "sum": record(
            {"coefficients": listed(_COMPLEX), "amplitudes": _MATRIX}, "coefficients", "amplitudes"
        ),
        "thermal": _named("reals"),
        "tensor": listed(_named("factor")),
        "sweep": listed(_named(name)),
    }
    word = {**choice("vacuum"), "title": "vacuum, or a state as in {cat: 2}"}
    return by_type("object", kinds.one_key(states | more), word)


def _times() -> Schema:
    keys = {"from": _REAL, "to": _REAL, "points": sweepable(whole(2, MAX_TIMES)), "scale": _SCALE}
    title = "a list that starts with the initial time, as in [0, 2]; {from: 0, to: 2, points: 21}; or steady"
    in_time = by_type("object", record(keys, "to", "points"), listed(_REAL, minItems=2) | {"title": title})
    return {"if": choice("steady"), "else": in_time}


def _of_steady_state() -> dict[str, Schema]:
    keys = {"from": _FIXED_REAL, "to": _FIXED_REAL, "points": whole(2, MAX_POINTS), "scale": _SCALE}
    listing = listed(_FIXED_REAL, maxItems=MAX_POINTS) | {"title": f"a list, or a range such as {RANGE}"}
    points, texts = (
        by_type("object", record(keys, "to", "points"), listing),
        one_or_more(kinds.text(MAX_LENGTH)),
    )
    return {
        "decay_rates": optional(whole(1, MAX_RATES) | {"title": "the number of rates that you want"}),
        "spectrum": optional(record({"operator": texts, "frequencies": points}, "frequencies")),
        "correlation": optional(record({"kind": texts, "delays": points}, "kind", "delays")),
    }


def _plot() -> Schema:
    words = kinds.text(200) | {"minLength": 0}
    by_axis = {
        "title": "axes and their texts, as in {n0: photons}",
        "type": "object",
        "additionalProperties": words,
    }
    axes = one_or_more(kinds.text(MAX_LENGTH))
    return record({"title": words, "labels": by_axis, "units": by_axis, "log": axes, "linear": axes})


def _shared_kinds() -> dict[str, Schema]:
    ends = {"from": _FIXED_COMPLEX, "to": _FIXED_COMPLEX}
    return {
        "real": kinds.real(),
        "complex": kinds.complex_number(),
        "range": record({**ends, "points": whole(2, MAX_RUNS), "scale": _SCALE}, "from", "to", "points"),
        "swept_real": sweepable(_FIXED_REAL),
        "swept_complex": sweepable(_FIXED_COMPLEX),
        "swept_mode": sweepable(_FIXED_MODE),
        "amplitudes": sweepable(one_or_more(_COMPLEX)),
        "reals": sweepable(one_or_more(_REAL)),
        **_controls("real", _REAL),
        **_controls("complex", _COMPLEX),
        "factor": _initial("factor"),
        "solver": _solver(lambda kind: by_type("array", listed(kind), sweepable(kind))),
    }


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
        keys |= {key: setting(kind) for key, kind in _ACCURACY.items()}
        if solver.refine:
            keys["refine"] = _FLAG
        if solver.samples:
            keys["jobs"] = whole(1, MAX_JOBS)
        records[name] = record(keys, *(key for key in solver.required if key != "tolerance"))
    return by_type("string", choice(*SOLVERS), kinds.tagged("solver", records))


def _case() -> dict[str, Schema]:
    axis = listed(_FIXED_REAL, minItems=2, maxItems=2)
    mixture = record({"matrix": _MATRIX, "amplitudes": _MATRIX}, "matrix", "amplitudes")
    shots = {"shots": whole(1, 10**8), "seed": whole(0), "save_shots": _FLAG}
    return {
        "name": kinds.text(200),
        "model": record(MODEL),
        "times": _times(),
        "max_step": sweepable(kinds.real(exclusiveMinimum=0)),
        "time": _REAL,
        "steps": sweepable(whole(1, MAX_STEPS)),
        "order": sweepable(choice(1, 2)),
        "circuit": listed(kinds.tagged("gate", _GATES)),
        "modes": sweepable(whole(1, MAX_CIRCUIT_MODES)),
        "initial": _initial("initial", mixture=mixture),
        "observables": one_or_more(kinds.text(MAX_LENGTH)),
        **_of_steady_state(),
        **_ACCURACY,
        "readout": choice("every_step", "final"),
        "wigner": record({"mode": _FIXED_MODE, "x": axis, "p": axis, "points": whole(2, 501)}, "x", "p"),
        "homodyne": record({"mode": _FIXED_MODE, "angle": _FIXED_REAL, **shots}),
        "counts": record(shots),
        "save_state": _FLAG,
        "reference": optional(_solver(lambda kind: kind)),
        "solvers": one_or_more(_named("solver")),
        "threads": whole(1, 1024),
        "repeats": whole(1, 1000),
        "limits": record(
            {"seconds": kinds.real(exclusiveMinimum=0, maximum=1e7), "memory_mb": whole(1, 10**8)}
        ),
    }


def schema() -> Schema:
    shared = {key: _named(key) for key in _case()}
    keys: dict[str, Schema] = {
        **shared,
        "description": kinds.text(10_000) | {"minLength": 0},
        "plot": _plot(),
        "cases": listed(record(shared, "name")),
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **record(keys),
        "title": "an experiment: keys such as model, times and observables",
        "$defs": _case() | _shared_kinds(),
    }
