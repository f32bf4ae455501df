"""A ket or a density matrix in a basis of chosen product states."""

import reprlib
from functools import cached_property
from math import prod
from typing import Any

import numpy as np
from scipy import sparse

from csp._states import tables
from csp._states.basis import Basis, Levels
from csp._states.sums import check_amplitude
from csp._support import checks as check
from csp._support import memory
from csp._support.public import public

_INTEGRATION_ERROR = 1e-3  # of the trace: an integrator may leave a matrix this far from being a state
_MAX_FACTORISED = 2000  # of a larger matrix only the diagonal is checked for its sign


@public
class BasisState:
    """A ket of shape (M,) or a density matrix of shape (M, M), on M orthonormal product states. Immutable.

    State i is the product over the modes j of D(centres[j]) |orbitals[j][:, products[i, j]]>. The orbitals
    are orthonormal columns in the number basis. By default they are the number states, so `products` lists
    photon numbers. `levels` is as in `Model`. Readout divides by the trace.
    """

    def __init__(
        self, data: Any, products: Any, orbitals: Any = None, centres: Any = 0, levels: Any = None
    ) -> None:
        self._basis = _checked_basis(products, orbitals, centres, levels)
        self._data = checked_data(data)
        if len(self._data) != len(self._basis):
            raise ValueError(f"data has {len(self._data)} rows, but there are {len(self._basis)} products")

    @classmethod
    def _on(cls, basis: Basis, data: np.ndarray) -> "BasisState":
        """For solvers: nothing is checked, but that the data are finite."""
        state = cls.__new__(cls)
        state._basis, state._data = basis, check.array("the state", data)
        return state

    @property
    def data(self) -> np.ndarray:
        return self._data

    @property
    def products(self) -> np.ndarray:
        return check.read_only(self._basis.products)

    @property
    def orbitals(self) -> tuple[np.ndarray, ...]:
        return tuple(check.read_only(np.eye(v) if isinstance(v, int) else v) for v in self._basis.orbitals)

    @property
    def centres(self) -> np.ndarray:
        return check.read_only(self._basis.centres)

    @property
    def levels(self) -> Levels:
        return self._basis.levels

    @property
    def modes(self) -> int:
        return self._basis.modes

    @property
    def _mixed(self) -> bool:
        return self._data.ndim == 2

    def trace(self) -> float:
        """Tr rho or <psi|psi>, by which readout divides."""
        return float((np.trace(self._data) if self._mixed else np.vdot(self._data, self._data)).real)

    def purity(self) -> float:
        """Tr rho^2 of the normalised state."""
        return float(np.vdot(self._unit, self._unit).real) if self._mixed else 1.0

    @cached_property
    def _unit(self) -> np.ndarray:
        """The data of the normalised state."""
        return self._data / (self.trace() if self._mixed else np.sqrt(self.trace()))

    @property
    def _weights(self) -> np.ndarray:
        """Of each product in the normalised state."""
        return self._unit.diagonal().real if self._mixed else abs(self._unit) ** 2

    @cached_property
    def _kets(self) -> np.ndarray:
        """F with F F^dag = the normalised state, less the negative part that an integrator may leave."""
        if not self._mixed:
            return self._unit[:, None]
        kets = root(self._unit)
        return kets / np.linalg.norm(kets)

    @cached_property
    def _grid(self) -> Any:
        """The normalised ket with an axis for each mode, if it fills enough of that. Else None."""
        shape = [own if isinstance(own, int) else own.shape[1] for own in self._basis.orbitals]
        if prod(shape) > 8 * len(self) or self.modes > 30:
            return None
        grid = np.zeros(shape, complex)
        grid[tuple(self._basis.products.T)] = self._unit
        return grid

    def _mean(self, matrices: dict[int, Any]) -> complex:
        """Of a product of operators, each given between its mode's orbitals."""
        table = self._basis.products
        if self._mixed:
            operator = tables.transfer(matrices, table, table, sparse.identity(len(table))).tocoo()
            return complex(operator.data @ self._unit[operator.col, operator.row])
        if (grid := self._grid) is not None:
            for mode, matrix in matrices.items():
                turned = np.moveaxis(grid, mode, 0)
                grid = np.moveaxis((matrix @ turned.reshape(len(turned), -1)).reshape(turned.shape), 0, mode)
            return complex(np.vdot(self._grid, grid))
        moved = tables.transfer(matrices, table, table, self._unit[:, None])
        return complex(np.vdot(self._unit, moved.toarray()))

    def _reduced(self, mode: int) -> np.ndarray:
        """One mode's normalised density matrix, on its `cutoff` levels about its centre."""
        basis, own = self._basis, self._basis.products[:, mode]
        rest = tables.labels(np.delete(basis.products, mode, axis=1).T, len(basis))
        count = basis.cutoff(mode)
        memory.require(48 * count**2, f"a mode of {count} levels", "use a smaller state")
        orbitals = basis.orbitals[mode]
        count = count if isinstance(orbitals, int) else orbitals.shape[1]
        if self._mixed:
            rows, columns = np.nonzero(rest[:, None] == rest)
            reduced = sparse.coo_array((self._unit[rows, columns], (own[rows], own[columns])), (count, count))
        else:
            kets = sparse.csr_array((self._unit, (own, rest)), (count, rest.max() + 1))
            reduced = kets @ kets.conj().T
        matrix = reduced.toarray()
        return matrix if isinstance(orbitals, int) else orbitals @ matrix @ orbitals.conj().T

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        check.restore(self, attributes)

    def __len__(self) -> int:
        return len(self._data)

    def __repr__(self) -> str:
        kind = "density matrix" if self._mixed else "ket"
        return f"BasisState({kind}, states={len(self)}, modes={self.modes})"


def root(matrix: np.ndarray) -> np.ndarray:
    """F with F F^dag = the part of a Hermitian matrix that is positive beyond rounding."""
    memory.require(64 * matrix.size, f"the eigenvectors of {len(matrix)} states", "use a smaller state")
    weights, vectors = np.linalg.eigh(matrix)
    kept = weights > 4 * check.EPS * abs(weights).max()
    return vectors[:, kept] * np.sqrt(weights[kept])


def checked_data(value: Any) -> np.ndarray:
    """A ket that is not zero, or a density matrix as good as an integrator leaves one."""
    data = check.array("the state", value)
    if data.ndim not in (1, 2) or data.shape[0] != data.shape[-1]:
        raise ValueError(f"the state must be a vector or a square matrix, got shape {data.shape}")
    if not 1e-150 < abs(data).max(initial=0) < 1e150:
        raise ValueError("the state is zero, or its size is beyond 1e-150 to 1e150; normalise it")
    if data.ndim == 1:
        return data
    slack = _INTEGRATION_ERROR * np.trace(data).real
    if not slack > 0 or abs(data - data.conj().T).max() > slack:
        raise ValueError("the matrix is not a state: it must be Hermitian, with a positive trace")
    if not _is_above(data, -slack):
        raise ValueError("the matrix is not a state: it has a negative eigenvalue")
    return check.array("the state", (data + data.conj().T) / 2)


def _is_above(matrix: np.ndarray, floor: float) -> bool:
    if len(matrix) > _MAX_FACTORISED:
        return bool(matrix.diagonal().real.min() > floor)
    try:
        np.linalg.cholesky(matrix - floor * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True


def _checked_basis(products: Any, orbitals: Any, centres: Any, levels: Any) -> Basis:
    table = np.array(products)
    if table.ndim != 2 or table.dtype.kind not in "iu" or not table.size:
        raise ValueError(f"products must be whole numbers of shape (M, modes), got {reprlib.repr(products)}")
    if table.min() < 0 or table.max() >= 2**31 - 1:
        raise ValueError(f"products must be from 0 to 2^31 - 2, got {table.min()} to {table.max()}")
    table, modes = table.astype(np.int32), table.shape[1]
    if len(tables.distinct(table)[0]) < len(table):
        raise ValueError("products lists a state twice")
    centres = check.per_mode("centres", check.array("centres", centres), modes)
    check_amplitude(abs(centres).max())
    levels = check.per_mode("levels", np.array(levels, object), modes)
    levels = [None if count is None else check.integer("levels", count, 2) for count in levels]
    if orbitals is not None:
        if not hasattr(orbitals, "__len__") or len(orbitals) != modes:
            raise ValueError(f"orbitals needs one matrix for each of {modes} modes")
        orbitals = [_checked_orbitals(*each) for each in zip(orbitals, table.max(axis=0) + 1, strict=True)]
    basis = Basis(table, orbitals, centres, levels)
    for mode, count in enumerate(levels):
        if count and (basis.cutoff(mode) > count or centres[mode]):
            raise ValueError(f"mode {mode} has {count} levels, so it cannot be displaced or reach past them")
    return basis


def _checked_orbitals(value: Any, needed: int) -> np.ndarray | int:
    if np.ndim(check.dense(value)) == 0:
        return check.integer("the number of orbitals", value, needed)
    orbitals = check.array("orbitals", value, 2)
    if orbitals.shape[1] < needed:
        raise ValueError(f"products asks for orbital {needed - 1}, but there are only {orbitals.shape[1]}")
    if abs(orbitals.conj().T @ orbitals - np.eye(orbitals.shape[1])).max() > 1e-8:
        raise ValueError("the columns of each matrix of orbitals must be orthonormal")
    return orbitals
