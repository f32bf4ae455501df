"""Run a circuit or a timeline at one cutoff, and report each state with its error."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import prod

import numpy as np

from csp._baselines.sparse import readout
from csp._baselines.sparse.circuits import Stepper
from csp._baselines.sparse.part import Part, Product, as_product, each_branch, projection, start, weight
from csp._baselines.sparse.true_time import TrueTime
from csp._baselines.total_space import TotalSpace, count_states
from csp._interface.evidence import Evidence, distance
from csp._interface.hamiltonians import require_weight
from csp._interface.search import Search
from csp._interface.solver import AnyState, Branches, Snapshot, Task, first_moments, is_mixed, memory


def solve(
    task: Task, state: AnyState, cutoff: int | None, tolerance: float | None, frames: str
) -> Iterator[Snapshot]:
    """`frames` is "none", "one", or "each" for one on each initial branch."""
    mixed = is_mixed(task, state)
    if mixed and frames == "each":
        raise ValueError('frames="each" cannot simulate loss or a mixture; use frames="one", or variational')
    problem = _Problem(task, state, as_product(state), frames, mixed, tolerance)
    name = "fock_total" if frames == "none" else "fock_displaced"
    photons = sum(factor for factor in problem.state if not isinstance(factor, Branches))
    search = Search(name, problem.run, problem.size, task, first=max(2, photons))
    return search.snapshots(cutoff, tolerance)


@dataclass(frozen=True)
class _Problem:
    task: Task
    given: AnyState
    state: Product
    frames: str
    mixed: bool
    tolerance: float | None

    @cached_property
    def levels(self) -> tuple[int | None, ...]:
        return self.task.equation.levels if self.task.kind == "timeline" else (None,) * self.task.modes

    @cached_property
    def _true_time(self) -> TrueTime:
        assert self.task.kind == "timeline"
        return TrueTime(self.task, self.frames != "none", self.tolerance)

    @cached_property
    def _centre(self) -> np.ndarray:
        return np.zeros(self.task.modes, complex) if self.frames == "none" else first_moments(self.given)

    def size(self, cutoff: int) -> float:
        """The complex numbers in one state."""
        states = float(count_states(self.task.modes, cutoff))
        if self.mixed and any(self.levels):  # rho leaves out the states beyond a mode's levels
            states = min(states, prod(own or cutoff + 1.0 for own in self.levels))
        if self.frames == "each":
            branches = prod(len(factor.c) for factor in self.state if isinstance(factor, Branches))
            return states * min(branches, 10**100)
        return states**2 if self.mixed else states

    def run(self, cutoff: int) -> Iterator[Snapshot]:
        self._require_memory(cutoff)
        space = TotalSpace(self.task.modes, cutoff)
        stepper = Stepper(space, displaced=self.frames != "none")
        groups = list(each_branch(self.state)) if self.frames == "each" else [self.state]
        norm = weight(self.state)
        # Parts evolve apart, so each one answers for its own cutoff. A mixture is normalised at the start.
        own_norms = [1.0] if self.mixed else [weight(group) for group in groups]
        evidence = Evidence()
        for parts in zip(*(self._history(stepper, group, norm) for group in groups), strict=True):
            for part, own in zip(parts, own_norms, strict=True):
                weights = part.weights() / own
                kept = weights.sum()
                require_weight(kept, f"cutoff {cutoff}")
                evidence.note(
                    lost_weight=1 - kept, cutoff_weight=max(part.edge / own, weights[space.edge :].sum())
                )
            name = "error_bound" if self.task.kind == "circuit" else "error_estimate"
            evidence.note(**{name: self._distance(parts, norm)})
            left = max(0, 1 - evidence.report()["lost_weight"])
            yield self._snapshot(space, list(parts), evidence.report(norm=np.sqrt(norm * left)))

    def _require_memory(self, cutoff: int) -> None:
        m, states = self.task.modes, count_states(self.task.modes, cutoff)
        copies = 26 if self.task.kind == "timeline" else 8
        if self.mixed:  # the stack of lowered kets, or the matrix of the jumps
            copies += 3 * m * cutoff // (m + cutoff)
        what = f"{'a density matrix on ' * self.mixed}{states:.3g} Fock states of up to {cutoff} photons"
        memory.require(16 * copies * self.size(cutoff), what, "lower the cutoff, or try variational")

    def _history(self, stepper: Stepper, group: Product, norm: float) -> Iterator[Part]:
        moving = np.array([stepper.displaced and not own for own in self.levels])
        if group:
            part = start(stepper.space, group, moving)
        else:
            dense = self.task.kind == "timeline" and not self.task.preparation
            part = projection(stepper.space, self.given, moving * self._centre, dense)
        require_weight(part.weights().sum() / weight(group), f"cutoff {stepper.space.cutoff}")
        if self.mixed:
            root = np.sqrt(norm)
            part = replace(part, ket=part.ket.reshape(len(part.ket), -1) / root, error=part.error / root)
        if self.task.kind == "circuit":
            for step in ((), *self.task.steps):
                part = stepper.through(step, part)
                yield part
            return
        yield from self._true_time.parts(stepper.space, stepper.through(self.task.preparation, part))

    def _distance(self, parts: tuple[Part, ...], norm: float) -> float:
        """Between the true state and ours, whether or not ours is normalised."""
        if self.mixed:
            return min(1.0, parts[0].error + abs(1 - parts[0].weights().sum()) / 2)
        sine = sum(part.error for part in parts) / np.sqrt(norm)  # at least that of the angle between them
        return 2 * np.sin(np.arcsin(sine) / 2) if sine < 1 else 2.0

    def _snapshot(self, space: TotalSpace, parts: list[Part], found: dict[str, float]) -> Snapshot:
        return Snapshot(
            expect=partial(readout.expect, space, parts),
            diagnostics=partial(dict, found),
            state=parts[0].ket if self.frames == "none" and not self.mixed else parts,
            errors=partial(readout.errors, space, parts, distance(found)),
            to_qutip=partial(readout.to_qutip, space, parts, self.levels),
            portable=partial(readout.portable, space, parts, self.levels),
        )
