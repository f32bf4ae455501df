"""Follow dyads, a pack of them at a time. tables.py gives their equation.

Runge-Kutta steps of the drift alternate with kicks of the noise, which is of weak order 2. Row 2j of a
state holds a_j, and row 2j + 1 holds b_j. A random number is a hash of the pack's key and of its own place
in the run, so a run with twice the step can feel the same noise. Neighbouring trajectories are twins that
feel opposite noise: all that is odd in the noise cancels between them, and with weak Kerr that is most of it.
"""

from itertools import product
from typing import Any

import numba
import numpy as np

from csp._methods.dyads.tables import Drift, Links, Moves, Noise, Polynomials
from csp._support.compiled import inlined, kernel
from csp._support.simd.packs import (
    WIDTH,
    Pack,
    conjugate,
    filled,
    imag,
    joined,
    lane_sum,
    larger,
    load,
    load_real,
    prefetch,
    real,
    store,
)

# A die with these faces has the first five moments of a Gaussian. A row of _THROWS has a throw for each twin.
_FACES = np.sqrt(3) * np.array([-1, 0, 0, 0, 0, 1])
_THROWS = np.kron(list(product(_FACES, repeat=WIDTH // 2)), [1.0, -1.0])
_NONLINEAR, _DEPHASING, _GAIN, _PUMP, _PER_MODE = 0, 1, 2, 4, 6  # the places of a mode's random numbers
_u64 = np.uint64


@inlined
def _two_throws(key: Any, place: int) -> Pack:
    """As the real and the imaginary part. The hash is that of the generator SplitMix64."""
    x = key + _u64(place) * _u64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> _u64(30))) * _u64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> _u64(27))) * _u64(0x94D049BB133111EB)
    x ^= x >> _u64(31)
    first: Any = ((x >> _u64(32)) * _u64(len(_THROWS))) >> _u64(32)
    second: Any = ((x & _u64(0xFFFFFFFF)) * _u64(len(_THROWS))) >> _u64(32)
    return joined(load_real(_THROWS, first), load_real(_THROWS, second))


@inlined
def _random(source: tuple, channel: int) -> Pack:
    """Two independent noises of each trajectory, as the real and the imaginary part.

    `source` is: the key, the kick's first place, the places in a kick, its draws, their size, and its time.
    """
    key, first, channels, draws, size, _ = source
    total = _two_throws(key, first + channel)
    if draws == 2:
        total = total + _two_throws(key, first + channels + channel)
    return size * total


@inlined
def _minus_i(u: Pack) -> Pack:
    return conjugate(joined(imag(u), real(u)))


@inlined
def _linked(z: np.ndarray, links: Links, j: int, trial: bool) -> tuple[Pack, Pack]:
    """Row j of the matrix, times the kets and times the bras."""
    kets = bras = filled(0j)
    columns = links.columns[len(links.values) * trial :]
    for i in range(links.starts[j], links.starts[j + 1]):
        k, value = columns[i], links.values[i]
        kets, bras = kets + value * load(z, 2 * k), bras + value * load(z, 2 * k + 1)
    return kets, bras


@inlined
def _around(z: np.ndarray, drift: Drift, j: int, trial: bool) -> tuple[Pack, Pack]:
    """The same for a plain lattice, with no loop."""
    near = drift.neighbours[int(trial)]
    p, q, r, s = near[j, 0], near[j, 1], near[j, 2], near[j, 3]
    kets = (load(z, 2 * p) + load(z, 2 * q)) + (load(z, 2 * r) + load(z, 2 * s))
    bras = (load(z, 2 * p + 1) + load(z, 2 * q + 1)) + (load(z, 2 * r + 1) + load(z, 2 * s + 1))
    return drift.hop * kets, drift.hop * bras


@inlined
def _rates(
    z: np.ndarray, drift: Drift, controls: np.ndarray, j: int, place: int, trial: bool, plain: bool
) -> tuple[Pack, Pack]:
    """The drift of a_j and of b_j, which lie at `place` in the state or in a trial state."""
    m = _u64(len(drift.nonlinear))
    kets, bras = _around(z, drift, j, trial) if plain else _linked(z, drift.real_hopping, j, trial)
    da, db = _minus_i(kets) + controls[m + j], _minus_i(bras) + controls[m + j]
    a, b = load(z, 2 * place), load(z, 2 * place + 1)
    n = a * conjugate(b)
    da = da + (controls[j] + drift.nonlinear[j] * n) * a
    db = db + (controls[j] + drift.nonlinear[j] * conjugate(n)) * b
    if plain:
        return da, db
    if drift.pumped:
        da, db = da + controls[m + m + j] * conjugate(b), db + controls[m + m + j] * conjugate(a)
    if len(drift.imaginary_hopping.values):
        kets, bras = _linked(z, drift.imaginary_hopping, j, trial)
        da, db = da + kets, db + bras
    if len(drift.cross_kerr.values):
        cross, shift = drift.cross_kerr, filled(0j)
        for i in range(cross.starts[j], cross.starts[j + 1]):
            k = cross.columns[len(cross.values) * trial + i]
            shift = shift + cross.values[i] * (load(z, 2 * k) * conjugate(load(z, 2 * k + 1)))
        da, db = da + _minus_i(shift * a), db + _minus_i(conjugate(shift) * b)
    return da, db


@inlined
def _set_controls(drift: Drift, signals: np.ndarray, move: int, controls: np.ndarray) -> None:
    """At the start, the middle and the end of a move. Constant controls have one row."""
    for node in range(len(controls)):
        for place in drift.places:
            controls[node, place] = drift.controls[place]
        for i in range(len(drift.places)):
            controls[node, drift.places[i]] += drift.weights[i] * signals[move, node, drift.which[i]]


@inlined
def _step(
    z: np.ndarray,
    trials: np.ndarray,
    drift: Drift,
    noise: Noise,
    controls: np.ndarray,
    h: float,
    source: tuple,
) -> Pack:
    """A classical Runge-Kutta step of the drift, and then a kick if `source` has one. Returns its peak."""
    peak = filled(0.0)
    for visit in range(len(drift.visits)):
        stage, first, last, _ = drift.visits[visit]
        now = controls[min((stage + 1) // 2, len(controls) - 1)]
        if drift.neighbours.size:  # a plain lattice is compiled apart, free of the rarer terms
            _stage(z, trials, drift, now, h, visit, True)
        else:
            _stage(z, trials, drift, now, h, visit, False)
        if stage == 2 and drift.room < len(drift.nonlinear):
            _fetch_tables(drift, noise, now, first + drift.room // 2, last + drift.room // 2)
        if stage == 3 and source[-1]:
            peak = larger(peak, _kick(z, drift, noise, now, range(first, last), source))
    return peak


@inlined
def _fetch_tables(drift: Drift, noise: Noise, controls: np.ndarray, first: int, last: int) -> None:
    """Of modes that the sweep will soon reach. Each table has 16 bytes for a mode."""
    m = len(drift.nonlinear)
    for line in range(first // 4, last // 4):
        prefetch(drift.nonlinear, line)
        prefetch(noise.nonlinear, line)
        prefetch(controls, line)
        prefetch(controls, line + m // 4)
        prefetch(drift.neighbours, line)
        prefetch(drift.neighbours, line + m // 4)


@inlined
def _stage(
    z: np.ndarray, trials: np.ndarray, drift: Drift, controls: np.ndarray, h: float, visit: int, plain: bool
) -> None:
    stage, first, last, home = drift.visits[visit]
    given = trials[stage - 1] if stage else z
    if stage < 3:
        made, span = trials[stage], h if stage == 2 else h / 2
        for j in range(_u64(first), _u64(last)):
            place = home + (j - first)
            da, db = _rates(given, drift, controls, j, place if stage else j, stage > 0, plain)
            store(made, 2 * place, load(z, 2 * j) + span * da)
            store(made, 2 * place + 1, load(z, 2 * j + 1) + span * db)
        return
    for j in range(_u64(first), _u64(last)):
        place = home + (j - first)
        prefetch(z, 2 * j + drift.room)  # about where the first stage will come next
        prefetch(z, 2 * j + drift.room + 1)
        da, db = _rates(given, drift, controls, j, place, True, plain)
        store(z, 2 * j, _from_trials(load(z, 2 * j), trials, 2 * place) + h / 6 * da)
        store(z, 2 * j + 1, _from_trials(load(z, 2 * j + 1), trials, 2 * place + 1) + h / 6 * db)


@inlined
def _from_trials(start: Pack, trials: np.ndarray, row: int) -> Pack:
    """start + h (k1 + 2 k2 + 2 k3)/6."""
    return (1 / 3) * (load(trials[0], row) + 2.0 * load(trials[1], row) + load(trials[2], row) - start)


@inlined
def _factors(drift: Drift, noise: Noise, j: int, source: tuple) -> tuple[Pack, Pack]:
    """What the noise multiplies a_j and b_j by: exp(x - <x^2>/2), to second order in the noise x."""
    x = y = filled(0j)
    h, mean_square = source[-1], 0j
    if noise.quantum:
        w = _random(source, _PER_MODE * j + _NONLINEAR)
        x, y = noise.nonlinear[j] * real(w), noise.nonlinear[j] * imag(w)
        mean_square = h * drift.nonlinear[j]
    if noise.quantum and len(noise.cross_kerr):
        cross = drift.cross_kerr
        for i in range(cross.starts[j], cross.starts[j + 1]):
            channel = _PER_MODE * len(drift.nonlinear) + 2 * noise.link_numbers[i]
            v, w = _random(source, channel), _random(source, channel + 1)
            if cross.columns[i] < j:  # the two ends feel conjugate noises
                v, w = conjugate(v), conjugate(w)
            x, y = x + noise.cross_kerr[i] * v, y + noise.cross_kerr[i] * w
    if len(noise.dephasing):
        turn = 1j * noise.dephasing[j] * real(_random(source, _PER_MODE * j + _DEPHASING))
        x, y, mean_square = x + turn, y + turn, mean_square - h * noise.dephasing[j] ** 2
    rest = 1 - mean_square / 2
    return rest + x * (1.0 + 0.5 * x), rest + y * (1.0 + 0.5 * y)


@inlined
def _add_noise(
    z: np.ndarray, drift: Drift, noise: Noise, pumps: np.ndarray, tile: range, half: int, source: tuple
) -> None:
    """One half of the noise that does not grow with the amplitudes."""
    if len(noise.gain):
        for j in tile:
            w = noise.gain[j] / 2 * _random(source, _PER_MODE * j + _GAIN + half)
            store(z, 2 * j, load(z, 2 * j) + w)
            store(z, 2 * j + 1, load(z, 2 * j + 1) + w)
    if drift.pumped and noise.quantum:
        for j in tile:
            w, factor = _random(source, _PER_MODE * j + _PUMP + half), np.sqrt(pumps[j] / 2)
            store(z, 2 * j, load(z, 2 * j) + factor * real(w))
            store(z, 2 * j + 1, load(z, 2 * j + 1) + factor * imag(w))


@inlined
def _kick(
    z: np.ndarray, drift: Drift, noise: Noise, controls: np.ndarray, tile: range, source: tuple
) -> Pack:
    """Returns the largest strength_j (|a_j|^2 + |b_j|^2)/2, which is the rate of the nonlinear terms."""
    pumps, peak = controls[2 * len(drift.nonlinear) :], filled(0.0)
    _add_noise(z, drift, noise, pumps, tile, 0, source)
    for j in tile:
        of_ket, of_bra = _factors(drift, noise, j, source)
        a, b = of_ket * load(z, 2 * j), of_bra * load(z, 2 * j + 1)
        store(z, 2 * j, a)
        store(z, 2 * j + 1, b)
        peak = larger(peak, noise.strengths[j] * real(a * conjugate(a) + b * conjugate(b)))
    _add_noise(z, drift, noise, pumps, tile, 1, source)
    return 0.5 * peak


@inlined
def _read(z: np.ndarray, polynomials: Polynomials, sums: np.ndarray) -> None:
    for i in range(len(polynomials.values)):
        term = filled(polynomials.values[i])
        for k in range(polynomials.starts[i], polynomials.starts[i + 1]):
            row = polynomials.factors[k]
            term = term * (conjugate(load(z, row)) if row & 1 else load(z, row))
        store(sums, polynomials.targets[i], load_real(sums, polynomials.targets[i]) + real(term))
    for i in range(len(polynomials.parities)):
        target, j = polynomials.parities[i, 0], polynomials.parities[i, 1]
        for lane in range(WIDTH):
            a = complex(z[2 * j, lane], z[2 * j, WIDTH + lane])
            b = complex(z[2 * j + 1, lane], z[2 * j + 1, WIDTH + lane])
            sums[target, lane] += np.exp(-2 * a * b.conjugate()).real


_TABLES = [numba.typeof(table()) for table in (Drift, Noise, Moves, Polynomials)]
_f8 = numba.float64
_ROOM = _f8[:, ::1], _f8[:, :, ::1], numba.complex128[:, ::1]
_SIGNATURE: Any = numba.void(
    *_TABLES, numba.uint64[::1], _f8[:, :, ::1], *_ROOM, _f8[:, :, :, ::1], _f8[:, :, ::1]
)


@kernel(_SIGNATURE, allocates=False)
def follow(
    drift: Drift,
    noise: Noise,
    moves: Moves,
    polynomials: Polynomials,
    keys: np.ndarray,
    states: np.ndarray,
    z: np.ndarray,
    trials: np.ndarray,
    controls: np.ndarray,
    sums: np.ndarray,
    peaks: np.ndarray,
) -> None:
    """Move each pack of `states`, with z, trials and controls as room to work in.

    It adds to sums[pack, slot], and puts the highest nonlinear rate so far in peaks[pack, slot].
    A pack in which a trajectory leaves the finite numbers stops there, and its later peaks stay as they were.
    """
    rows = states.shape[1]
    channels = _PER_MODE * len(drift.nonlinear) + len(noise.cross_kerr)
    for pack in range(len(states)):
        for row in range(rows):
            store(z, row, load(states[pack], row))
        first, peak = 0, filled(0.0)
        for move in range(len(moves.spans)):
            h, slot = moves.kicks[move], moves.slots[move]
            if moves.spans[move]:
                _set_controls(drift, moves.signals, move, controls)
                source = keys[pack], first, channels, moves.draws, np.sqrt(h / moves.draws), h
                peak = larger(peak, _step(z, trials, drift, noise, controls, moves.spans[move], source))
                first += channels * moves.draws * (h > 0)
            if (slot >= 0 or move % 64 == 0) and not _is_finite(z, rows):
                break
            if slot >= 0:
                _turn(z, rows, moves.turns[move])
                _read(z, polynomials, sums[pack, slot])
                store(peaks[pack], slot, peak)
        for row in range(rows):
            store(states[pack], row, load(z, row))


@inlined
def _is_finite(z: np.ndarray, rows: int) -> bool:
    total = filled(0.0)
    for row in range(rows):
        total = total + real(load(z, row) * conjugate(load(z, row)))
    return lane_sum(total) < 1e60


@inlined
def _turn(z: np.ndarray, rows: int, factor: complex) -> None:
    for row in range(rows if factor != 1 else 0):
        store(z, row, factor * load(z, row))
