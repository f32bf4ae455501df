"""Which standard plots suit an experiment. Each kind is a module of figures/experiment/."""

import re
from collections.abc import Iterable

from csp._harness.files.experiment import Experiment

KINDS = ("sweep", "sites", "trajectory", "error", "wigner", "homodyne")
MANY_SITES = 5
# The number in n3 or a3†, and the last argument of g2(0, 3) or parity(3).
_MODE = re.compile(r"(?<=[XPna])\d+|(?<=dag)\d+|(?<=g2\()\d+(?=\))|(?<=parity\()\d+|(?<=,)\s*\d+(?=\))")


def kinds(experiment: Experiment) -> list[str]:
    cases = experiment.cases
    suits = {
        "sweep": any(case.paths for case in cases),
        "sites": bool(site_families({text for case in cases for text in case.observables})),
        "trajectory": any(case.options["readout"] != "final" or not case.paths for case in cases),
        "error": True,
        "wigner": any(case.options["wigner"] is not None for case in cases),
        "homodyne": any(case.options["homodyne"] is not None for case in cases),
    }
    return [kind for kind in KINDS if suits[kind]]


def site_families(observables: Iterable[str]) -> dict[str, dict[str, int]]:
    """Observables that differ only in their last site, such as {"n[j]": {"n0": 0, "n1": 1, ...}}."""
    families: dict[str, dict[str, int]] = {}
    for text in observables:
        if sites := [int(number) for number in _MODE.findall(text)]:
            families.setdefault(_with_j(text, sites[-1]), {})[text] = sites[-1]
    return {name: members for name, members in families.items() if len(members) >= MANY_SITES}


def _with_j(text: str, site: int) -> str:
    return _MODE.sub(lambda found: "[j]" if int(found[0]) == site else found[0], text)
