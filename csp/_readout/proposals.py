"""Proposals from the incoherent mixture of a sum's branches, and how the sum itself weighs each."""

from collections.abc import Callable

import numpy as np

from csp._support.compiled import blocks, exponentiate, kernel, parts, run_tasks

_TILE = 512


class Mixture:
    """Proposals from sum_k w_k |psi_k(x)|^2, each with its ratio |psi(x)|^2 / mixture."""

    def __init__(self, c: np.ndarray, A: np.ndarray, weights: np.ndarray) -> None:
        self.x, self.p = parts(np.sqrt(2) * A.T)
        # <x|alpha> = pi^(-1/4) exp(-(x - x_k)^2/2 + i p_k (x - x_k) + i x_k p_k/2)
        self.c = parts(c * np.exp(0.5j * (self.x * self.p).sum(axis=0)))
        self.weights = weights / weights.sum()

    def propose(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        points = rng.normal(scale=0.5**0.5, size=(count, len(self.x))) + self.x.T[chosen]
        return points, _in_blocks(_ratios, points, self.x, self.p, *self.c, self.weights)


class PoissonMixture:
    """Counts from sum_k |c_k| |<n|A_k>|^2, each with its ratio |<n|psi>|^2 / mixture, for sum |c| = 1."""

    def __init__(self, c: np.ndarray, A: np.ndarray) -> None:
        c, A = c[c != 0], A[c != 0]
        self.c, self.photons = c, abs(A) ** 2
        # <n|alpha> is alpha^n exp(-|alpha|^2/2) times a factor that all branches share. Sizes are taken
        # relative to each mode's brightest branch, which keeps the digits of bright states.
        sizes = np.maximum(abs(A), 1e-300)
        brightest = sizes.max(axis=0)
        self.logs = parts((np.log(sizes / brightest) + 1j * np.angle(A)).T)
        self.offsets = ((brightest - sizes) * (brightest + sizes)).sum(axis=1) / 2

    def propose(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        chosen = rng.choice(len(self.c), count, p=abs(self.c))
        counts = rng.poisson(self.photons[chosen]).astype(float)
        return counts, _in_blocks(
            _count_ratios, counts, *self.logs, self.offsets, *parts(self.c), abs(self.c)
        )


def _in_blocks(ratios: Callable[..., np.ndarray], points: np.ndarray, *arrays: np.ndarray) -> np.ndarray:
    count, size = len(points), arrays[0].size
    tasks = blocks(count, 64 + 2e6 / size)
    return np.concatenate(run_tasks(lambda block: ratios(points[block], *arrays), tasks, count * size))


@kernel("f8[::1](f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8[::1], f8[::1])", reorder=True)
def _count_ratios(
    counts: np.ndarray,
    sizes: np.ndarray,
    angles: np.ndarray,
    offsets: np.ndarray,
    cr: np.ndarray,
    ci: np.ndarray,
    w: np.ndarray,
) -> np.ndarray:
    N = len(w)
    out, x, y = np.empty(len(counts)), np.empty(N), np.empty(N)
    for shot in range(len(counts)):
        for k in range(N):
            x[k], y[k] = offsets[k], 0.0
        for mode in range(len(sizes)):
            n, size, angle = counts[shot, mode], sizes[mode], angles[mode]
            if n:
                for k in range(N):
                    x[k] += n * size[k]
                    y[k] += n * angle[k]
        x -= x.max()  # so that nothing overflows or underflows
        exponentiate(x, y, N)
        re, im, mixture = 0.0, 0.0, 0.0
        for k in range(N):
            re += cr[k] * x[k] - ci[k] * y[k]
            im += cr[k] * y[k] + ci[k] * x[k]
            mixture += w[k] * (x[k] * x[k] + y[k] * y[k])
        out[shot] = (re * re + im * im) / mixture
    return out


@kernel("f8[::1](f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8[::1])", reorder=True)
def _ratios(
    points: np.ndarray, X: np.ndarray, P: np.ndarray, cr: np.ndarray, ci: np.ndarray, w: np.ndarray
) -> np.ndarray:
    modes, N = X.shape
    out, x, y = np.empty(len(points)), np.empty(_TILE), np.empty(_TILE)
    for shot in range(len(points)):
        re, im, mixture = 0.0, 0.0, 0.0
        for start in range(0, N, _TILE):
            n = min(_TILE, N - start)
            # A point's own branch has an exponent near -modes/4; lift it so that nothing underflows.
            x[:n], y[:n] = modes / 4, 0.0
            for mode in range(modes):
                here, centres, momenta = (
                    points[shot, mode],
                    X[mode, start : start + n],
                    P[mode, start : start + n],
                )
                for k in range(n):
                    gap = here - centres[k]
                    x[k] -= 0.5 * gap * gap
                    y[k] += momenta[k] * gap
            exponentiate(x, y, n)
            a, b, weights = cr[start : start + n], ci[start : start + n], w[start : start + n]
            for k in range(n):
                re += a[k] * x[k] - b[k] * y[k]
                im += a[k] * y[k] + b[k] * x[k]
                mixture += weights[k] * (x[k] * x[k] + y[k] * y[k])
        out[shot] = (re * re + im * im) / mixture
    return out


@kernel("i8[::1](f8[::1], f8[::1], f8)")
def walk(ratios: np.ndarray, uniform: np.ndarray, current: float) -> np.ndarray:
    """Independence Metropolis-Hastings: the proposal held after each step, or -1 for the starting point."""
    held, index = np.empty(len(ratios), np.int64), -1
    for step in range(len(ratios)):
        if uniform[step] * current < ratios[step]:
            index, current = step, ratios[step]
        held[step] = index
    return held


def ratio_at(mixture: Mixture, point: np.ndarray) -> float:
    return float(_ratios(point[None].copy(), mixture.x, mixture.p, *mixture.c, mixture.weights)[0])
