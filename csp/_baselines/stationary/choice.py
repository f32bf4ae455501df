"""The choice of each pass's basis, from what the passes before it found.

One mode gets number states up to a cutoff. Several get the likeliest products of their natural orbitals, the
eigenvectors of each mode's own density matrix. That matrix is first widened, so that the basis can move.
"""

from collections.abc import Iterable, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from csp._baselines.stationary.field import MeanField, graded_root
from csp._baselines.stationary.selection import populations
from csp._baselines.stationary.space import Space, lowered, raised
from csp._problems import operators
from csp._problems.branches import Branches, branches, with_ghosts
from csp._problems.equation import Equation
from csp._problems.steady import unstable
from csp._problems.symmetry import Charges, reached_modes
from csp._states import tables
from csp._states.fock import log_fock_amplitude

_DIM = 0.03  # photons, times the modes: below it, the orbitals of two photons would be rounding noise
_FIRST_SHARE, _SHARE = 0.1, 2e-3  # the weight of one kick, about the classical solutions and later on
_KICKS = 4
_BRANCH_SHARE = 1e-3  # the weight that each branch of a bistability keeps, however rare it seems
_APART = 6  # the squared distance beyond which two branches can be metastable
_GROWTH = 1.45
_POOL = 3  # candidates for each place in the basis
_PRODUCT_SHARE = 0.01
_LEAST_SCALE = 1e-13
_NOISE = 1e-26  # the weight of an orbital that rounding made
_MOST_LEVELS = 3000


class Orbitals(NamedTuple):
    """Of one mode, the likeliest first. See `Space`."""

    vectors: np.ndarray
    weights: np.ndarray
    photons: np.ndarray


class Chooser:
    """`next` gives a basis, and `learn` takes the states found in it.

    `left_out(size)` estimates, from all that is known by now, the weight that a basis of that size misses.
    """

    def __init__(self, equation: Equation, most: int, scaling: float, ghosts: bool) -> None:
        self.levels, self.modes, self.most, self.scaling = equation.levels, equation.modes, most, scaling
        self.charges, self.reached = Charges.of_symmetry(equation), reached_modes(equation)
        found = with_ghosts(equation, branches(equation)) if ghosts else branches(equation)
        if found.runaway:
            raise ValueError(unstable("its gain beats its loss at large amplitudes"))
        self.centres = self._centres(found)
        offsets = found.amplitudes - self.centres
        capped = np.array([levels is not None for levels in self.levels])
        fits = (capped | (_reach(abs(offsets)) <= (most if self.modes == 1 else _MOST_LEVELS))).all(axis=1)
        real = np.arange(len(fits)) < len(fits) - found.ghosts
        self.missed = found.amplitudes[~fits & found.stable & real]  # too bright to be held
        self.offsets = offsets[fits] if fits.any() else 0 * offsets[:1]
        self.stable = offsets[fits & found.stable]
        self.multistable = len(found.amplitudes) > 1
        self.confined = found.stable.any() or found.rings.any() or all(self.levels)
        self.rings, self.size = found.rings, 0
        self.photons = np.maximum(abs(self.offsets + self.centres).max(axis=0), self.rings) ** 2
        self._amplitudes = np.zeros(self.modes)

    def _centres(self, found: Branches) -> np.ndarray:
        """Displace a bright mode where that saves many levels, and hides no symmetry."""
        low, high = (pick(found.amplitudes.view(float), axis=0).view(complex) for pick in (np.min, np.max))
        centres = (low + high) / 2
        saves = 2 * _reach(abs(found.amplitudes - centres).max(axis=0)) < _reach(abs(centres))
        charged = self.charges.of(np.eye(self.modes)).any(axis=1)
        free = np.array([levels is None for levels in self.levels])
        return np.where(saves & free & ~charged & (found.rings == 0), centres, 0)

    def _is_dim(self, mode: int) -> bool:
        return self.photons[mode] * self.modes < _DIM

    def _all_dim(self) -> bool:
        return self._is_dim(int(self.photons.argmax()))

    def scale(self, space: Space) -> np.ndarray:
        """Where all modes are dim, s^N for a state of N photons, with s such that no amplitude is larger.

        That is raised to the power `scaling`.
        """
        if not (self.scaling and self._all_dim() and self._amplitudes.any()):
            return np.ones(len(space))
        step = max(self._amplitudes.max(), _LEAST_SCALE) ** self.scaling
        return np.maximum(step ** space.photons.sum(axis=1), 1e-70)

    def _note(self, mode: int, shares: np.ndarray) -> None:
        """Of the mode's levels."""
        shares, levels = abs(shares), np.arange(len(shares))
        self._amplitudes[mode] = (shares[1:5] ** (0.5 / levels[1:5])).max(initial=0)
        if not self.centres[mode]:
            self.photons[mode] = shares @ levels

    def next(self) -> Space:
        raise NotImplementedError

    def learn(self, space: Space, rho: np.ndarray, others: Sequence[np.ndarray]) -> None:
        """`others` are further density matrices that the basis must hold."""
        raise NotImplementedError

    def left_out(self, size: int) -> float:
        raise NotImplementedError

    def misplaced(self, space: Space, gap: float) -> float:
        """The relative error that a value may have from wrong shares of the branches."""
        return 0.0

    def is_complete(self, space: Space) -> bool:
        return all(self.levels) and len(space) == np.prod(np.array(self.levels, float))


class NumberStates(Chooser):
    """For one mode."""

    def __init__(self, equation: Equation, most: int, scaling: float, ghosts: bool) -> None:
        super().__init__(equation, most, scaling, ghosts)
        self.stride = max(_strides(equation, 0))
        self.weights = np.ones(1)

    def next(self) -> Space:
        if not self.size:
            wanted = _reach(max(abs(self.offsets).max(), self.rings[0])) + 2 * self.stride
        else:
            crowded = self.left_out(self.size) > 1e-6
            wanted = self.size + max(2 * self.stride + 1, self.size * (0.5 if crowded else 0.15))
        self.size = count = min(ceil(wanted), self.most, self.levels[0] or self.most)
        levels = np.arange(count)
        return Space(levels[:, None], [np.eye(count)], self.centres, self.levels, [levels])

    def learn(self, space: Space, rho: np.ndarray, others: Sequence[np.ndarray]) -> None:
        self._note(0, rho.diagonal())
        self.weights = abs(sum(others, rho).diagonal())

    def left_out(self, size: int) -> float:
        """The weight of its last levels."""
        return float(self.weights[max(size - 2 * self.stride, 0) : size].sum())


class OrbitalProducts(Chooser):
    """For several modes. A mode's density matrix is held as `kets` F, with rho = F F^dag."""

    def __init__(self, equation: Equation, most: int, scaling: float, ghosts: bool) -> None:
        super().__init__(equation, most, scaling, ghosts)
        self.strides = [_strides(equation, mode) for mode in range(self.modes)]
        self.seeds = [self._seed(mode) for mode in range(self.modes)]
        self._solved: tuple[Space, np.ndarray] | None = None
        self.field = MeanField(equation, self.centres, self.seeds)
        self.orbitals = [self._orbitals(mode, seed, _FIRST_SHARE) for mode, seed in enumerate(self.seeds)]
        self._likeliest()

    def _seed(self, mode: int) -> np.ndarray:
        """Coherent states on the classical solutions, and on the lines that join them to their mean."""
        ends = np.r_[self.offsets[:, mode], [self.rings[mode]] * bool(self.rings[mode])]
        count = min(ceil(_reach(abs(ends).max())), self.levels[mode] or _MOST_LEVELS)
        ends = ends * np.minimum(1, np.sqrt(count - 1) / (abs(ends) + 1e-100))
        steps = np.linspace(0, 1, ceil(abs(ends - ends.mean()).max()) + 1)[:, None]
        points = ends + steps * (ends.mean() - ends)
        kets = np.exp(log_fock_amplitude(np.arange(count)[:, None], points.ravel()))
        kets *= np.where(np.arange(points.size) < len(ends), 1, 0.1)
        return kets / np.linalg.norm(kets)

    def next(self) -> Space:
        if self._solved:
            self._follow(*self._solved)
            # Enough to gain a digit, within limits.
            digit = np.searchsorted(-self._tails, -0.1 * self.left_out(self.size))
            goal = np.clip(digit, _GROWTH * self.size, 1.7 * self.size)
        else:
            goal = np.clip(np.searchsorted(-self._tails, -0.01), 6 + 3 * self.modes, max(40, 4 * self.modes))
        wanted, products, weights = min(int(np.ceil(goal)), self.most), self._products, self._weights
        if self._solved and not self._all_dim():
            pool = self._space(products[: _POOL * wanted])
            least = _PRODUCT_SHARE * weights[: len(pool)] + _BRANCH_SHARE * (
                abs(self._rivals(pool)) ** 2
            ).sum(axis=1)
            weights = populations(pool, *self._solved, self.field, least)
            order = np.argsort(-weights, kind="stable")
            products, weights = products[order], weights[order]
        size = min(wanted, len(weights))
        while size < min(len(weights), 1.15 * wanted, self.most) and weights[size] > 0.99 * weights[size - 1]:
            size += 1  # equivalent modes are treated alike
        self.size = size
        return self._space(products[:size])

    def _space(self, products: np.ndarray) -> Space:
        used = [slice(top + 1) for top in products.max(axis=0)]
        vectors, _, photons = zip(*self.orbitals, strict=True)
        vectors = tuple(own[:, part] for own, part in zip(vectors, used, strict=True))
        return Space(products, vectors, self.centres, self.levels, photons)

    def learn(self, space: Space, rho: np.ndarray, others: Sequence[np.ndarray]) -> None:
        self._solved, self._states = (space, sum(others, rho)), []
        for mode, vectors in enumerate(space.orbitals):
            self._states.append(kets := vectors @ graded_root(space.reduced(rho, mode)))
            self._note(mode, (abs(kets) ** 2).sum(axis=1))

    def _follow(self, space: Space, needed: np.ndarray) -> None:
        """New orbitals, from the density matrix that the last basis had to hold."""
        self.field.follow(self._states)
        for mode, vectors in enumerate(space.orbitals):
            kets = vectors @ graded_root(space.reduced(needed, mode))
            if self.multistable:
                kets = _joined([kets, np.sqrt(_BRANCH_SHARE) * self.seeds[mode]])
            self.orbitals[mode] = self._orbitals(mode, kets, _SHARE, vectors.shape[1])
        self._likeliest()

    def left_out(self, size: int) -> float:
        return float(self._tails[min(size, len(self._tails) - 1)])

    def _rivals(self, space: Space) -> np.ndarray:
        """The coherent states of the stable branches as columns, if these are far enough apart to last."""
        apart = (abs(self.stable - self.stable[:1]) ** 2).sum(axis=1).max(initial=0) > _APART
        kets = np.ones((len(space), len(self.stable) * apart), complex)
        for mode, vectors in enumerate(space.orbitals if apart else ()):
            coherent = np.exp(log_fock_amplitude(np.arange(len(vectors))[:, None], self.stable[:, mode]))
            kets *= (vectors.conj().T @ (coherent / (np.linalg.norm(coherent, axis=0) + 1e-300)))[
                space.products[:, mode]
            ]
        return kets

    def misplaced(self, space: Space, gap: float) -> float:
        """What leaks from the basis could have switched branch, and would stay there for 1/gap."""
        rivals = self._rivals(space)
        if not rivals.size:
            return 0.0
        if np.linalg.norm(rivals, axis=0).min() ** 2 < 0.3:
            return np.inf
        brightest = (abs(self.stable + self.centres) ** 2).sum(axis=1).max()
        contrast = max(1.0, brightest / max(self.photons.sum(), 1e-100))
        return self.left_out(len(space)) * self.field.widths.max() / gap * contrast**2

    def _likeliest(self) -> None:
        count = min(3 * self.most, 6 * self.size + 100 + 20 * self.modes)
        products, weights, dropped = np.zeros((1, 0), int), np.ones(1), 0.0
        for own, haste in zip(self.orbitals, self.field.haste, strict=True):
            # A mode that decays fast is seldom excited, yet the others lose through it in every state.
            shares = own.weights / own.weights[0]
            shares = np.maximum(shares, np.minimum(haste * shares, 0.5 ** np.arange(len(shares)) ** 2))
            joint = np.outer(weights, shares / shares.sum()).ravel()
            order = np.argsort(-joint, kind="stable")
            before, last = np.divmod(order[:count], len(own.weights))
            products, weights = np.column_stack([products[before], last]), joint[order[:count]]
            dropped += joint[order[count:]].sum()
        self._products, self._weights = products, weights
        self._tails = np.r_[np.cumsum(weights[::-1])[::-1], 0] + dropped

    def _orbitals(self, mode: int, kets: np.ndarray, share: float, used: int = 0) -> Orbitals:
        kets = self._widened(mode, kets, share)
        count = len(kets)
        if self._is_dim(mode):
            # Shells of equal photon number: a state that interference keeps empty is needed all the same.
            shells = max(self.photons.max() * self._all_dim(), share) ** np.arange(count)
            weights = np.maximum((abs(kets) ** 2).sum(axis=1), shells)
            weights = np.maximum.accumulate(weights[::-1])[::-1]
            return Orbitals(np.eye(count, dtype=complex), weights, np.arange(count))
        levels = np.outer(np.arange(count), np.arange(self.modes) == mode)
        vectors, weights, photons = _natural(
            self.field.dephased(mode, kets), tables.labels(self.charges.of(levels).T, count)
        )
        # The orbitals that were not yet tried may matter as much as the trend of the others says.
        if 2 < used < len(weights):
            trend = (weights[used - 2] / weights[0]) ** (1 / (used - 2))
            floor = weights[used - 2] * (trend / 2) ** np.arange(1, len(weights) - used + 2)
            weights[used - 1 :] = np.maximum(weights[used - 1 :], floor)
        return Orbitals(vectors, weights, photons)

    def _widened(self, mode: int, kets: np.ndarray, share: float) -> np.ndarray:
        """Mix in the states that a few kicks reach, by b and bdag and by the model's own powers of them."""
        tail = np.cumsum((abs(kets[::-1]) ** 2).sum(axis=1))
        held = len(kets) - int(np.searchsorted(tail, 1e-18))
        kicks = max(_KICKS, held // 4)
        count = min(held + kicks + max(self.strides[mode]), self.levels[mode] or _MOST_LEVELS)
        term = _padded(kets, count)
        mean = 0 if self._is_dim(mode) else np.vdot(term, lowered(term)) / np.vdot(term, term)
        if self.charges.of(np.arange(self.modes) == mode).any():
            mean = 0
        mixture = [term]
        for power in self.strides[mode] - {1}:
            mixture += [_resized(kick(term, power), share / 2, term) for kick in (lowered, raised)]
        for turn in range(min(kicks, count - 1, 8)):  # along another quadrature each time
            down, up = lowered(term) - mean * term, raised(term) - np.conj(mean) * term
            mixture.append(term := _resized(down + np.exp(2.4j * turn) * up, share, term))
        return np.hstack(mixture)


def _resized(kets: np.ndarray, share: float, other: np.ndarray) -> np.ndarray:
    """To that share of the other's weight."""
    return kets * (np.sqrt(share) * np.linalg.norm(other) / (np.linalg.norm(kets) or 1))


def _natural(kets: np.ndarray, charges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The eigenvectors of F F^dag within each charge, their weights, and a level of each one's charge."""
    vectors, weights, photons = [], [], []
    for charge in range(charges.max() + 1):
        levels = np.flatnonzero(charges == charge)
        left, sizes, _ = np.linalg.svd(kets[levels], full_matrices=False)
        vectors.append(np.zeros((len(kets), len(sizes)), complex))
        vectors[-1][levels] = left
        weights += list(sizes**2)
        photons += [levels[0]] * len(sizes)
    order = np.argsort(-np.array(weights), kind="stable")[: np.count_nonzero(np.array(weights) > _NOISE)]
    return np.hstack(vectors)[:, order], np.array(weights)[order], np.array(photons)[order]


def _joined(parts: Iterable[np.ndarray]) -> np.ndarray:
    parts = list(parts)
    return np.hstack([_padded(part, max(map(len, parts))) for part in parts])


def _padded(array: np.ndarray, rows: int) -> np.ndarray:
    result = np.zeros((rows, *array.shape[1:]), array.dtype)
    result[: len(array)] = array[:rows]
    return result


def _reach(amplitude: np.ndarray) -> np.ndarray:
    """The levels that a state near a coherent one fills."""
    return amplitude**2 + 5 * amplitude + 6


def _strides(equation: Equation, mode: int) -> set[int]:
    """By how many photons the terms move the mode."""
    parts: list[operators.Operator] = [equation.parts[0], *(jump.operator for jump in equation.jumps)]
    return {1} | {abs(p - q) for part in parts for term in part for j, p, q in term if j == mode and p != q}
