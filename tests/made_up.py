"""Result folders with values that a test chooses, collected by the real code. No solver runs."""

from itertools import product

import numpy as np

from csp._harness.results.collect import collect
from csp._harness.results.layout import plan_path, result_path
from csp._support.files import write_json

MACHINE = {"cpu": "any", "threads": 1, "commit": "", "versions": {}}


def run(values, solver="variational", swept=None, times=(0, 1), diagnostics=None, errors=None, **more):
    """`values` maps each observable to its value at each time. `more` goes into the result file."""
    swept, settings = swept or {}, more.pop("settings", {})
    case = ", ".join(f"{key.removeprefix('model.')}={value}" for key, value in swept.items())
    problem = more.pop("problem", {"model": {"modes": 1}, "times": [0, 1], "initial": "vacuum"})
    steps = [
        {
            "step": step,
            "time": time,
            "real": list(real),
            "imag": [0] * len(values),
            "diagnostics": diagnostics or {},
        }
        | ({"errors": [errors] * len(values)} if errors else {})
        for step, (time, *real) in enumerate(zip(times, *values.values(), strict=True))
    ]
    planned = {"experiment": "made_up", "case": case, "run": f"{case}: {solver}" if case else solver}
    planned |= {"solver": solver, "parameters": settings, "reference_run": "", "swept": swept, "group": ""}
    job = {"problem": problem, "observables": list(values), "settings": settings, "limits": {"seconds": 1}}
    timings = {part: [1.0] for part in ("evolve", "readout", "one_observable", "pace")}
    result = {"job": job, "machine": MACHINE, "finished": "", "status": "ok", "message": ""}
    return planned | {"hermitian": [True] * len(values)}, result | {"steps": steps, "timings": timings} | more


def folder(path, *runs, **plan):
    planned = []
    for index, (entry, result) in enumerate(runs):
        write_json(result_path(path, f"job{index}"), result)
        if finer := result.get("finer"):
            write_json(result_path(path, f"finer{index}"), finer)
        planned.append(entry | {"job": f"job{index}", "finer_job": finer and f"finer{index}"})
    shown = {"title": "made_up", "description": "", "figures": [], "plots": {}, "tables": []}
    write_json(plan_path(path), {"runs": planned, "outputs": [], **shown, **plan})
    collect(path)
    return path


def sweep(axes, **options):
    """A run for each point, whose n0 ends at the sum of the point's numbers."""
    points = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    totals = [float(np.sum([x for x in point.values() if not isinstance(x, str)])) for point in points]
    return [
        run({"n0": [0, total]}, swept=point, **options) for point, total in zip(points, totals, strict=True)
    ]


def steady(values=None, scale=1.0, **options):
    """A steady state with all its curves, which are multiplied by `scale`."""
    errors = {"error_estimate": [1e-9, 1e-9]}
    curves = {
        "decay_rates": {"number": [1, 2], "value": [1e-7 * scale, 0.5], "frequency": [0, 2], **errors},
        "spectrum": {"operator": "a0", "frequency": [-1, 1], "value": [scale, 2], "coherent": 0.5, **errors},
        "correlation": {"kind": ["g2(0)"] * 2, "delay": [0, 1], "value": [None, scale], **errors},
    }
    problem = {"model": {"modes": 1, "loss": 1}, "times": "steady"}
    return run(
        values or {}, "auto", times=["steady"], problem=problem, chosen_solver="any", **curves | options
    )
