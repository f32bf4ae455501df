"""How fast weight presses against the edge of the basis, and which states to add.

A state of weight p that G couples by g to an outer one, across a gap D, gives it the weight p g^2/D^2. To
leave that state out misplaces weight, or phase, at the rate p g^2/D. A jump l to it does so at p l^2.
"""

import numpy as np

from csp._baselines.adaptive.assembly import set_lines
from csp._baselines.adaptive.records import (
    Focus,
    Monomials,
    NumberRows,
    Numbers,
    RealRows,
    Reals,
    Rules,
    Space,
    allocating,
    compiled,
)
from csp._baselines.adaptive.space import linked
from csp._support.compiled import inlined

_ALWAYS = 1e100  # the importance of an outer state with so few photons that an observable reads it directly
_FALL = 0.3  # an outer state is taken to have at most this share of its neighbour's weight


@inlined
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@compiled
def set_importance(focus: Focus, space: Space, time: int, importance: Reals) -> None:
    states, weight, order = space.states, space.weight, focus.of_photons.shape[1] - 1
    for state in range(len(states)):
        photons = 0
        for mode in range(states.shape[1]):
            photons += states[state, mode]
        most = focus.of_photons[time, min(photons, order)]
        for probe in range(len(focus.probes)):
            most = max(most, weight[focus.probes[probe], state] * focus.of_probes[time, probe])
        importance[state] = _ALWAYS if photons <= order and state >= space.size else most


@compiled
def set_pressure(
    rules: Rules, space: Space, focus: Focus, lines: NumberRows, weights: Reals, found: RealRows
) -> None:
    """For each outer state, the rate in `found[0]` and the weight that it would have in `found[1]`."""
    shift, source = rules.line_shift, space.source
    main = 0
    for state in range(space.size):
        main = state if weights[state] > weights[main] else main
    for outer in range(space.size, len(space.states)):
        rate = weight = 0.0
        for line in range(1, len(lines)):
            inner, coupling = source[shift[line], outer], _square(lines[line, outer])
            if coupling == 0 or shift[line] == 0 or weights[inner] == 0:
                continue
            # In a resonance of several photons, its neighbour is only a step on the way from the main state.
            energy = lines[0, outer].imag
            gap = min(abs(energy - lines[0, inner].imag), abs(energy - lines[0, main].imag)) * focus.detunes
            decay = focus.slowest - lines[0, inner].real
            is_jump = rules.jump_lines[0] <= line < rules.jump_lines[-1]
            width = 1.0 if is_jump else np.sqrt(gap * gap + decay * decay + coupling)
            rate += weights[inner] * coupling / width
            fall = min(_FALL, coupling / (decay if is_jump else width**2))
            before = weights[source[shift[line], inner]]
            if lines[line, inner] != 0 and before > 0:
                fall = min(fall, weights[inner] / before)  # a tail falls ever faster
            weight = max(weight, weights[inner] * fall)
        found[0, outer], found[1, outer] = rate, weight


@inlined
def _least_score(scores: np.ndarray, allowed: float, room: int) -> float:
    """The outer states above it are added: enough to leave only the allowed rate, or to fill the room."""
    least = 0.0
    for score in scores:
        least = max(least, score)
    while True:
        least, left, count = 0.7 * least, 0.0, 0
        for score in scores:
            left, count = (left, count + 1) if score > least else (left + score, count)
        if left <= allowed or count >= room or not least > 0:
            return least


@allocating
def grown(
    monomials: Monomials,
    rules: Rules,
    space: Space,
    focus: Focus,
    time: int,
    coefficients: Numbers,
    weights: Reals,
    allowed: float,
    most: int,
) -> Space:
    """Add states, layer by layer, until the rate is within `allowed` or there are about `most`."""
    while space.size < most:
        size, count = space.size, len(space.states)
        lines = np.empty((len(rules.line_shift), count), np.complex128)
        importance, found = np.empty(count), np.zeros((2, count))
        set_lines(rules, space, coefficients, count, lines)
        set_importance(focus, space, time, importance)
        set_pressure(rules, space, focus, lines, weights, found)
        scores, total = found[0], 0.0
        for outer in range(size, count):
            scores[outer] *= importance[outer]
            total += scores[outer]
        if not total > allowed:
            break
        least, kept = _least_score(scores, allowed, most - size), 0
        basis, following = np.empty_like(space.states), np.empty(count)
        for state in range(count):
            if state < size or scores[state] > least:
                following[kept] = weights[state] if state < size else found[1, state]
                for mode in range(basis.shape[1]):
                    basis[kept, mode] = space.states[state, mode]
                kept += 1
        space, weights = linked(monomials, basis[:kept]), following
    return space
