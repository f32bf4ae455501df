"""The equation at one instant: its coefficients, the frame's velocity, and the matrices G and L.

The unknowns y are the frame's alpha, a ket's phase, and then the ket or the lower half of rho by rows.
"""

import numpy as np

from csp._baselines.adaptive.records import (
    Ints,
    NumberRows,
    Numbers,
    Rules,
    Scratch,
    Signals,
    Space,
    compiled,
)
from csp._support.compiled import inlined


@inlined
def entry(data: np.ndarray, row: int, column: int) -> complex:
    """Of rho, from its lower half."""
    if row >= column:
        return data[row * (row + 1) // 2 + column]
    return data[column * (column + 1) // 2 + row].conjugate()


@inlined
def moment(space: Space, shift: int, k: int, data: np.ndarray, mixed: bool) -> complex:
    """The mean of monomial k."""
    total, source, weight = 0j, space.source, space.weight
    for state in range(space.size):
        other = np.int64(source[shift, state])
        both = entry(data, other, state) if mixed else data[other] * data[state].conjugate()
        total += complex(weight[k, state] * both.real, weight[k, state] * both.imag)
    return total


@compiled
def set_signals(signals: Signals, t: float, near: float, z: Numbers) -> None:
    """From the piece that holds the time `near`, since a signal may jump at t."""
    edges, powers = signals
    low, high, count = 0, len(powers), powers.shape[1]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if edges[middle] <= near else (low, middle)
    x = 2 * (t - edges[low]) / (edges[high] - edges[low]) - 1
    for signal in range(count):
        value = 0.0
        for power in range(powers.shape[2]):
            value = value * x + powers[low, signal, power]
        z[len(z) - 2 * count + signal], z[len(z) - count + signal] = value, np.sqrt(max(value, 0.0))


@compiled
def set_coefficients(rules: Rules, alpha: Numbers, z: Numbers, coefficients: Numbers) -> None:
    channel, value, factors = rules.term_channel, rules.term_value, rules.term_factors
    for mode in range(len(alpha)):
        z[mode], z[len(alpha) + mode] = alpha[mode], alpha[mode].conjugate()
    for k in range(len(coefficients)):
        coefficients[k] = 0
    for term in range(len(value)):
        total = value[term]
        for k in range(factors.shape[1]):
            total *= z[factors[term, k]]
        coefficients[channel[term]] += total


@compiled
def follow_mean(
    rules: Rules, shift_of: Ints, space: Space, y: Numbers, mixed: bool, coefficients: Numbers, out: Numbers
) -> None:
    """Move the frame as G moves <a>. That velocity v goes to `out`, and adds conj(v) b - v bdag to G."""
    modes, pulls, frame = space.states.shape[1], rules.pulls, rules.frame
    for mode in range(modes):
        out[mode] = 0
    for row in range(len(pulls)):
        k = pulls[row, 3]
        mean = moment(space, shift_of[k], k, y[modes + 1 :], mixed) if k else 1 + 0j
        out[pulls[row, 0]] += pulls[row, 2] * coefficients[pulls[row, 1]] * mean
    for row in range(len(frame)):
        velocity = out[frame[row, 0]]
        coefficients[frame[row, 1]] -= velocity
        coefficients[frame[row, 2]] += velocity.conjugate()
        coefficients[0] -= 1j * (y[frame[row, 0]].conjugate() * velocity).imag


@compiled
def set_lines(rules: Rules, space: Space, coefficients: Numbers, count: int, lines: NumberRows) -> None:
    """For the first `count` states. L^dag L is that of L within the basis, so the trace is kept."""
    channels, decays, shift = rules.channels, rules.decays, rules.line_shift
    source, weight = space.source, space.weight
    for line in range(len(lines)):
        for state in range(count):
            lines[line, state] = 0
    for channel in range(1, len(channels)):
        k, line, c = channels[channel, 0], channels[channel, 1], coefficients[channel]
        for state in range(count):
            lines[line, state] += complex(c.real * weight[k, state], c.imag * weight[k, state])
    for pair in range(len(decays)):
        e, f, g = decays[pair, 0], decays[pair, 1], decays[pair, 2]
        for state in range(space.size):
            value = lines[f, state].conjugate() * lines[e, state]
            if value != 0:
                row = source[shift[f], state]
                lines[g, row] -= 0.5 * value
                source[shift[g], row] = source[shift[e], state]  # no monomial need have linked the two


@compiled
def set_matrix(rules: Rules, space: Space, scratch: Scratch) -> None:
    lines, starts, columns, entries = scratch.lines, scratch.starts, scratch.columns, scratch.entries
    count, shift, source, of_G = 0, rules.line_shift, space.source, rules.jump_lines[0]
    for state in range(space.size):
        for line in range(of_G):
            columns[count], entries[count] = source[shift[line], state], lines[line, state]
            count += lines[line, state] != 0
        starts[state + 1] = count
