"""positive-P as a plain numba loop, for a uniform lattice with a drive and loss. The kernel races it.

A step is a three-stage Runge-Kutta step of the drift, and a kick of the noise.
"""

import numba
import numpy as np

Array = np.ndarray

LANES = 32  # trajectories that move together, as the last and contiguous axis


@numba.njit(fastmath=True)
def drift(
    z: Array,
    base: Array,
    out: Array,
    h: float,
    neighbours: Array,
    J: float,
    U: float,
    frequency: float,
    drive: float,
    loss: float,
) -> None:
    """out = base + h f(z), where z[site] holds the real and imaginary parts of alpha and of beta."""
    for j in range(len(z)):
        for part in range(4):
            out[j, part] = 0.0
        for k in neighbours[j]:
            if k >= 0:
                for part in range(4):
                    for s in range(LANES):
                        out[j, part, s] += z[k, part, s]
        for s in range(LANES):
            ar, ai, br, bi = z[j, 0, s], z[j, 1, s], z[j, 2, s], z[j, 3, s]
            wr, wi = frequency + U * (ar * br - ai * bi), U * (ar * bi + ai * br)
            fr, fi = wr * ar - wi * ai - J * out[j, 0, s] + drive, wr * ai + wi * ar - J * out[j, 1, s]
            gr, gi = wr * br - wi * bi - J * out[j, 2, s] + drive, wr * bi + wi * br - J * out[j, 3, s]
            out[j, 0, s] = base[j, 0, s] + h * (fi - loss / 2 * ar)
            out[j, 1, s] = base[j, 1, s] + h * (-fr - loss / 2 * ai)
            out[j, 2, s] = base[j, 2, s] + h * (-gi - loss / 2 * br)
            out[j, 3, s] = base[j, 3, s] + h * (gr - loss / 2 * bi)


@numba.njit(fastmath=True)
def kick(z: Array, random: Array, up: complex, down: complex) -> None:
    """alpha -> alpha exp(sqrt(-iU) dW), and its mirror for beta. dW takes three values."""
    sixth = np.uint64(2**32 // 6)
    for j in range(len(z)):
        for s in range(LANES):
            x = random[s]
            x ^= x << np.uint64(13)
            x ^= x >> np.uint64(7)
            x ^= x << np.uint64(17)
            random[s] = x
            for side in range(2):
                u = np.int64((x >> np.uint64(32 * side)) & np.uint64(0xFFFFFFFF))
                high, low = u < np.int64(sixth), u >= np.int64(5 * sixth)
                fr = up.real if high else down.real if low else 1.0
                fi = (up.imag if high else down.imag if low else 0.0) * (1 - 2 * side)
                re, im = z[j, 2 * side, s], z[j, 2 * side + 1, s]
                z[j, 2 * side, s], z[j, 2 * side + 1, s] = re * fr - im * fi, re * fi + im * fr


@numba.njit(fastmath=True)
def block(
    neighbours: Array,
    J: float,
    U: float,
    detuning: float,
    drive: float,
    loss: float,
    h: float,
    settle: int,
    samples: int,
    every: int,
    random: Array,
) -> Array:
    """For each trajectory, the means of n and adag^2 a^2, and the largest |alpha beta|."""
    z, one, two = np.zeros((3, len(neighbours), 4, LANES))
    found = np.zeros((3, LANES))
    whole, half = np.sqrt(-3j * U * h), np.sqrt(-1.5j * U * h)
    frequency = -detuning  # Stratonovich's correction cancels the U/2 that n^2/2 brings
    for sample in range(samples):
        steps = every if sample else settle
        kick(z, random, np.exp(half), np.exp(-half))
        for step in range(steps):
            drift(z, z, one, h / 3, neighbours, J, U, frequency, drive, loss)
            drift(one, z, two, h / 2, neighbours, J, U, frequency, drive, loss)
            drift(two, z, one, h, neighbours, J, U, frequency, drive, loss)
            z, one = one, z
            size = half if step == steps - 1 else whole
            kick(z, random, np.exp(size), np.exp(-size))
        for j in range(len(z)):
            for s in range(LANES):
                n = complex(z[j, 0, s], z[j, 1, s]) * complex(z[j, 2, s], z[j, 3, s])
                found[0, s] += n.real / (len(z) * samples)
                found[1, s] += (n * n).real / (len(z) * samples)
                found[2, s] = max(found[2, s], abs(n))
    return found
