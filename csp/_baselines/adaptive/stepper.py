"""Dormand and Prince's method of order 8, which runs until the basis is too small or its work is done.

Work is counted, never timed. Its unit is about a nanosecond.
"""

import numpy as np
from scipy.integrate import DOP853

from csp._baselines.adaptive import slopes
from csp._baselines.adaptive.assembly import (
    follow_mean,
    moment,
    set_coefficients,
    set_lines,
    set_matrix,
    set_signals,
)
from csp._baselines.adaptive.growth import set_importance, set_pressure
from csp._baselines.adaptive.records import (
    Constants,
    Course,
    Focus,
    Ints,
    Log,
    Monomials,
    Numbers,
    Panels,
    Reals,
    Rules,
    Scratch,
    Signals,
    Space,
    compiled,
)
from csp._support.compiled import inlined
from csp._support.simd import panels
from csp._support.simd.lanes import LANES, add_product, constant, load, store

# The places in Log.gauges.
NOW, STEP, OUTPUT, STOP, LAST_ERROR, WORK, STEP_WORK, ESCAPED, MISSED, PRESSURE, DRIFT, STEPS = range(12)
GAUGES = 12
PAUSED, CRAMPED, STUCK = range(3)

# The vectors: 12 stages, the slope at the step's end, 3 more stages for the times within it, and then these.
_END, _STAGES, _START, _TRIAL, _SPARE, VECTORS = 12, 16, 16, 17, 18, 19
_A = np.zeros((_STAGES, _STAGES))
_A[:_END, :_END], _A[_END, :_END], _A[_END + 1 :] = DOP853.A, DOP853.B, DOP853.A_EXTRA
_NODES = np.concatenate([DOP853.C, [1], DOP853.C_EXTRA])
_ERRORS = np.array([DOP853.E5, DOP853.E3])
_FIRST, _LAST = np.eye(_STAGES)[[0, _END]]
_DENSE = np.vstack([_A[_END], _FIRST - _A[_END], 2 * _A[_END] - _FIRST - _LAST, DOP853.D])
_ROUNDING = 3e-16


@compiled
def combine(
    vectors: Panels, factors: Constants, h: float, start: bool, into: int, part: int, parts: int
) -> None:
    """h times the sum of each stage times its factor, plus the step's start if `start`."""
    rows = vectors.shape[1]
    for row in range(rows * part // parts, rows * (part + 1) // parts):
        total = load(vectors, _START, row) if start else constant(0)
        for stage in range(len(factors)):
            if factors[stage]:
                total = add_product(total, constant(h * factors[stage]), load(vectors, stage, row))
        store(vectors, into, row, total)


@compiled
def _assemble(
    rules: Rules,
    shift_of: Ints,
    space: Space,
    scratch: Scratch,
    y: Numbers,
    mixed: bool,
    count: int,
    out: Numbers,
) -> None:
    """The lines of the first `count` states, at the signals that are set. `out` gets the frame's velocity."""
    set_coefficients(rules, y[: space.states.shape[1]], scratch.z, scratch.coefficients)
    follow_mean(rules, shift_of, space, y, mixed, scratch.coefficients, out)
    set_lines(rules, space, scratch.coefficients, count, scratch.lines)


@inlined
def _inside(course: Course, stop: int, t: float) -> float:
    start, end = course.stops[stop - 1], course.stops[stop]
    margin = min(max(1e-9 * (end - start), 1e-15 * abs(t)), (end - start) / 2)
    return min(max(t, start + margin), end - margin)


@compiled
def _stages(
    rules: Rules,
    shift_of: Ints,
    space: Space,
    signals: Signals,
    course: Course,
    scratch: Scratch,
    vectors: Panels,
    gauges: Reals,
    h: float,
    first: int,
    last: int,
) -> None:
    flat, head = vectors.reshape(VECTORS, -1), space.states.shape[1] + 1
    for stage in range(first, last):
        into = _TRIAL if stage <= _END else _SPARE
        combine(vectors, _A[stage, :stage], h, True, into, 0, 1)
        y, out, t = flat[into], flat[stage], gauges[NOW] + _NODES[stage] * h
        if course.varies:
            set_signals(signals, t, _inside(course, int(gauges[STOP]), t), scratch.z)
            _assemble(rules, shift_of, space, scratch, y, course.mixed, space.size, out)
            set_matrix(rules, space, scratch)
        if course.mixed:
            slopes.unfold(scratch, y[head:], 0, 1)
            slopes.multiply(scratch, 0, 1)
            slopes.fold(rules, space, scratch, out[head:], 0, 1)
        else:
            out[head - 1] = scratch.coefficients[0].imag - slopes.of_ket(scratch, y[head:], out[head:])
    gauges[WORK] += (last - first) * _slope_work(rules, space, course, scratch)


@inlined
def _slope_work(rules: Rules, space: Space, course: Course, scratch: Scratch) -> float:
    size, entries = space.size, scratch.starts[space.size]
    assembly = size * (len(rules.channels) + len(rules.pulls) + len(rules.line_shift)) + 4 * len(
        rules.term_value
    )
    jumps = len(rules.line_shift) - rules.jump_lines[0]
    product = (
        size * (0.12 * entries + size * (1 + 0.4 * jumps) + 20) if course.mixed else entries + 4.0 * size
    )
    return 200 + product + course.varies * assembly


@compiled
def _size(y: Numbers, space: Space, mixed: bool, importance: Reals) -> float:
    """The squared norm, with each state weighed by its importance. A ket's phase is left out."""
    modes, total = space.states.shape[1], 0.0
    for mode in range(modes):
        total += y[mode].real ** 2 + y[mode].imag ** 2
    data = y[modes + 1 :]
    for i in range(space.size if mixed else 1):
        row, own = data[i * (i + 1) // 2 :], 0.0
        for j in range(i + 1 if mixed else space.size):
            own += importance[j] * (row[j].real ** 2 + row[j].imag ** 2)
        total += importance[i] * own if mixed else own
    return total


@compiled
def _step_error(vectors: Panels, h: float, space: Space, mixed: bool, importance: Reals) -> float:
    """Hairer's estimate, from the errors of order 5 and 3."""
    spare = vectors.reshape(VECTORS, -1)[_SPARE]
    combine(vectors, _ERRORS[0], h, False, _SPARE, 0, 1)
    fifth = _size(spare, space, mixed, importance)
    combine(vectors, _ERRORS[1], h, False, _SPARE, 0, 1)
    return fifth / np.sqrt(fifth + 0.01 * _size(spare, space, mixed, importance) + 1e-300)


@compiled
def _record(shift_of: Ints, space: Space, y: Numbers, mixed: bool, log: Log) -> None:
    modes, time = space.states.shape[1], int(log.gauges[OUTPUT])
    for k in range(len(shift_of)):
        log.moments[time, k] = moment(space, shift_of[k], k, y[modes + 1 :], mixed)
    for mode in range(modes):
        log.frames[time, mode] = y[mode]
    log.escaped[time] = log.gauges[ESCAPED]
    log.gauges[OUTPUT] += 1


@inlined
def _interpolate(vectors: np.ndarray, h: float, x: float) -> None:
    factors = np.zeros(_STAGES)
    for power in range(len(_DENSE) - 1, -1, -1):
        for stage in range(_STAGES):
            factors[stage] = (factors[stage] + _DENSE[power, stage]) * (1 - x if power % 2 else x)
    combine(vectors, factors, h, True, _SPARE, 0, 1)


@inlined
def _set_weights(y: np.ndarray, space: Space, mixed: bool, weights: np.ndarray) -> None:
    data = y[space.states.shape[1] + 1 :]
    for i in range(space.size):
        weights[i] = max(data[i * (i + 3) // 2].real, 0.0) if mixed else data[i].real ** 2 + data[i].imag ** 2


@inlined
def _copy(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for k in range(count):
        target[k] = source[k]


@inlined
def _scratch(rules: Rules, space: Space, signals: Signals, mixed: bool, coefficients: np.ndarray) -> Scratch:
    size, (count, modes) = space.size, space.states.shape
    most, side = size * rules.jump_lines[0] + 1, size if mixed else 1
    return Scratch(
        np.zeros(2 * modes + 2 * signals.powers.shape[1], np.complex128),
        coefficients,
        np.empty((len(rules.line_shift), count), np.complex128),
        np.zeros(size + 1, np.int64),
        np.empty(most, np.int64),
        np.empty(most, np.complex128),
        panels.zeros(side, side),
        panels.empty(side, side),
    )


@compiled
def advance(
    monomials: Monomials,
    rules: Rules,
    space: Space,
    signals: Signals,
    focus: Focus,
    course: Course,
    log: Log,
    y: Numbers,
    coefficients: Numbers,
    weights: Reals,
    most_work: float,
) -> int:
    """Move `y` and the `log` on. If CRAMPED, `coefficients` and `weights` say where to grow."""
    gauges, times, mixed, shift_of, count = (
        log.gauges,
        course.times,
        course.mixed,
        monomials.shift_of,
        len(space.states),
    )
    scratch = _scratch(rules, space, signals, mixed, coefficients)
    vectors = panels.zeros((len(y) + LANES - 1) // LANES, VECTORS * LANES)
    flat, importance, found = vectors.reshape(VECTORS, -1), np.empty(count), np.zeros((2, count))
    _copy(y, flat[_START], len(y))
    if gauges[OUTPUT] == 0:
        _record(shift_of, space, y, mixed, log)
    if not course.varies:
        set_signals(signals, times[0], times[0], scratch.z)
        _assemble(rules, shift_of, space, scratch, y, mixed, count, flat[_SPARE])
        set_matrix(rules, space, scratch)

    status, known, focused, scale = PAUSED, 0, -1, 1.0  # `known` is 1 once the slope at the start is
    while gauges[OUTPUT] < len(times) and gauges[WORK] < most_work:
        t, stop, work = gauges[NOW], int(gauges[STOP]), gauges[WORK]
        if focused != gauges[OUTPUT]:
            focused = int(gauges[OUTPUT])
            set_importance(focus, space, focused, importance)
            scale = np.sqrt(_size(flat[_START], space, mixed, importance))
        left = course.stops[stop] - t
        h = min(gauges[STEP], course.max_step)
        arrives = left <= 1.01 * h
        h = left if arrives else h
        _stages(rules, shift_of, space, signals, course, scratch, vectors, gauges, h, known, _END + 1)
        known, error = 1, _step_error(vectors, h, space, mixed, importance)
        gauges[STEP_WORK], gauges[STEPS] = gauges[WORK] - work, gauges[STEPS] + 1
        excess = error / (course.error * h + _ROUNDING * scale)
        if not excess <= 1:
            gauges[STEP] = h * (max(0.1, 0.85 * excess ** (-1 / 7)) if excess < 1e300 else 0.01)
            if t + gauges[STEP] == t:
                status = STUCK
                break
            continue

        _set_weights(flat[_TRIAL], space, mixed, weights)
        escape = pressure = 0.0
        for share in (1.0, 0.5):  # a coefficient may be large only within the step
            if course.varies:
                set_signals(signals, t + share * h, _inside(course, stop, t + share * h), scratch.z)
                _assemble(rules, shift_of, space, scratch, flat[_TRIAL], mixed, count, flat[_SPARE])
            set_pressure(rules, space, focus, scratch.lines, weights, found)
            plain = weighed = 0.0
            for outer in range(space.size, count):
                plain, weighed = plain + found[0, outer], weighed + found[0, outer] * importance[outer]
            escape, pressure = max(escape, plain), max(pressure, weighed)
            if pressure > course.leak or signals.powers.shape[1] == 2:
                break
        if pressure > course.leak:
            status = CRAMPED
            break
        gauges[ESCAPED] += h * escape
        gauges[MISSED] += h * pressure
        gauges[DRIFT] += error
        gauges[PRESSURE] = max(gauges[PRESSURE], pressure)

        end = course.stops[stop] if arrives else t + h
        if times[int(gauges[OUTPUT])] < end:
            _stages(rules, shift_of, space, signals, course, scratch, vectors, gauges, h, _END + 1, _STAGES)
        while times[int(gauges[OUTPUT])] < end:
            _interpolate(vectors, h, (times[int(gauges[OUTPUT])] - t) / h)
            _record(shift_of, space, flat[_SPARE], mixed, log)
        if times[int(gauges[OUTPUT])] == end:
            _record(shift_of, space, flat[_TRIAL], mixed, log)

        # Gustafsson's control, which holds the step steady where stability sets it.
        excess = max(excess, 1e-10)
        factor = min(5.0, 0.9 * excess**-0.1 * (gauges[LAST_ERROR] or excess) ** 0.04)
        gauges[STEP] = max(h * factor, gauges[STEP] if arrives and factor >= 1 else 0.0)
        gauges[NOW], gauges[LAST_ERROR] = end, max(excess, 1e-4)
        _copy(flat[_TRIAL], flat[_START], len(y))
        _copy(flat[_END], flat[0], len(y))
        if arrives:
            gauges[STOP], known = stop + 1, 0 if course.varies else 1
            if course.pauses:
                break
    _copy(flat[_START], y, len(y))
    return status
