"""What a case asks for: observables, the curves of a steady state, and pictures of the final state."""

import re

from csp._harness.files import sweeps
from csp._harness.files.problem import BadValue, Data, blame
from csp._interface.solver import require_meaning
from csp._problems.parsing import parse
from csp._readout.derived import is_real
from csp._solvers.steady.questions import correlation_kind
from csp._support import checks as check

MAX_OBSERVABLES = 5000
MAX_ON_ALL_MODES = 50_000
MAX_COUNTS = 10**8  # shots times modes

# The j in nj, adagj, g2(j), g2(0, j) or parity(j). The j of an imaginary number follows a digit or a point.
EVERY_MODE = re.compile(r"(?:(?<=[XPna])|(?<=adag)|(?<=g2\()|(?<=parity\()|(?<=,)|(?<=, ))j\b")

Levels = tuple[int | None, ...]  # for each mode


def listed(given: str | list[str]) -> list[str]:
    return [given] if isinstance(given, str) else given


def observables(variant: Data, levels: Levels) -> dict[str, bool]:
    """Whether each is Hermitian."""
    texts, hermitian = listed(variant.get("observables", [])), {}
    if len(texts) > MAX_OBSERVABLES:
        raise BadValue(("observables",), f"there are more than the limit of {MAX_OBSERVABLES:,}")
    if sum(len(levels) for text in texts if EVERY_MODE.search(text)) > MAX_ON_ALL_MODES:
        raise BadValue(("observables",), f"with j for every mode they pass the limit of {MAX_ON_ALL_MODES:,}")
    for index, text in enumerate(texts):
        with blame("observables", index):
            for each in _on_every_mode(text, len(levels)):
                hermitian[each] = is_real(each, len(levels))
                require_meaning(each, levels)
            if not any(letter in text.lower() for letter in "xpnag"):  # [0, 5*X0] is "0" and "5*X0"
                raise ValueError(f"{text[:60]!r} has no operator; is there a decimal comma?")
    return hermitian


def _on_every_mode(text: str, modes: int) -> list[str]:
    if not EVERY_MODE.search(text):
        return [text]
    if len(text) * modes > 100 * MAX_ON_ALL_MODES:
        raise ValueError(f"{text[:60]!r} is too long to be written out for each of {modes:,} modes")
    return [EVERY_MODE.sub(str(mode), text) for mode in range(modes)]


def curves(variant: Data) -> Data:
    """With their defaults, and lists for their ranges. One that is not asked for is None."""
    spectrum, correlation = variant.get("spectrum"), variant.get("correlation")
    return {
        "decay_rates": variant.get("decay_rates"),
        "spectrum": spectrum and _curve("spectrum", {"operator": "a0"} | spectrum, "operator", "frequencies"),
        "correlation": correlation and _curve("correlation", correlation, "kind", "delays"),
    }


def _curve(name: str, given: Data, texts: str, axis: str) -> Data:
    with blame(name, axis):
        points = sweeps.spaced(given[axis]) if isinstance(given[axis], dict) else given[axis]
    return {texts: list(dict.fromkeys(listed(given[texts]))), axis: sorted(set(points))}


def rows_of_curves(options: Data) -> int:
    """For one run."""
    parts = (options[name].values() for name in ("spectrum", "correlation") if options[name])
    return (options["decay_rates"] or 0) + sum(len(texts) * len(points) for texts, points in parts)


def check_options(options: Data, modes: int) -> None:
    """So that a fault shows before any job starts."""
    for key in ("wigner", "homodyne"):
        with blame(key):
            check.mode_index((options[key] or {}).get("mode", 0), modes)
    if options["wigner"] and any(options["wigner"][axis][0] >= options["wigner"][axis][1] for axis in "xp"):
        raise BadValue(("wigner",), "x and p must each be [lowest, highest]")
    if (options["counts"] or {}).get("shots", 0) * modes > MAX_COUNTS:
        raise BadValue(("counts", "shots"), f"shots times modes is beyond the limit of {MAX_COUNTS:,}")
    with blame("spectrum", "operator"):
        for text in options["spectrum"]["operator"] if options["spectrum"] else ():
            parse(text, modes, "the operator")
    with blame("correlation", "kind"):
        for text in options["correlation"]["kind"] if options["correlation"] else ():
            correlation_kind(text, modes)
