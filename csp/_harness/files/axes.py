"""The key `plot`: find the axis that each of its names means."""

from typing import TYPE_CHECKING

from csp._harness.files.asked import EVERY_MODE, listed
from csp._harness.files.problem import BadValue, Data
from csp._support.errors import suggest

if TYPE_CHECKING:
    from csp._harness.files.experiment import Case

_OF_CURVES = {"decay_rates": "lifetime", "spectrum": "frequency", "correlation": "delay"}
_KEYS_FOR_AXES = {"times": "time", "frequencies": "frequency", "delays": "delay"}


def resolved(plot: Data, cases: list["Case"]) -> Data:
    """The `title` if there is one, and under `axes` the `label`, `unit` and `scale` given for each."""
    known = _names(cases) if plot else {}
    given = [
        (key, name, key[:-1], text) for key in ("labels", "units") for name, text in plot.get(key, {}).items()
    ]
    given += [(key, name, "scale", key) for key in ("log", "linear") for name in listed(plot.get(key, []))]
    axes: dict[str, Data] = {}
    for key, name, part, value in given:
        if (axis := _axis(name, known)) is None:
            hint = suggest(name, dict.fromkeys(known.values()))
            raise BadValue(("plot", key, name), f"no plot of this experiment has such an axis; {hint}")
        if axes.setdefault(axis, {}).setdefault(part, value) != value:
            raise BadValue(("plot", key, name), f"the axis {axis} is given two {part}s; keep one")
    return {
        key: value for key, value in {"title": plot.get("title"), "axes": axes}.items() if value is not None
    }


def _axis(name: str, known: dict[str, str]) -> str | None:
    """An observable on every mode, such as nj, is drawn as the family n[j]."""
    plain = name.replace(" ", "")
    if plain not in known and EVERY_MODE.sub("0", plain) in known:
        return EVERY_MODE.sub("[j]", name.replace(", ", ","))
    return known.get(plain)


def _names(cases: list["Case"]) -> dict[str, str]:
    """Each axis by its spellings, without their spaces. A swept key may go by the end of its path."""
    paths = dict.fromkeys(path for case in cases for path in case.paths)
    names = ["time", *paths, *dict.fromkeys(text for case in cases for text in case.observables)]
    for curve, across in _OF_CURVES.items():
        if any(case.options[curve] for case in cases):
            names += [curve, across]
    names += ["counts"] * any(case.options["counts"] is not None for case in cases)
    endings = [(path.split(".", start)[-1], path) for path in paths for start in (1, 2)]
    short = {end: path for end, path in endings if len({p for e, p in endings if e == end}) == 1}
    aliases = {key: axis for key, axis in _KEYS_FOR_AXES.items() if axis in names}
    return {name.replace(" ", ""): axis for name, axis in (short | aliases | {n: n for n in names}).items()}
