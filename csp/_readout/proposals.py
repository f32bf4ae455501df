"""The X wavefunction of a coherent sum beside the incoherent mixture of its branches."""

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

        def work(block: slice) -> np.ndarray:
            return _ratios(points[block], self.x, self.p, *self.c, self.weights)

        ratios = run_tasks(work, blocks(count, 64 + 2e6 / self.x.size), count * self.x.size)
        return points, np.concatenate(ratios)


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
