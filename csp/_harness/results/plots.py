"""Which standard plots suit an experiment. Each kind is a module of figures/experiment/."""

import re
from collections.abc import Iterable
from math import isqrt

from csp._harness.files import problem as problems
from csp._harness.files.experiment import Case, Experiment
from csp._harness.results.layout import CURVES, PICTURES

MANY_SITES = 5
# The number in n3 or a3†, and the last argument of g2(0, 3) or parity(3).
_MODE = re.compile(r"(?<=[XPna])\d+|(?<=dag)\d+|(?<=g2\()\d+(?=\))|(?<=parity\()\d+|(?<=,)\s*\d+(?=\))")


def kinds(experiment: Experiment) -> list[str]:
    cases = experiment.cases
    valued = [case for case in cases if case.observables]
    evolving = [case for case in valued if problems.kind(case.problem) != "steady"]
    suits = {
        "sweep": any(case.paths for case in valued),
        "sites": bool(site_families({text for case in cases for text in case.observables})),
        "lattice": any(lattice_shape(case.problem) and site_families(case.observables) for case in cases),
        "trajectory": any(case.options["readout"] != "final" or not case.paths for case in evolving),
        **{name: any(case.options[name] is not None for case in cases) for name in CURVES},
        "error": any(map(_has_errors, evolving + [case for case in valued if case.paths])),
        **{name: any(case.options[name] is not None for case in cases) for name in PICTURES},
    }
    return [kind for kind, suited in suits.items() if suited]


def _has_errors(case: Case) -> bool:
    """Beyond the bands on the values, which are all that a run for digits has."""
    return bool(case.reference) or not all(run.for_digits for run in case.runs)


def lattice_shape(problem: dict) -> tuple[int, int] | None:
    """The rows and columns of a square lattice or a torus."""
    model = problem.get("model", {})
    if model.get("topology") not in ("square", "torus"):
        return None
    rows, columns = model.get("shape") or [isqrt(model["modes"])] * 2
    return (rows, columns) if min(rows, columns) > 1 else None


def site_families(observables: Iterable[str]) -> dict[str, dict[str, int]]:
    """Observables that differ only in their last site, such as {"n[j]": {"n0": 0, "n1": 1, ...}}."""
    families: dict[str, dict[str, int]] = {}
    for text in observables:
        if sites := [int(number) for number in _MODE.findall(text)]:
            families.setdefault(_with_j(text, sites[-1]), {})[text] = sites[-1]
    return {name: members for name, members in families.items() if len(members) >= MANY_SITES}


def _with_j(text: str, site: int) -> str:
    return _MODE.sub(lambda found: "[j]" if int(found[0]) == site else found[0], text)
