"""Take steps until the basis is too small or the work is done.

The method is Dormand and Prince's of order 8, or else that of exponential.py.
Work is counted, never timed. Its unit is about a nanosecond.
"""

import numpy as np
from scipy.integrate import DOP853

from csp._baselines.adaptive import assembly, exponential, slopes
from csp._baselines.adaptive.growth import set_importance, set_pressure
from csp._baselines.adaptive.records import (
    END,
    SPARE,
    STAGES,
    START,
    TRIAL,
    Constants,
    Numbers,
    Panels,
    Reals,
    Run,
    Space,
    compiled,
)
from csp._support.compiled import inlined
from csp._support.simd.lanes import add_product, constant, load, store

# The places in Log.gauges: where the pass is, what it has cost, and what it may have got wrong.
NOW, OUTPUT, STOP, STEP, TRIED, LAST_EXCESS, ENERGY, KNOWN, FOCUSED, FACTORED = range(10)
WORK, STEP_WORK, STEPS, ESCAPED, MISSED, PRESSURE, DRIFT, GAUGES = range(10, 18)
RUNNING, REJECTED, SPANS_OUTPUT, PAUSED, CRAMPED, STUCK = range(6)

A = np.zeros((STAGES, STAGES))
A[:END, :END], A[END, :END], A[END + 1 :] = DOP853.A, DOP853.B, DOP853.A_EXTRA
_NODES = np.concatenate([DOP853.C, [1], DOP853.C_EXTRA])
_ERRORS = np.array([DOP853.E5, DOP853.E3])
_FIRST, _LAST = np.eye(STAGES)[[0, END]]
_DENSE = np.vstack([A[END], _FIRST - A[END], 2 * A[END] - _FIRST - _LAST, DOP853.D])
_ROUNDING = 4e-15


@compiled
def combine(
    vectors: Panels, factors: Constants, h: float, start: bool, into: int, part: int, parts: int
) -> None:
    """h times the sum of each stage times its factor, plus the step's start if `start`."""
    rows = vectors.shape[1]
    for row in range(rows * part // parts, rows * (part + 1) // parts):
        total = load(vectors, START, row) if start else constant(0)
        for stage in range(len(factors)):
            if factors[stage]:
                total = add_product(total, constant(h * factors[stage]), load(vectors, stage, row))
        store(vectors, into, row, total)


@compiled
def _assemble(run: Run, t: float, vector: int, count: int, into: int) -> None:
    """The equation at this time and vector, on the first `count` states. `into` gets the frame's rate."""
    stop, scratch, flat = int(run.log.gauges[STOP]), run.scratch, run.room.flat
    start, end = run.course.stops[stop - 1], run.course.stops[stop]
    margin = min(max(1e-9 * (end - start), 1e-15 * abs(t)), (end - start) / 2)
    assembly.set_signals(run.signals, t, min(max(t, start + margin), end - margin), scratch.z)
    assembly.set_coefficients(
        run.rules, flat[vector, : run.space.states.shape[1]], scratch.z, scratch.coefficients
    )
    assembly.follow_mean(
        run.rules, run.shift_of, run.space, flat[vector], run.course.mixed, scratch.coefficients, flat[into]
    )
    assembly.set_lines(run.rules, run.space, scratch.coefficients, count, scratch.lines)
    assembly.set_matrix(run.rules, run.space, scratch)


@compiled
def prepare_stage(run: Run, stage: int, vector: int) -> None:
    """All but the product of the equation and the state."""
    gauges, size, rules = run.log.gauges, run.space.size, run.rules
    node = _NODES[stage]
    if run.course.exponential and stage:
        node = 0.5 if stage < exponential.FIRST + 2 else 1.0
    if run.course.varies:
        _assemble(run, gauges[NOW] + node * gauges[TRIED], vector, size, stage)
        gauges[WORK] += size * (len(rules.channels) + len(rules.pulls) + len(rules.line_shift))
        gauges[WORK] += 4 * len(rules.term_value)
    entries, jumps = run.scratch.starts[size], len(rules.line_shift) - rules.jump_lines[0]
    if run.course.mixed:
        gauges[WORK] += 200 + size * (0.12 * entries + size * (1 + 0.4 * jumps) + 20)
    else:
        gauges[WORK] += 200 + entries + 4 * size
        run.room.flat[stage, run.space.states.shape[1]] = run.scratch.coefficients[0].imag - gauges[ENERGY]


@compiled
def prepare_factors(run: Run) -> None:
    gauges, size = run.log.gauges, run.space.size
    if abs(gauges[TRIED] - gauges[FACTORED]) > 1e-10 * gauges[TRIED]:
        exponential.set_factors(
            run.room.flat, run.scratch.lines, run.space.states.shape[1] + 1, size, gauges[TRIED]
        )
        gauges[FACTORED], gauges[WORK] = gauges[TRIED], gauges[WORK] + 4 * size * size


@compiled
def _stages(run: Run, first: int, last: int) -> None:
    flat, head, gauges = run.room.flat, run.space.states.shape[1] + 1, run.log.gauges
    for stage in range(first, last):
        vector = TRIAL if stage <= END else SPARE
        if not (run.course.exponential and stage):
            combine(run.room.vectors, A[stage, :stage], gauges[TRIED], True, vector, 0, 1)
        elif stage >= exponential.FIRST:
            prepare_factors(run)
            exponential.mix(run.room.vectors, stage, 0, 1)
        else:
            continue
        prepare_stage(run, stage, vector)
        if run.course.mixed:
            slopes.unfold(run.scratch, flat[vector, head:], 0, 1)
            slopes.multiply(run.scratch, 0, 1)
            slopes.fold(run.rules, run.space, run.scratch, flat[stage, head:], 0, 1)
        else:
            slopes.of_ket(run.scratch, flat[vector, head:], gauges[ENERGY], flat[stage, head:], 0, 1)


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


@inlined
def _step_error(run: Run) -> float:
    """Hairer's estimate, from the errors of order 5 and 3."""
    room, h = run.room, run.log.gauges[TRIED]
    combine(room.vectors, _ERRORS[0], h, False, SPARE, 0, 1)
    fifth = _size(room.flat[SPARE], run.space, run.course.mixed, room.importance)
    combine(room.vectors, _ERRORS[1], h, False, SPARE, 0, 1)
    third = _size(room.flat[SPARE], run.space, run.course.mixed, room.importance)
    return fifth / np.sqrt(fifth + 0.01 * third + 1e-300)


@inlined
def _exponential_error(run: Run) -> float:
    """The embedded estimate misses errors of quadrature, so one from the lower orders is added."""
    room = run.room
    exponential.mix(room.vectors, END + 1, 0, 1)
    first = _size(room.flat[exponential.EULER], run.space, True, room.importance)
    second = _size(room.flat[exponential.FOURTH], run.space, True, room.importance)
    third = _size(room.flat[exponential.LAST], run.space, True, room.importance)
    return np.sqrt(third + second * (second / (first + second + 1e-300)))


@compiled
def _record(run: Run, vector: int) -> None:
    log, y, modes = run.log, run.room.flat[vector], run.space.states.shape[1]
    time = int(log.gauges[OUTPUT])
    for k in range(len(run.shift_of)):
        log.moments[time, k] = assembly.moment(
            run.space, run.shift_of[k], k, y[modes + 1 :], run.course.mixed
        )
    for mode in range(modes):
        log.frames[time, mode] = y[mode]
    log.escaped[time] = log.gauges[ESCAPED]
    log.gauges[OUTPUT] += 1


@inlined
def _end(run: Run) -> float:
    """Of the step that is being tried."""
    gauges = run.log.gauges
    stop = run.course.stops[int(gauges[STOP])]
    return stop if gauges[TRIED] == stop - gauges[NOW] else gauges[NOW] + gauges[TRIED]


@compiled
def propose(run: Run, most_work: float) -> int:
    """Choose the next step, if there is to be one."""
    gauges, course, room = run.log.gauges, run.course, run.room
    if gauges[OUTPUT] == 0:
        _record(run, START)
    if gauges[OUTPUT] == len(course.times) or gauges[WORK] >= most_work:
        return PAUSED
    if not gauges[KNOWN] and not course.varies:
        _assemble(run, gauges[NOW], START, len(run.space.states), SPARE)
    if gauges[FOCUSED] != gauges[OUTPUT]:
        set_importance(run.focus, run.space, int(gauges[OUTPUT]), room.importance)
        gauges[FOCUSED] = gauges[OUTPUT]
    left, h = course.stops[int(gauges[STOP])] - gauges[NOW], min(gauges[STEP], course.max_step)
    count = np.ceil(left / h - 0.01)  # equal steps share their exponentials
    gauges[TRIED], gauges[STEP_WORK] = left / max(count, 1.0), -gauges[WORK]
    return RUNNING


@inlined
def _pressures(run: Run) -> tuple[float, float]:
    """On the basis's edge at the step's end: plain, and weighed by importance."""
    room, space, gauges = run.room, run.space, run.log.gauges
    data = room.flat[TRIAL, space.states.shape[1] + 1 :]
    for i in range(space.size):
        own = data[i * (i + 3) // 2] if run.course.mixed else data[i] * data[i].conjugate()
        room.weights[i] = max(own.real, 0.0)
    escape = pressure = 0.0
    for share in (1.0, 0.5):  # a coefficient may be large only within the step
        if run.course.varies:
            _assemble(run, gauges[NOW] + share * gauges[TRIED], TRIAL, len(space.states), SPARE)
        set_pressure(run.rules, space, run.focus, run.scratch.lines, room.weights, room.found)
        plain = weighed = 0.0
        for outer in range(space.size, len(space.states)):
            plain += room.found[0, outer]
            weighed += room.found[0, outer] * room.importance[outer]
        escape, pressure = max(escape, plain), max(pressure, weighed)
        if pressure > run.course.leak or run.signals.powers.shape[1] == 2:
            break
    return escape, pressure


@compiled
def judge(run: Run) -> int:
    """Whether the step that was tried stands. This also sets the next step's length."""
    gauges, course = run.log.gauges, run.course
    h, order = gauges[TRIED], 3 if course.exponential else 7
    error = _exponential_error(run) if course.exponential else _step_error(run)
    gauges[STEP_WORK] += gauges[WORK]
    gauges[STEPS], gauges[KNOWN] = gauges[STEPS] + 1, 1
    size = np.sqrt(_size(run.room.flat[START], run.space, course.mixed, run.room.importance))
    excess = error / (course.error * h + _ROUNDING * size)
    if not excess <= 1:
        gauges[KNOWN] = not (course.exponential and course.varies)  # the diagonal must not be a failed step's
        gauges[STEP] = h * (max(0.1, 0.85 * excess ** (-1 / order)) if excess < 1e300 else 0.01)
        return STUCK if gauges[NOW] + gauges[STEP] == gauges[NOW] else REJECTED
    escape, pressure = _pressures(run)
    if pressure > course.leak:
        return CRAMPED
    gauges[ESCAPED] += h * escape
    gauges[MISSED] += h * pressure
    gauges[DRIFT] += error
    gauges[PRESSURE] = max(gauges[PRESSURE], pressure)
    # Gustafsson's control, which holds the step steady where stability sets it.
    excess = max(excess, 1e-10)
    factor = min(5.0, 0.9 * excess ** (-0.7 / order) * (gauges[LAST_EXCESS] or excess) ** (0.28 / order))
    if course.exponential and 0.95 < factor < 1.2:
        factor = 1.0
    was_cut_short = h < gauges[STEP] and factor >= 1
    gauges[STEP], gauges[LAST_EXCESS] = max(h * factor, gauges[STEP] * was_cut_short), max(excess, 1e-4)
    return SPANS_OUTPUT if course.times[int(gauges[OUTPUT])] < _end(run) else RUNNING


@inlined
def _interpolate(run: Run, x: float) -> None:
    factors = run.room.factors
    for stage in range(STAGES):
        factors[stage] = 0
        for power in range(len(_DENSE) - 1, -1, -1):
            factors[stage] = (factors[stage] + _DENSE[power, stage]) * (1 - x if power % 2 else x)
    combine(run.room.vectors, factors, run.log.gauges[TRIED], True, SPARE, 0, 1)


@inlined
def _follow_energy(run: Run) -> None:
    """A ket turns more slowly with its mean energy taken out."""
    modes, flat, change = run.space.states.shape[1], run.room.flat, 0.0
    for k in range(modes + 1, modes + 1 + run.space.size):
        change -= (flat[START, k].conjugate() * flat[0, k]).imag
    for k in range(modes + 1, modes + 1 + run.space.size):
        flat[0, k] += 1j * change * flat[START, k]
    flat[0, modes] -= change
    run.log.gauges[ENERGY] += change


@compiled
def accept(run: Run) -> int:
    gauges, course, flat, end = run.log.gauges, run.course, run.room.flat, _end(run)
    while course.times[int(gauges[OUTPUT])] < end:
        _interpolate(run, (course.times[int(gauges[OUTPUT])] - gauges[NOW]) / gauges[TRIED])
        _record(run, SPARE)
    reads = course.times[int(gauges[OUTPUT])] == end
    if reads:
        _record(run, TRIAL)
    for k in range(flat.shape[1]):
        flat[START, k], flat[0, k] = flat[TRIAL, k], flat[END, k]
    if not course.mixed:
        _follow_energy(run)
    gauges[NOW] = end
    if end == course.stops[int(gauges[STOP])]:
        gauges[STOP], gauges[KNOWN] = gauges[STOP] + 1, not course.varies  # a coefficient may jump here
    return PAUSED if reads and course.pauses else RUNNING


@compiled
def advance(run: Run, most_work: float) -> int:
    """Take steps. If the basis is CRAMPED, the coefficients and the weights say where it must grow."""
    status = RUNNING
    while status <= REJECTED:
        if propose(run, most_work) == PAUSED:
            return PAUSED
        _stages(run, int(run.log.gauges[KNOWN]), END + 1)
        status = judge(run)
        if status == SPANS_OUTPUT:
            _stages(run, END + 1, STAGES)
        if status in (RUNNING, SPANS_OUTPUT):
            status = accept(run)
    return status
