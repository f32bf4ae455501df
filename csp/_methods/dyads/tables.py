"""The arrays that the kernel reads, and the equation of a dyad that they stand for.

rho is the average of |a><b|/<b|a> over random amplitudes a (the ket) and b (the bra). With n_j = a_j b_j^*,

    da_j = [drive_j + linear_j a_j + pump_j b_j^* + sum_k (hopping_jk a_k + nonlinear_jk n_k a_j)] dt + noise

in Ito's sense, and b follows the same equation with a and b exchanged. Each coefficient holds its factor -i.
Over a time dt the noise has the products

    <da_j da_k>   = (nonlinear_jk a_j a_k + [j = k] (pump_j - dephasing_j a_j^2)) dt
    <da_j db_j^*> = (gain_j + dephasing_j a_j b_j^*) dt.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from csp._methods.dyads.tiles import sweep_of
from csp._problems.lattice import Lattice

INDEX = np.uint32  # unsigned, so that numba does not test for negative indices


class Links(NamedTuple):
    """A sparse matrix by rows. `columns` lists the modes, and then again their places among trial states."""

    starts: np.ndarray = np.zeros(0, INDEX)
    columns: np.ndarray = np.zeros(0, INDEX)
    values: np.ndarray = np.zeros(0)

    @classmethod
    def of(cls, matrix: Any, places: np.ndarray) -> "Links":
        matrix = sparse.csr_array(matrix, dtype=float, copy=True)
        matrix.eliminate_zeros()
        columns, values = np.append(matrix.indices, places[matrix.indices]), matrix.data
        return cls(matrix.indptr.astype(INDEX), columns.astype(INDEX), values)


class Drift(NamedTuple):
    """`controls` is linear, drive and pump, end to end. Signal which[i] adds weights[i] at places[i]."""

    controls: np.ndarray = np.zeros(0, complex)
    places: np.ndarray = np.zeros(0, INDEX)
    weights: np.ndarray = np.zeros(0, complex)
    which: np.ndarray = np.zeros(0, INDEX)
    nonlinear: np.ndarray = np.zeros(0, complex)  # its diagonal
    real_hopping: Links = Links()  # these three lack their factor -i
    imaginary_hopping: Links = Links()
    cross_kerr: Links = Links()
    pumped: bool = False
    neighbours: np.ndarray = np.zeros((2, 0, 4), INDEX)  # of a plain lattice, and else empty
    hop: float = 0.0  # to each of those
    visits: np.ndarray = np.zeros((0, 4), INDEX)  # see tiles.py
    room: int = 0


class Noise(NamedTuple):
    """The factor of each real noise of unit variance. An array is empty where the model has no such noise."""

    nonlinear: np.ndarray = np.zeros(0, complex)
    dephasing: np.ndarray = np.zeros(0)
    gain: np.ndarray = np.zeros(0)
    cross_kerr: np.ndarray = np.zeros(0, complex)  # for each entry of Drift.cross_kerr
    link_numbers: np.ndarray = np.zeros(0, INDEX)  # the entries jk and kj have the same number
    strengths: np.ndarray = np.zeros(0)  # of each mode's nonlinear terms together
    damping: float = 0.0  # the modes' mean loss less their gain
    quantum: bool = True  # without it a = b stays true, and the noise is that of a classical field


def drift_of(lattice: Lattice) -> Drift:
    constant, places, weights, which = lattice.linear_controls()
    factors = np.repeat([1j, -1j, -1j], lattice.modes)  # the first control is the detuning
    controls = factors * constant
    damping = (lattice.loss - lattice.gain + lattice.dephasing) / 2
    controls[: lattice.modes] += -0.5j * lattice.U - damping - 1j * lattice.hopping.diagonal()
    hopping = lattice.hopping - sparse.diags_array(lattice.hopping.diagonal())
    sweep = sweep_of(abs(hopping) + abs(lattice.cross_kerr))
    real, imaginary, cross = (
        Links.of(M, sweep.places) for M in (hopping.real, hopping.imag, lattice.cross_kerr)
    )
    pumped, hops = bool(lattice.pumped.any()), np.unique(real.values)
    rarer_terms = pumped or len(imaginary.values) or len(cross.values)
    plain = len(hops) <= 1 and np.diff(real.starts).max() <= 4 and not rarer_terms
    return Drift(
        controls,
        places.astype(INDEX),
        factors[places] * weights,
        which.astype(INDEX),
        -1j * lattice.U - lattice.two_photon_loss,
        real,
        imaginary,
        cross,
        pumped,
        _neighbours(real, sweep.room) if plain else Drift().neighbours,
        float(hops.sum()),
        sweep.visits.astype(INDEX),
        sweep.room,
    )


def _neighbours(links: Links, room: int) -> np.ndarray:
    """Four for each mode, as modes and as places. A missing one is the empty row that follows a state."""
    counts = np.diff(links.starts)
    table = np.empty((2, len(counts), 4), INDEX)
    table[0], table[1] = len(counts), room
    table[:, np.arange(4) < counts[:, None]] = links.columns.reshape(2, -1)
    return table


def noise_of(lattice: Lattice, drift: Drift) -> Noise:
    cross = drift.cross_kerr
    rows = np.repeat(np.arange(lattice.modes), np.diff(cross.starts))
    columns = cross.columns[: len(rows)]
    pairs = np.minimum(rows, columns) * lattice.modes + np.maximum(rows, columns)
    return Noise(
        np.sqrt(drift.nonlinear),
        np.sqrt(lattice.dephasing) if lattice.dephasing.any() else np.zeros(0),
        np.sqrt(lattice.gain) if lattice.gain.any() else np.zeros(0),
        np.sqrt(-0.5j * cross.values),
        np.unique(pairs, return_inverse=True)[1].astype(INDEX),
        lattice.nonlinearity,
        float(np.mean(lattice.loss - lattice.gain)),
    )


class Moves(NamedTuple):
    """Move i drifts for spans[i]. Then it takes the noise of a time kicks[i], or is read into slots[i]."""

    spans: np.ndarray = np.zeros(0)
    kicks: np.ndarray = np.zeros(0)  # 0 for none
    slots: np.ndarray = np.zeros(0, int)  # -1 for none
    turns: np.ndarray = np.zeros(
        0, complex
    )  # before a reading: the phase of a frequency that all modes share
    signals: np.ndarray = np.zeros((0, 3, 0))  # at the start, the middle and the end of each drift
    draws: int = 1  # a kick of the coarse run adds the noise of two kicks of the fine one


class Polynomials(NamedTuple):
    """Term i adds to polynomial targets[i] the real part of values[i] times a product of amplitudes.

    They are factors[starts[i] : starts[i + 1]], where 2j stands for a_j and 2j + 1 for b_j^*.
    """

    targets: np.ndarray = np.zeros(0, INDEX)
    values: np.ndarray = np.zeros(0, complex)
    starts: np.ndarray = np.zeros(1, INDEX)
    factors: np.ndarray = np.zeros(0, INDEX)
    parities: np.ndarray = np.zeros((0, 2), INDEX)  # a target, and the mode j of its term exp(-2 a_j b_j^*)
    size: int = 1
