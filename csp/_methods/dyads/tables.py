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

from csp._problems.lattice import Lattice

INDEX = np.uint32  # unsigned, so that numba does not test for negative indices


class Links(NamedTuple):
    """A sparse matrix by rows."""

    starts: np.ndarray = np.zeros(0, INDEX)
    columns: np.ndarray = np.zeros(0, INDEX)
    values: np.ndarray = np.zeros(0)

    @classmethod
    def of(cls, matrix: Any) -> "Links":
        matrix = sparse.csr_array(matrix, dtype=float, copy=True)
        matrix.eliminate_zeros()
        return cls(matrix.indptr.astype(INDEX), matrix.indices.astype(INDEX), matrix.data)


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
    return Drift(
        controls,
        places.astype(INDEX),
        factors[places] * weights,
        which.astype(INDEX),
        -1j * lattice.U - lattice.two_photon_loss,
        Links.of(hopping.real),
        Links.of(hopping.imag),
        Links.of(lattice.cross_kerr),
        bool(lattice.pumped.any()),
    )


def noise_of(lattice: Lattice, drift: Drift) -> Noise:
    cross = drift.cross_kerr
    rows = np.repeat(np.arange(lattice.modes), np.diff(cross.starts))
    pairs = np.minimum(rows, cross.columns) * lattice.modes + np.maximum(rows, cross.columns)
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
