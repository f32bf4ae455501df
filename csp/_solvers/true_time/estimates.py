"""The estimated error of each value, from the time step and from the fit. None of this is a bound.

A state that is off by a distance d moves a value by up to about 2 d times the observable's spread, and
usually by far less. The factors below are fitted to seeded random models against QuTiP.
"""

import numpy as np

from csp._interface.solver import Snapshot
from csp._problems.parsing import Word, degree_of, parse
from csp._readout.derived import derived
from csp._readout.ordering import is_real
from csp._states.mixtures import CoherentMixture

_OF_CHANGE, _OF_STEP_ERROR, _OF_BOUND = 1.5, 0.5, 0.1
_OF_DROPPED, _DROPPED_OF_AIM = 5.0, 0.2
_RELIABLE = 0.1  # a larger error is no small perturbation, and gets the whole of the spread
_ADJOINTS = {"a": "adag", "adag": "a"}
_CUT_WEIGHTS = ("lost_weight", "cutoff_weight", "discarded_weight")


def errors_of(
    snapshot: Snapshot, diagnostics: dict[str, float], modes: int, texts: list[str], values: np.ndarray
) -> np.ndarray | None:
    """The solver's own estimates, or else those that follow from its estimated distance, if it has one."""
    if snapshot.errors:
        return np.asarray(snapshot.errors(texts), float)
    if (distance := diagnostics.get("error_estimate")) is None:
        return None
    if distance >= 1:  # the solver has lost the state, and its spread with it
        return np.full(len(texts), np.inf)
    return 2 * distance * spreads(snapshot, modes, texts, values)


def value_errors(
    fine: Snapshot,
    coarse: Snapshot,
    share: float,
    step_error: float,
    bound: float,
    aim: float,
    modes: int,
    texts: list[str],
) -> np.ndarray:
    """`share` is the part of a change from the coarse steps to the fine ones that is still left as error.

    `aim` is the bound that the run was allowed.
    """
    values = np.asarray(fine.expect(texts))
    change = np.nan_to_num(abs(values - coarse.expect(texts)))
    bound += _truncation(fine.diagnostics())
    doubt = min(1.0, (step_error + bound) / _RELIABLE) ** 2
    of_fit = _OF_BOUND * bound
    if isinstance(fine.state, CoherentMixture):
        # A bound far below its aim is mostly dropped eigenvectors, which lie far out in the tails.
        of_fit = max(of_fit, min(_OF_DROPPED * bound, _DROPPED_OF_AIM * aim))
    distance = max(_OF_STEP_ERROR * step_error + of_fit, doubt * (step_error + bound))
    rounding = 1e-9 * np.maximum(1, abs(values))
    return _OF_CHANGE * share * change + distance * spreads(fine, modes, texts, values) + rounding


def _truncation(diagnostics: dict[str, float]) -> float:
    """For a solver that proves nothing, the distance that its cut weights suggest."""
    if "error_bound" in diagnostics:
        return 0.0
    return float(np.sqrt(sum(max(diagnostics.get(name, 0.0), 0.0) for name in _CUT_WEIGHTS)))


def spreads(snapshot: Snapshot, modes: int, texts: list[str], values: np.ndarray) -> np.ndarray:
    """For each observable, about how far its value moves when the state moves by a unit distance."""
    needs = [_needs(text, modes) for text in texts]
    try:
        found = iter(np.real(snapshot.expect([text for need in needs for text in need])))
    except ValueError:  # a variance is beyond the limits on observables, or not defined
        if len(texts) == 1:
            return 2 * np.maximum(1, abs(values))
        return np.concatenate([spreads(snapshot, modes, [t], values[i : i + 1]) for i, t in enumerate(texts)])
    inputs = [[abs(next(found)) for _ in need] for need in needs]
    return np.array(
        [_spread(text, modes, abs(v), x) for text, v, x in zip(texts, values, inputs, strict=True)]
    )


def _needs(text: str, modes: int) -> list[str]:
    if not (special := derived(text, modes)):
        return [f"var({part})" for part in _hermitian_parts(text, modes)]
    return ["mean(g2)"] if special.kind == "mean_n" else special.divisors


def _hermitian_parts(text: str, modes: int) -> list[str]:
    """R and I of O = R + i I, or O alone if it is Hermitian."""
    if is_real(text, modes):
        return [text]
    terms = parse(text, modes).items()
    plain = "+".join(_written(factor, word) for word, factor in terms)
    adjoint = "+".join(_written(factor.conjugate(), _adjoint(word)) for word, factor in terms)
    return [f"({plain} + {adjoint})/2", f"({plain} - ({adjoint}))/2j"]


def _adjoint(word: Word) -> Word:
    return tuple((_ADJOINTS.get(name, name), mode) for name, mode in reversed(word))


def _written(factor: complex, word: Word) -> str:
    return "*".join([f"({factor})", *(f"{name}{mode}" for name, mode in word)])


def _spread(text: str, modes: int, value: float, inputs: list[float]) -> float:
    if not (special := derived(text, modes)):
        # Even a sharp value, such as n of a number state, is moved by what the error adds to the state.
        return float(np.sqrt(sum(inputs)) + 0.03 * (1 + value))
    if special.kind == "mean_n":  # the variance of an average is at most the average of <n^2>, less value^2
        variance = value + (np.nan_to_num(inputs[0]) - 1) * value**2
        return float(np.sqrt(max(variance, 0)) + 0.03 * (1 + value))
    if special.divisors:  # g2 rests on the two-photon amplitude, which is about n
        return float(np.sqrt(5 * (1 + value) / max(inputs[0] * inputs[1], 1e-100)))
    if special.kind == "var":  # the higher the degree, the more of a variance comes from the tails
        return 2 ** degree_of(parse(special.polynomial, modes)) * value + 0.1
    return 1.0
