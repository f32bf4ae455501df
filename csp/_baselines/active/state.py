"""A state in which only a few modes, of a rotated basis, are not coherent."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from csp._baselines.active.space import ActiveSpace
from csp._interface import moments
from csp._interface.displacement import displacement_levels

_NO_NEW_MODE = 1e-14  # a mode this close to the active ones is one of them, to rounding
_FAR = 9  # exp(-_FAR^2/2) is below rounding, so branches further apart do not overlap


@dataclass(frozen=True, eq=False)
class ActiveState:
    """sum_k D(centres[k]) |kets[k]>, with kets on the modes b = basis^dag a, and the others empty."""

    centres: np.ndarray  # (branches, modes)
    kets: np.ndarray  # (branches, states)
    basis: np.ndarray  # (modes, active modes), with orthonormal columns
    spaces: Callable[[int], ActiveSpace]  # by the number of active modes

    @property
    def space(self) -> ActiveSpace:
        return self.spaces(self.basis.shape[1])

    def with_first(self, mode: int) -> "ActiveState":
        """The same state, in a basis whose first active mode is this physical one."""
        if not self.kets[:, 1:].any():  # every active mode is empty, so none need be kept
            kets = np.pad(self.kets[:, :1], ((0, 0), (0, self.space.cutoff)))
            return replace(self, kets=kets, basis=(np.arange(len(self.basis)) == mode)[:, None] + 0j)
        state = self._including(np.arange(len(self.basis)) == mode)
        kets, R = state.space.gather(state.basis[mode].conj(), state.kets)
        return replace(state, kets=kets, basis=state.basis @ R.conj().T)

    def _including(self, direction: np.ndarray) -> "ActiveState":
        outside = direction.astype(complex)
        for _ in range(2):  # Gram-Schmidt needs a second pass where little is left
            outside -= self.basis @ (self.basis.conj().T @ outside)
        if (size := np.linalg.norm(outside)) < _NO_NEW_MODE or self.basis.shape[1] == len(self.basis):
            return self
        basis = np.column_stack([self.basis, outside / size])
        return replace(self, kets=self.spaces(basis.shape[1]).embed(self.kets), basis=basis)

    def expect(self, observables: list[str]) -> np.ndarray:
        """Moments of a - centre, as overlaps of lowered kets. One pass over pairs of branches gives all."""
        centre = self.centres.mean(axis=0)
        lowered: dict[tuple[int, ...], np.ndarray] = {(): self.kets}

        def prepare(key: moments.Moment) -> complex:
            for modes in moments.lowered_modes(key):
                for count in range(1, len(modes) + 1):
                    if modes[:count] not in lowered:
                        lowered[modes[:count]] = self._lower(
                            lowered[modes[: count - 1]], modes[count - 1], centre
                        )
            return np.nan

        # A dry run, to see which moments are asked for.
        moments.evaluate(observables, len(centre), prepare, lambda _: np.nan, centre)
        place = {modes: index for index, modes in enumerate(lowered)}
        overlaps = self._gram(np.stack(list(lowered.values()), axis=1))
        norm = overlaps[0, 0].real

        def moment(key: moments.Moment) -> complex:
            left, right = moments.lowered_modes(key)
            return overlaps[place[left], place[right]] / norm

        return moments.evaluate(observables, len(centre), moment, lambda j: self._parity(j) / norm, centre)

    def _lower(self, kets: np.ndarray, mode: int, centre: np.ndarray) -> np.ndarray:
        """The kets after a - centre on this mode. The idle modes are empty, and add nothing."""
        space, out = self.space, (self.centres[:, [mode]] - centre[mode]) * kets
        for weight, roots, raised in zip(self.basis[mode], space.roots, space.raised, strict=True):
            out[:, : space.below] += weight * roots * kets[:, raised]
        return out

    def _gram(self, kets: np.ndarray) -> np.ndarray:
        """The overlaps of several states in this one's frames, given as (branch, state, amplitude)."""
        total = (kets.conj() @ kets.transpose(0, 2, 1)).sum(axis=0)
        for i, k in combinations(range(len(kets)), 2):
            crossed = self._overlaps(self.centres[i], kets[i], self.centres[k], kets[k])
            total += crossed + crossed.conj().T
        return total

    def _parity(self, mode: int) -> float:
        state, mirrored = self.with_first(mode), self.centres.copy()
        mirrored[:, mode] *= -1
        signs = 1 - 2 * (state.space.occupations[0] % 2)
        bras = zip(state.centres, state.kets[:, None], strict=True)
        kets = zip(mirrored, state.kets[:, None] * signs, strict=True)
        return sum(state._overlaps(*bra, *ket)[0, 0].real for bra, ket in product(bras, kets))

    def _overlaps(
        self, left: np.ndarray, bras: np.ndarray, right: np.ndarray, kets: np.ndarray
    ) -> np.ndarray:
        """<bra|D(-left) D(right)|ket> for each pair, in a basis where the shift lies along the first mode."""
        space, shift = self.space, right - left
        active = self.basis.conj().T @ shift
        inside, outside = float(np.linalg.norm(active)), np.linalg.norm(shift - self.basis @ active)
        if np.hypot(outside, max(0, inside - 2 * np.sqrt(space.cutoff))) > _FAR:
            return np.zeros((len(bras), len(kets)))
        turned, _ = space.gather(active, np.concatenate([bras, kets]))
        n = np.arange(space.cutoff + 1)
        moved = space.on_first(displacement_levels(inside, n, n), turned[len(bras) :])
        # D(-left) D(right) = exp(i Im(left^dag shift)) D(shift), and the idle modes are empty.
        return np.exp(1j * np.vdot(left, shift).imag - outside**2 / 2) * (
            turned[: len(bras)].conj() @ moved.T
        )
