"""Which branches to add to a fit, and which to drop."""

import numpy as np

from csp._methods.variational.exact.target import Target
from csp._methods.variational.fit import Fit
from csp._states.pairs import overlap_matrix
from csp._support.compiled import kernel, row_norms
from csp._support.simd import triangular
from csp._support.simd.panels import PANELS, pack, unpack


def spawn(target: Target, fit: Fit, count: int, rng: np.random.Generator) -> np.ndarray:
    """The amplitudes of `fit` and of up to `count` newcomers."""
    pool = np.concatenate([_neighbours(target, fit, count, rng), _orbit_points(target, fit, count, rng)])
    return np.concatenate([fit.B, pool[best_candidates(target, fit, pool, count)]])


def _draw(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Indices with these odds; several times faster than rng.choice."""
    totals = np.cumsum(weights + 1e-30)
    return np.searchsorted(totals, rng.random(count) * totals[-1])


def _neighbours(target: Target, fit: Fit, count: int, rng: np.random.Generator) -> np.ndarray:
    """Pairs parent +- step. A weak layer mostly squeezes a mode, and a pair is the least that can do so."""
    modes, extra = fit.B.shape[1], 4 * count + 12
    active = target.layer.active
    odds = np.sqrt(row_norms(fit.c))
    parents = np.concatenate([np.full(len(active), odds.argmax()), _draw(odds, extra, rng)])
    steps = rng.standard_normal((len(parents), 2 * modes)).view(complex)
    if len(active):  # these move one mode only
        along = np.concatenate([active, active[rng.integers(len(active), size=extra // 2)]])
        steps[: len(along)] *= np.arange(modes) == along[:, None]
    lengths = rng.uniform(0.3, 1.2, len(parents))
    lengths[: len(active)] = 0.3
    steps *= (lengths / row_norms(steps))[:, None]
    return (fit.B[parents, None] + steps[:, None] * np.array([[1], [-1]])).reshape(-1, modes)


def _orbit_points(target: Target, fit: Fit, count: int, rng: np.random.Generator) -> np.ndarray:
    """Strong Kerr smears a branch round its orbit, out of reach of neighbours. Also in pairs."""
    radius = abs(target.A).max(axis=0)
    spread = np.minimum(np.pi, 6 * abs(target.layer.kappa) * (radius + 0.5))
    if (spread * radius).max() < 1.5:
        return fit.B[:0]
    size, modes = 2 * (4 * count + 32), fit.B.shape[1]
    parents = target.A[_draw(target.sizes, size, rng)]
    parents[::2] = fit.B[rng.integers(len(fit.B), size=size // 2)]
    turning = rng.random((size, modes)) < max(0.6, 1 / modes)
    return parents * np.exp(1j * spread * rng.uniform(-1, 1, (size, modes)) * turning)


def best_candidates(target: Target, fit: Fit, pool: np.ndarray, count: int) -> np.ndarray:
    """The indices of up to `count` branches of the pool that remove the most loss."""
    cross = overlap_matrix(fit.B, pool)
    rest = target.overlaps(target.levels.vectors(pool), len(pool)) - cross.conj().T @ fit.c
    along = np.zeros((len(fit.B) + count, len(pool)), complex)
    along[: len(fit.B)] = unpack(triangular.forward(fit.factor, pack(cross), len(fit.B)), *cross.shape)
    return _pick(pool, rest, along, len(fit.B), fit.ridge)


@kernel("UniTuple(i8, 2)(c16[:, ::1], f8[::1], c16[::1], f8, b1)")
def _best_move(rest: np.ndarray, pivots: np.ndarray, links: np.ndarray, ridge: float, pairs: bool) -> tuple:
    """The first index and the size of the branch, or pair (2i, 2i + 1), that removes most loss per branch."""
    norms, best, move = row_norms(rest), 0.0, (0, 0)
    for i in range(len(rest)):
        pivot = max(pivots[i], ridge)
        gain = norms[i] ** 2 / pivot
        if gain > best:
            best, move = gain, (i, 1)
        if pairs and i % 2 == 0 and pivots[i] + pivots[i + 1] < np.inf:
            shared, second = np.conj(links[i // 2]) / pivot, 0.0
            for column in range(rest.shape[1]):
                left = rest[i + 1, column] - shared * rest[i, column]
                second += left.real**2 + left.imag**2
            gain = (gain + second / max(pivots[i + 1] - (shared * links[i // 2]).real, ridge)) / 2
            if gain > best:
                best, move = gain, (i, 2)
    return move


@kernel("void(c16[::1], f8[::1], c16[::1])")
def _remove_direction(row: np.ndarray, pivots: np.ndarray, links: np.ndarray) -> None:
    for i in range(len(row)):
        pivots[i] -= row[i].real ** 2 + row[i].imag ** 2
    for pair in range(len(links)):
        links[pair] -= np.conj(row[2 * pair]) * row[2 * pair + 1]


@kernel("i8[::1](c16[:, ::1], c16[:, ::1], c16[:, ::1], i8, f8)")
def _pick(pool: np.ndarray, rest: np.ndarray, along: np.ndarray, held: int, ridge: float) -> np.ndarray:
    """Greedy pivoted Cholesky.

    For each candidate, `rest` is its overlap with the residual, and `along` its components along the branches
    held. What is left of it beyond those has the squared norm `pivots`, and for a pair the overlap `links`.
    """
    pivots, links = np.full(len(pool), 1 + ridge), np.empty(len(pool) // 2, np.complex128)
    for pair in range(len(links)):
        exponent = 0j
        for j in range(pool.shape[1]):
            gap = pool[2 * pair + 1, j] - pool[2 * pair, j]
            exponent += complex(-0.5 * (gap.real**2 + gap.imag**2), (np.conj(pool[2 * pair, j]) * gap).imag)
        links[pair] = np.exp(exponent)
    for k in range(held):
        _remove_direction(along[k], pivots, links)
    picked, count = np.empty(len(along) - held, np.int64), 0
    while held < len(along):
        first, size = _best_move(rest, pivots, links, ridge, len(along) - held > 1)
        if not size:
            break
        for new in range(first, first + size):
            row, scale = overlap_matrix(pool[new : new + 1], pool)[0], 1 / np.sqrt(max(pivots[new], ridge))
            for k in range(held):
                weight = np.conj(along[k, new])
                for i in range(len(pool)):
                    row[i] -= weight * along[k, i]
            removed = rest[new].copy()
            for i in range(len(pool)):
                along[held, i] = row[i] * scale
                for column in range(len(removed)):
                    rest[i, column] -= np.conj(along[held, i]) * scale * removed[column]
            _remove_direction(along[held], pivots, links)
            pivots[new], picked[count] = np.inf, new
            held, count = held + 1, count + 1
    return picked[:count].copy()


def prune(fit: Fit, allowance: float) -> np.ndarray:
    """The indices of the branches that stay, when the loss may rise by `allowance`."""
    return _prune(fit.factor, fit.c.copy(), allowance)


@kernel(f"i8[::1]({PANELS}, c16[:, ::1], f8)")
def _prune(factor: np.ndarray, c: np.ndarray, allowance: float) -> np.ndarray:
    """Dropping branch k and projecting again costs |c_k|^2 / (G^-1)_kk."""
    N, inverse = len(c), triangular.inverse(factor, len(c))
    kept = np.ones(N, np.bool_)
    for _ in range(N - 1):
        norms, least, drop = row_norms(c), np.inf, 0
        for k in range(N):
            cost = norms[k] ** 2 / max(inverse[k, k].real, 1 / N)
            if kept[k] and cost < least:
                least, drop = cost, k
        allowance -= least
        if not allowance >= 0:
            break
        kept[drop] = False
        for k in range(N):
            if kept[k]:
                share = inverse[k, drop] / max(inverse[drop, drop].real, 1 / N)
                for i in range(c.shape[1]):
                    c[k, i] -= share * c[drop, i]
                for i in range(N):
                    inverse[k, i] -= share * inverse[drop, i]
    return np.nonzero(kept)[0].copy()
