"""What a reader must be told about a run's numbers, beyond what its solver said."""

import json
import re
from typing import Any

import numpy as np

from csp._harness.results.result_files import complex_values

Record = dict[str, Any]

MOVING = "still moving at the end"
_POOR = 1e-4  # as a weight at the cutoff, and as a relative change on refinement
_STEADY = 1e-3  # the relative change over a tenth of the duration that counts as rest
_INTEGRATOR = 1e-7  # the relative noise of any integrator
_WEIGHTS = ("lost_weight", "cutoff_weight", "discarded_weight")


def has_loss(problem: Record) -> bool:
    """Or a mixed start: either way, distances are between density matrices."""
    if re.search('"(thermal|mixture)"', json.dumps(problem.get("initial"))):
        return True
    if "model" in problem:
        model = problem["model"]
        rates = [model.get(key, 0) for key in ("loss", "dephasing", "two_photon_loss")]
        return any(map(np.any, rates)) or any(model.get("jumps", {}).values())
    return '"loss"' in json.dumps(problem["circuit"]).lower()


def cautions(run: Record, result: Record, finer: Record | None) -> Record:
    """The columns of details.csv that qualify a finished run, its `message` among them."""
    row: Record = {"tolerance_met": _tolerance_met(result)}
    doubts = [_poor_evidence(result)]
    if finer and "stopped_after" in finer:
        finer = finer | {"status": "failed"}
    if finer and finer["status"] == "ok":
        row["refinement_change"], doubt = _refinement(result, finer)
        doubts.append(doubt)
    messages = [result["message"]]
    if found := ", and ".join(filter(None, doubts)):
        subject = "the reference" if run["run"] == run["reference_run"] else "this run"
        messages.append(f"{subject} has not converged ({found})")
    if finer and finer["status"] != "ok":
        messages.append(f"could not be refined: {finer['message']}")
    if "before_end" in result and "stopped_after" not in result and "model" in result["job"]["problem"]:
        movement = _movement(result)
        row["still_moving"] = int(bool(movement))
        messages.append(movement if run.get("swept") else "")  # a sweep is usually read as steady states
    return row | {"message": "; ".join(filter(None, messages))}


def _tolerance_met(result: Record) -> int | None:
    """At every stored step. None if the run was given no tolerance."""
    steps = [step["diagnostics"] for step in result["steps"]]
    if "stopped_after" in result or re.search(r"tolerance \S+ not met", result["message"]):
        return 0
    verdicts = [result.get("curves_met"), *(step.get("tolerance_met") for step in steps)]
    if said := [verdict for verdict in verdicts if verdict is not None]:
        return int(all(said))
    tolerance = result["job"]["settings"].get("tolerance")
    if not tolerance or steps[-1].get("error_bound") is None:
        return None
    return int(all((s.get("error_bound") or 0) + (s.get("step_error") or 0) <= tolerance for s in steps))


def _poor_evidence(result: Record) -> str:
    """The baselines that wrote format version 1 raised no warnings of their own."""
    if result["format_version"] > 1:
        return ""
    weight = max(step["diagnostics"].get(name, 0) for step in result["steps"] for name in _WEIGHTS)
    return f"weight at or past its cutoff {weight:.1e}" if weight > _POOR else ""


def _refinement(result: Record, finer: Record) -> tuple[float, str]:
    """The largest change of a value under finer settings, and a doubt if that is more than was asked for."""
    values = complex_values(result["steps"])
    changes = np.nan_to_num(abs(values - complex_values(finer["steps"])))
    asked = (result["job"]["settings"].get(key, 0) for key in ("tolerance", "rtol", "atol"))
    allowed = max(_POOR, *asked) * np.fmax(1, abs(values))
    doubt = f"finer settings move its values by {changes.max():.1e}" if (changes > allowed).any() else ""
    return float(changes.max(initial=0)), doubt


def _movement(result: Record) -> str:
    """Name the value that changes fastest at the end, unless all are at rest or within the solver's noise."""
    before, last = result["before_end"], result["steps"][-1]
    start = result["job"]["problem"].get("times", [0])[0]
    if last["time"] <= before["time"]:
        return ""
    earlier, final = complex_values([before, last])
    change = np.nan_to_num(abs(final - earlier))
    per_tenth = change * 0.1 * (last["time"] - start) / (last["time"] - before["time"])
    noise = _noise(result, final)
    excess = np.where(change > noise, per_tenth / (_STEADY * np.fmax(0.1, abs(final))), 0)
    if excess.max() <= 1:
        return ""
    worst = excess.argmax()
    name = result["job"]["observables"][worst]
    return f"{MOVING}: {name} changed by {change[worst]:.2g} after t = {before['time']:.4g}"


def _noise(result: Record, final: np.ndarray) -> np.ndarray:
    """How far each value may differ between the last two readings while the true state rests.

    Steps, fits, sampling and a new cutoff make values jitter by their whole error. The error of one cutoff or
    closure is smooth and hides no motion, except in g2 and in a value with no correct digit, which magnify
    the integrator's noise.
    """
    last, job = result["steps"][-1], result["job"]
    errors = np.array(last.get("errors") or [0] * len(final), float)
    errors[np.isnan(errors)] = np.inf if any(errors > 0) else 0  # null among estimates is an infinite one
    cutoffs = last["diagnostics"].get("cutoff"), result["before_end"].get("cutoff")
    other_basis = "chosen_solver" in result or (cutoffs[1] is not None and cutoffs[0] != cutoffs[1])
    jitters = other_basis or "step_error" in last["diagnostics"]
    magnifies = np.array(["g2" in text.lower() for text in job["observables"]]) | (errors >= abs(final))
    return np.fmax(np.where(jitters | magnifies, errors, 0), _INTEGRATOR * np.fmax(1, abs(final)))
