"""Which branches to add to a fit, and which to drop."""

import numpy as np
from scipy.linalg.blas import ztrsm

from csp._methods.variational.fit import RIDGE, Fit, gram
from csp._methods.variational.target import Target


def spawn(target: Target, fit: Fit, count: int, rng: np.random.Generator) -> np.ndarray:
    """The amplitudes of `fit` and of up to `count` newcomers."""
    pool = np.vstack([_neighbours(target, fit, count, rng), _orbit_points(target, fit, count, rng)])
    return np.vstack([fit.B, pool[best_candidates(target, fit, pool, count)]])


def _neighbours(target: Target, fit: Fit, count: int, rng: np.random.Generator) -> np.ndarray:
    """Pairs parent +- step. Weak Kerr mostly squeezes a mode, and a pair is the least that can do so."""
    N, m = fit.B.shape
    active = np.flatnonzero(target.kappa)
    extra = 4 * count + 12
    sizes = np.sqrt(abs(fit.c)) + 1e-30
    parents = np.r_[np.full(len(active), sizes.argmax()), rng.choice(N, extra, p=sizes / sizes.sum())]
    steps = rng.normal(size=(len(parents), 2 * m)).view(complex)
    along = np.r_[active, rng.choice(active, extra // 2)]  # these move one mode only
    steps[: len(along)] *= np.arange(m) == along[:, None]
    lengths = rng.uniform(0.3, 1.2, len(parents))
    lengths[: len(active)] = 0.3
    steps *= (lengths / np.linalg.norm(steps, axis=1))[:, None]
    return (fit.B[parents, None] + steps[:, None] * np.array([[1], [-1]])).reshape(-1, m)


def _orbit_points(target: Target, fit: Fit, count: int, rng: np.random.Generator) -> np.ndarray:
    """Strong Kerr smears a branch round its orbit, out of reach of neighbours. Also in pairs."""
    spread = np.minimum(np.pi, 6 * abs(target.kappa) * (np.sqrt(target.span[1]) + 0.5))
    if (spread * np.sqrt(target.span[1])).max() < 1.5:
        return fit.B[:0]
    size, m = 2 * (4 * count + 32), fit.B.shape[1]
    sizes = abs(target.c)
    parents = target.A[rng.choice(len(sizes), size, p=sizes / sizes.sum())]
    parents[::2] = fit.B[rng.integers(len(fit.B), size=size // 2)]
    angles = spread * rng.uniform(-1, 1, (size, m)) * (rng.random((size, m)) < max(0.6, 1 / m))
    return parents * np.exp(1j * angles)


def best_candidates(target: Target, fit: Fit, pool: np.ndarray, count: int) -> list[int]:
    """Greedy pivoted Cholesky: take the branch or pair (2i, 2i + 1) that removes most loss per branch."""
    cross = gram(fit.B, pool)
    rest = target.overlaps(pool) - cross.conj().T @ fit.c
    V = np.zeros((len(fit.B) + count, len(pool)), complex)  # components along the branches held so far
    held = len(fit.B)
    V[:held] = ztrsm(1, fit.factor, cross, lower=True)
    pivots = 1 + RIDGE - (abs(V[:held]) ** 2).sum(axis=0)
    gaps = pool[1::2] - pool[::2]
    links = np.exp((pool[::2].conj() * gaps).imag.sum(axis=1) * 1j - 0.5 * (abs(gaps) ** 2).sum(axis=1))
    links -= (V[:held, ::2].conj() * V[:held, 1::2]).sum(axis=0)
    picked: list[int] = []
    while len(picked) < count:
        for i in _best_move(rest, np.maximum(pivots, RIDGE), links, count - len(picked) > 1):
            if i in picked:
                return picked
            root = np.sqrt(max(pivots[i], RIDGE))
            V[held] = row = (gram(pool[i : i + 1], pool)[0] - V[:held, i].conj() @ V[:held]) / root
            rest = rest - row.conj() * (rest[i] / root)
            pivots, links = pivots - abs(row) ** 2, links - row[::2].conj() * row[1::2]
            pivots[i], held = np.inf, held + 1
            picked.append(i)
    return picked


def _best_move(rest: np.ndarray, pivots: np.ndarray, links: np.ndarray, pairs: bool) -> list[int]:
    gains = abs(rest) ** 2 / pivots
    best = int(gains.argmax())
    if pairs:
        along = links.conj() / pivots[::2]
        second = abs(rest[1::2] - along * rest[::2]) ** 2 / np.maximum(
            pivots[1::2] - (along * links).real, RIDGE
        )
        both = gains[::2] + second
        if both[pair := int(both.argmax())] > 2 * gains[best]:
            return [2 * pair, 2 * pair + 1]
    return [best]


def prune(fit: Fit, allowance: float) -> np.ndarray:
    """Indices of the branches that stay, when the loss may rise by `allowance`.

    Dropping branch k and projecting again costs |c_k|^2 / (G^-1)_kk.
    """
    inverse, c, kept = fit.inverse(), fit.c, np.arange(len(fit.c))
    while len(kept) > 1:
        costs = abs(c[kept]) ** 2 / np.maximum(inverse.diagonal().real[kept], 1 / len(c))
        if (allowance := allowance - costs.min()) < 0:
            break
        k = kept[costs.argmin()]
        column = inverse[:, k] / max(inverse[k, k].real, 1 / len(c))
        c, inverse, kept = c - column * c[k], inverse - np.outer(column, inverse[k]), kept[kept != k]
    return kept
