"""The Liouvillian on a few matrices, which are added one by one where it is worst (rational Krylov).

One such reduction gives a spectrum at every frequency, a correlation at every delay, or the slowest rates.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from csp._baselines.stationary.liouvillian import Liouvillian, hermitian

_MOST_VECTORS = 240
_MOST_BYTES = 6e8
_INNER = 1e-2  # a new matrix need not be exact, since the next one corrects it
_FEW = 3  # the steps over which values must have stopped changing

ValuesOf = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from the poles and their amplitudes
ShiftsOf = Callable[[np.ndarray], np.ndarray]  # from the poles: where the resolvent matters


class Reduction:
    """The rows of `W` are orthonormal matrices of no trace, those of `LW` their images, and `A` = W^* L W."""

    def __init__(self, L: Liouvillian, steady: np.ndarray) -> None:
        self.L, self.steady, self.count = L, steady, 0
        self.most = int(np.clip(_MOST_BYTES / (2 * steady.nbytes), 24, _MOST_VECTORS))
        self._W, self._LW = np.empty((2, self.most, steady.size), complex)
        self._A, self._gram = np.zeros((2, self.most, self.most), complex)

    @property
    def W(self) -> np.ndarray:
        return self._W[: self.count]

    @property
    def LW(self) -> np.ndarray:
        return self._LW[: self.count]

    @property
    def A(self) -> np.ndarray:
        return self._A[: self.count, : self.count]

    def add(self, X: np.ndarray, real: bool = False) -> bool:
        """Whether it was new, and there was room. With `real`, every matrix is Hermitian."""
        new = X.ravel()
        if self.count == self.most or not 0 < (size := np.linalg.norm(new)) < np.inf:
            return False
        for _ in range(2):
            new = new - self.steady.ravel() * self.L.trace(new.reshape(X.shape)) * bool(X.diagonal().any())
            new = new - (self.W @ new.conj()).conj() @ self.W
            if real:
                new = hermitian(new.reshape(X.shape)).ravel()
        if np.linalg.norm(new) < 1e-11 * size:
            return False
        k, self.count = self.count, self.count + 1
        self._W[k] = new = new / np.linalg.norm(new)
        self._LW[k] = image = self.L.apply(new.reshape(X.shape)).ravel()
        self._A[: k + 1, k], self._A[k, : k + 1] = (self.W @ image.conj()).conj(), self.LW @ new.conj()
        self._gram[k, : k + 1] = self.LW @ image.conj()
        self._gram[: k + 1, k] = self._gram[k, : k + 1].conj()
        return True

    def matrix(self, y: np.ndarray) -> np.ndarray:
        return (y @ self.W).reshape(self.steady.shape)

    def residual(self, y: np.ndarray) -> np.ndarray:
        """The part of L (y W) that lies outside."""
        return (y @ self.LW - (self.A @ y) @ self.W).reshape(self.steady.shape)

    def residual_sizes(self, Y: np.ndarray) -> np.ndarray:
        """Its norm for each column, to about half the digits."""
        outside = self._gram[: self.count, : self.count] - self.A.conj().T @ self.A
        return np.sqrt(abs((Y.conj() * (outside @ Y)).sum(axis=0)))

    def corrected(self, shift: complex, y: np.ndarray) -> np.ndarray | None:
        residual = self.residual(y)
        if np.linalg.norm(residual - residual.conj().T) < 1e-6 * np.linalg.norm(residual):
            residual = hermitian(residual)  # which halves the work
        return self.L.solve(shift, residual, _INNER) if residual.any() else None


class Response:
    """trace(reader e^(L t) source) = sum_k amplitudes[k] e^(poles[k] t), for a source of no trace."""

    def __init__(
        self,
        L: Liouvillian,
        steady: np.ndarray,
        source: np.ndarray,
        reader: np.ndarray,
        seeds: list[np.ndarray],
    ) -> None:
        self.reduction, self.size = Reduction(L, steady), np.linalg.norm(source)
        self.reader = L.unscaled(reader).T.ravel()
        for X in (source, *seeds):
            self.reduction.add(X)

    def _diagonalise(self) -> None:
        self.poles, self._vectors = linalg.eig(self.reduction.A, check_finite=False)
        self.poles[self.poles.real == 0] -= 1e-14 * (abs(self.poles).max() or 1)  # so that no shift hits one
        self._vectors *= np.linalg.solve(self._vectors, self.size * np.eye(len(self.poles))[0])
        self.amplitudes = self.reduction.W @ self.reader @ self._vectors

    def resolved(self, shifts: np.ndarray) -> np.ndarray:
        """The coefficients of (shift - L)^-1 source, a column for each shift."""
        return self._vectors @ (1 / (shifts - self.poles[:, None]))

    def converge(
        self,
        values_of: ValuesOf,
        shifts_of: ShiftsOf,
        allowed: Callable[[np.ndarray], np.ndarray],
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values and their errors."""
        history: list[np.ndarray] = []
        while True:
            self._diagonalise()
            history.append(values := values_of(self.poles, self.amplitudes))
            errors = abs(np.array(history[-_FEW - 1 :]) - values).max(axis=0)
            shifts = shifts_of(self.poles)
            self._found = Y = self.resolved(shifts)
            missing = self.reduction.residual_sizes(Y) / self.size
            worst = missing.argmax()
            if len(history) > _FEW and (errors <= allowed(values)).all() and missing[worst] < 0.03:
                return values, errors
            new = self.reduction.corrected(shifts[worst], Y[:, worst])
            if missing[worst] < 1e-13 or new is None or not self.reduction.add(new):
                return values, np.maximum(
                    errors * (missing[worst] > 1e-6), missing[worst] * abs(values).max()
                )

    def leading(self) -> list[np.ndarray]:
        """The few matrices that the response is mostly made of, the largest first."""
        Y = self._found / np.linalg.norm(self._found, axis=0)
        directions, sizes, _ = np.linalg.svd(Y, full_matrices=False)
        return [
            self.reduction.matrix(size * y)
            for size, y in zip(sizes, directions.T, strict=True)
            if size > 1e-4 * sizes[0]
        ]


def support(L: Liouvillian, matrices: list[np.ndarray]) -> np.ndarray:
    """A density matrix on which the rows and the columns of these matrices lie."""
    X = np.array([L.unscaled(each) for each in matrices])
    kets = np.hstack([*X, *X.conj().transpose(0, 2, 1)])
    left, sizes, _ = np.linalg.svd(np.conj(np.linalg.qr(kets.conj().T, mode="r")).T)
    return (left * sizes / (sizes.sum() or 1)) @ left.conj().T
