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
    real,
    store,
)

# A die with these faces has the first five moments of a Gaussian. A row of _THROWS has a throw for each twin.
_FACES = np.sqrt(3) * np.array([-1, 0, 0, 0, 0, 1])
_THROWS = np.kron(list(product(_FACES, repeat=WIDTH // 2)), [1.0, -1.0])
_NONLINEAR, _DEPHASING, _GAIN, _PUMP, _PER_MODE = 0, 1, 2, 4, 6  # the places of a mode's random numbers
_u64 = np.uint64


@inlined
def _two_throws(key: np.uint64, place: int) -> Pack:
    """As the real and the imaginary part. The hash is that of the generator SplitMix64."""
    x = key + _u64(place) * _u64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> _u64(30))) * _u64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> _u64(27))) * _u64(0x94D049BB133111EB)
    x ^= x >> _u64(31)
    first = ((x >> _u64(32)) * _u64(len(_THROWS))) >> _u64(32)
    second = ((x & _u64(0xFFFFFFFF)) * _u64(len(_THROWS))) >> _u64(32)
    return joined(load_real(_THROWS, first), load_real(_THROWS, second))


@inlined
def _random(source: tuple, channel: int) -> Pack:
    """Two independent noises of each trajectory, as the real and the imaginary part."""
    key, first, channels, draws, size = source
    total = _two_throws(key, first + channel)
    if draws == 2:
        total = total + _two_throws(key, first + channels + channel)
    return size * total


@inlined
def _minus_i(u: Pack) -> Pack:
    return conjugate(joined(imag(u), real(u)))


@inlined
def _linked(z: np.ndarray, links: Links, j: int) -> tuple[Pack, Pack]:
    kets = bras = filled(0j)
    for i in range(links.starts[j], links.starts[j + 1]):
        k, value = links.columns[i], links.values[i]
        kets, bras = kets + value * load(z, 2 * k), bras + value * load(z, 2 * k + 1)
    return kets, bras


@inlined
def _rates(z: np.ndarray, drift: Drift, controls: np.ndarray, j: int) -> tuple[Pack, Pack]:
    """The drift of a_j and of b_j."""
    m = len(drift.nonlinear)
    kets, bras = _linked(z, drift.real_hopping, j)
    da, db = _minus_i(kets) + controls[m + j], _minus_i(bras) + controls[m + j]
    a, b = load(z, 2 * j), load(z, 2 * j + 1)
    n = a * conjugate(b)
    da = da + (controls[j] + drift.nonlinear[j] * n) * a
    db = db + (controls[j] + drift.nonlinear[j] * conjugate(n)) * b
    if drift.pumped:
        da, db = da + controls[2 * m + j] * conjugate(b), db + controls[2 * m + j] * conjugate(a)
    if len(drift.imaginary_hopping.values):
        kets, bras = _linked(z, drift.imaginary_hopping, j)
        da, db = da + kets, db + bras
    if len(drift.cross_kerr.values):
        cross, shift = drift.cross_kerr, filled(0j)
        for i in range(cross.starts[j], cross.starts[j + 1]):
            k = cross.columns[i]
            shift = shift + cross.values[i] * (load(z, 2 * k) * conjugate(load(z, 2 * k + 1)))
        da, db = da + _minus_i(shift * a), db + _minus_i(conjugate(shift) * b)
    return da, db


@inlined
def _set_controls(drift: Drift, signals: np.ndarray, move: int, node: int, controls: np.ndarray) -> None:
    for place in drift.places:
        controls[place] = drift.controls[place]
    for i in range(len(drift.places)):
        controls[drift.places[i]] += drift.weights[i] * signals[move, node, drift.which[i]]


@inlined
def _drift(z: np.ndarray, drift: Drift, moves: Moves, move: int, controls: np.ndarray) -> None:
    """One classical Runge-Kutta step. Its three trial states follow the state in z."""
    m, h = len(drift.nonlinear), moves.spans[move]
    for stage in range(3):
        if stage < 2:
            _set_controls(drift, moves.signals, move, stage, controls)
        trial, span, out = z[2 * m * stage :], h if stage == 2 else h / 2, 2 * m * (stage + 1)
        for j in range(m):
            da, db = _rates(trial, drift, controls, j)
            store(z, out + 2 * j, load(z, 2 * j) + span * da)
            store(z, out + 2 * j + 1, load(z, 2 * j + 1) + span * db)
    _set_controls(drift, moves.signals, move, 2, controls)
    trial = z[6 * m :]
    for j in range(m):
        da, db = _rates(trial, drift, controls, j)
        store(z, 2 * j, _from_trials(z, 2 * j, 2 * m) + h / 6 * da)
        store(z, 2 * j + 1, _from_trials(z, 2 * j + 1, 2 * m) + h / 6 * db)


@inlined
def _from_trials(z: np.ndarray, row: int, apart: int) -> Pack:
    """z + h (k1 + 2 k2 + 2 k3)/6."""
    trials = load(z, row + apart) + 2.0 * load(z, row + 2 * apart) + load(z, row + 3 * apart)
    return (1 / 3) * (trials - load(z, row))


@inlined
def _factors(drift: Drift, noise: Noise, j: int, h: float, source: tuple) -> tuple[Pack, Pack]:
    """What the noise multiplies a_j and b_j by: exp(x - <x^2>/2), to second order in the noise x."""
    x = y = filled(0j)
    mean_square = 0j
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
    z: np.ndarray, drift: Drift, noise: Noise, pumps: np.ndarray, half: int, source: tuple
) -> None:
    """One half of the noise that does not grow with the amplitudes."""
    for j in range(len(noise.gain)):
        w = noise.gain[j] / 2 * _random(source, _PER_MODE * j + _GAIN + half)
        store(z, 2 * j, load(z, 2 * j) + w)
        store(z, 2 * j + 1, load(z, 2 * j + 1) + w)
    if not (drift.pumped and noise.quantum):
        return
    for j in range(len(pumps)):
        w, factor = _random(source, _PER_MODE * j + _PUMP + half), np.sqrt(pumps[j] / 2)
        store(z, 2 * j, load(z, 2 * j) + factor * real(w))
        store(z, 2 * j + 1, load(z, 2 * j + 1) + factor * imag(w))


@inlined
def _kick(z: np.ndarray, drift: Drift, noise: Noise, controls: np.ndarray, h: float, source: tuple) -> Pack:
    """Returns the largest strength_j (|a_j|^2 + |b_j|^2)/2, which is the rate of the nonlinear terms."""
    m, peak = len(drift.nonlinear), filled(0.0)
    _add_noise(z, drift, noise, controls[2 * m :], 0, source)
    for j in range(m):
        of_ket, of_bra = _factors(drift, noise, j, h, source)
        a, b = of_ket * load(z, 2 * j), of_bra * load(z, 2 * j + 1)
        store(z, 2 * j, a)
        store(z, 2 * j + 1, b)
        peak = larger(peak, noise.strengths[j] * real(a * conjugate(a) + b * conjugate(b)))
    _add_noise(z, drift, noise, controls[2 * m :], 1, source)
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
_SIGNATURE: Any = numba.void(
    *_TABLES,
    numba.uint64[::1],
    _f8[:, :, ::1],
    _f8[:, ::1],
    numba.complex128[::1],
    _f8[:, :, :, ::1],
    _f8[:, :, ::1],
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
    controls: np.ndarray,
    sums: np.ndarray,
    peaks: np.ndarray,
) -> None:
    """Move each pack of `states`, with z as room for four of them, and a copy of the controls.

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
            if moves.spans[move]:
                _drift(z, drift, moves, move, controls)
            h, slot = moves.kicks[move], moves.slots[move]
            if h:
                source = keys[pack], first, channels, moves.draws, np.sqrt(h / moves.draws)
                peak = larger(peak, _kick(z, drift, noise, controls, h, source))
                first += channels * moves.draws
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
