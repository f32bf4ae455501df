"""The paper's general Kerr update: Fock truncation, then the back-transform to a coherent grid.

The grid is each branch's own orbit, the radius at which no term of the transform outgrows another.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from csp._methods.admission import admit
from csp._methods.base import Branches, Method, Updater
from csp._methods.orbit import branch_bytes, children, exact_weights, gate_error, points_needed
from csp._problems.circuit import Circuit, angles_by_mode, layers
from csp._problems.gates import Kerr
from csp._problems.maps import GaussianMap, LinearMap, rounding_allowance
from csp._states.sums import CoherentSum
from csp._support import checks as check
from csp._support import memory
from csp._support.errors import TooLargeError
from csp._support.public import public

_SMALLEST_TOLERANCE = 1e-14
_TRUNCATION_SHARE = 0.5  # the rest of the tolerance is left for rounding


@public
@dataclass(frozen=True)
class GeneralKerr(Method):
    """Any Kerr strength, to a 2-norm error of `tolerance` for the whole circuit. For a few Kerr gates."""

    tolerance: float

    def __post_init__(self) -> None:
        check.store(self, tolerance=check.positive("tolerance", self.tolerance))
        if self.tolerance < _SMALLEST_TOLERANCE:
            raise ValueError(f"tolerance must be at least {_SMALLEST_TOLERANCE:g}, got {self.tolerance:g}")

    def predict_branches(self, circuit: Circuit, state: CoherentSum) -> float:
        """The most branches that the run can hold, found without running it."""
        admit(circuit, state, self)
        return _plan(_rings(circuit, state), state, self.tolerance)[1]

    def _start(self, circuit: Circuit, state: CoherentSum, accounting: bool) -> "_Updater":
        rings = _rings(circuit, state)
        points, branches = _plan(rings, state, self.tolerance)
        if not memory.fits(branches * _branch_bytes(state)):
            raise TooLargeError(_refusal(rings, state, self.tolerance, branches))
        return _Updater(iter(points), self.tolerance, state, accounting)


@dataclass
class _Ring:
    """Kerr gates on one mode with only rotations between them: their children share one grid."""

    photons: float  # no branch has more
    gates: list[int]


def _rings(circuit: Circuit, state: CoherentSum) -> list[_Ring]:
    """Follow discs (centres, radius) that contain every branch's amplitudes."""
    m, count = circuit.modes, 0
    centres, radius, reach = state.amplitudes.copy(), np.zeros(m), 0.0
    mixing = np.eye(m, dtype=complex)  # since the last Kerr layer
    rings: list[_Ring] = []
    open_rings: dict[int, _Ring] = {}
    for layer in (layer for step in circuit.steps for layer in layers(step)):
        if isinstance(layer, list):
            radius, mixing = np.minimum(abs(mixing) @ radius, reach), np.eye(m, dtype=complex)
            for mode in angles_by_mode(layer):
                centre = abs(centres[:, mode]).max()
                radius[mode], centres[:, mode] = radius[mode] + centre, 0
                reach = min(reach + centre, float(np.linalg.norm(radius)))
                if mode not in open_rings:
                    rings.append(open_rings.setdefault(mode, _Ring(radius[mode] ** 2, [])))
                open_rings[mode].gates.append(count)
                count += 1
        elif not isinstance(action := layer._map, GaussianMap):
            centres = action.move(centres)
            mixing[action.modes] = action.matrix @ mixing[action.modes]
            for mode in _disturbed(action, m):
                open_rings.pop(mode, None)
    return rings


def _disturbed(action: LinearMap, modes: int) -> np.ndarray:
    """The modes on which the gate does more than rotate."""
    mixed = (action.matrix - np.diag(action.matrix.diagonal())).any(axis=1)
    return np.arange(modes)[action.modes][mixed | (action.shift != 0)]


def _plan(rings: list[_Ring], state: CoherentSum, tolerance: float) -> tuple[list[int], float]:
    """Orbit points for each gate, and the peak branch count.

    Errors on the branches add with weight sum |c|, which a ring of K points multiplies by at most sqrt K.
    """
    gates = sum(len(ring.gates) for ring in rings)
    share = _TRUNCATION_SHARE * tolerance / max(gates, 1)
    points, branches, size = [1] * gates, float(len(state)), float(abs(state.coefficients).sum())
    for ring in rings:
        K = points_needed(ring.photons, share / size)
        if len(ring.gates) > 1:  # later gates of the ring meet a larger sum |c|
            K = points_needed(ring.photons, share / size / np.sqrt(2 * K))
        for gate in ring.gates:
            points[gate] = K
        branches, size = branches * K, size * np.sqrt(K)
        if branches > 1e30:
            return points, np.inf
    return points, branches


def _branch_bytes(state: CoherentSum) -> int:
    return 2 * branch_bytes(state.modes)  # merging sorts a copy


def _refusal(rings: list[_Ring], state: CoherentSum, tolerance: float, branches: float) -> str:
    most = memory.available_bytes() / _branch_bytes(state)
    options = ["Variational"]
    looser = [t for t in 10.0 ** np.arange(-13, 0) if t > tolerance and _plan(rings, state, t)[1] <= most]
    if looser:
        options.insert(0, f"tolerance={looser[0]:g}")
    fitting = 0
    while (
        _plan([_Ring(r.photons, [i]) for i, r in enumerate(rings[: fitting + 1])], state, tolerance)[1]
        <= most
    ):
        if (fitting := fitting + 1) >= len(rings) - 1:
            break
    options.insert(0, f"the first {fitting} Kerr gates")
    count = "over 1e30" if np.isinf(branches) else f"{branches:.3g}"
    return (
        f"GeneralKerr predicts {count} branches, and memory holds {most:.3g}. What would fit: "
        + ", or ".join(options)
    )


class _Updater(Updater):
    def __init__(self, points: Iterator[int], tolerance: float, state: CoherentSum, accounting: bool) -> None:
        super().__init__(state, accounting)
        self.points, self.tolerance = points, tolerance
        self.rounding, self.roundings = rounding_allowance(state.coefficients, state.amplitudes), 0.0

    def follow(self, action: LinearMap) -> None:
        self.roundings += action.roundings * (1 + action.shift_length) ** 2

    def may_have_missed(self) -> bool:
        """The plan covers truncation, so only rounding can break the tolerance. This overestimates it."""
        return self.rounding * self.roundings > (1 - _TRUNCATION_SHARE) * self.tolerance

    def apply(self, c: np.ndarray, A: np.ndarray, layer: list[Kerr]) -> Branches:
        for mode, kappa in angles_by_mode(layer).items():
            K = next(self.points)
            weights = exact_weights(A[:, mode], kappa, K)
            if self.accounting:
                self.error += gate_error(c, A, Kerr(kappa, mode), weights, None)
            c, A, moved = _split_and_merge(c, A, mode, weights)
            self.error += moved
            self.rounding = max(self.rounding, rounding_allowance(c, A) + moved)
            self.roundings += np.sqrt(K)
        return c, A


def _split_and_merge(
    c: np.ndarray, A: np.ndarray, mode: int, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """The children, with parents that lie on one grid sharing theirs. Also the 2-norm cost of merging."""
    K = weights.shape[1]
    # Turn each parent to the grid point nearest a fixed, generic direction: equal grids become equal rows.
    turns = np.round(np.angle(A[:, mode]) * K / (2 * np.pi) - 0.1371).astype(int)
    bases = A.copy()
    bases[:, mode] *= np.exp(-2j * np.pi * turns / K)
    group, first = _coinciding(bases)
    if len(first) == len(c):
        return *children(c, A, mode, weights, None), 0.0
    shifted = np.take_along_axis(weights, (np.arange(K) - turns[:, None]) % K, axis=1)
    merged = np.zeros((len(first), K), complex)
    np.add.at(merged, group, c[:, None] * shifted)
    moved = np.linalg.norm(bases - bases[first][group], axis=1) * (1 + np.linalg.norm(A, axis=1))
    rounded = check.EPS / 2 * (np.bincount(group)[group] - 1)  # each addition, since like terms round alike
    cost = float((abs(c) * abs(weights).sum(axis=1)) @ (moved + rounded))
    return *children(np.ones(len(first)), bases[first], mode, merged, None), cost


def _coinciding(A: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Group rows that agree to rounding: each row's group, and one row of each group."""
    order = np.argsort((A @ np.exp(1j * np.arange(1, A.shape[1] + 1))).real)  # a generic projection
    gaps = abs(np.diff(A[order], axis=0)).max(axis=1)
    starts = np.r_[True, gaps > 1e-13 * abs(A).max()]
    group = np.empty(len(A), int)
    group[order] = np.cumsum(starts) - 1
    return group, order[starts]
