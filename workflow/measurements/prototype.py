"""The variational update in plain NumPy: the fixed speed baseline for `Variational`. Do not tune it.

It has a fixed branch count, no input checks, and no rounding allowance in its bound.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.linalg as la
from scipy.special import gammaln

RIDGE = 1e-12
DIRECT_LIMIT = 256

Array = np.ndarray


def gram(B: Array, A: Array) -> Array:
    return np.exp(B.conj() @ A.T - 0.5 * (abs(B) ** 2).sum(1)[:, None] - 0.5 * (abs(A) ** 2).sum(1))


def fock_amplitudes(A: Array, levels: int) -> Array:
    n, z = np.arange(levels), A[..., None]
    return np.exp(-0.5 * abs(z) ** 2 - 0.5 * gammaln(n + 1) + n * np.log(z + 1e-300))


class Target:
    """phi = (a Kerr gate on every mode) applied to the unit vector sum_k C_k |A_k>."""

    def __init__(self, C: Array, A: Array, kappa: float) -> None:
        peak = (abs(A) ** 2).max()
        self.C, self.levels = C, int(peak + 8 * peak**0.5 + 14)
        n = np.arange(self.levels)
        self.kets = (fock_amplitudes(A, self.levels) * np.exp(1j * kappa * n * n)).transpose(1, 2, 0)
        self.lowered = self.kets[:, 1:] * np.sqrt(n[1:])[:, None]

    def bras(self, B: Array) -> Array:
        return fock_amplitudes(B, self.levels).conj().transpose(1, 0, 2)

    def overlaps(self, B: Array) -> Array:
        return (self.bras(B) @ self.kets).prod(0) @ self.C

    def overlaps_and_lowered(self, B: Array) -> tuple[Array, Array]:
        """<B_k|phi> and <B_k|a_j|phi>. Dividing by a factor fails if it underflows to zero."""
        bras = self.bras(B)
        factors = bras @ self.kets
        product = factors.prod(0)
        return product @ self.C, (((bras[:, :, :-1] @ self.lowered) / factors * product) @ self.C).T


def project(target: Target, B: Array) -> tuple[Array, Array, float]:
    G, b = gram(B, B), target.overlaps(B)
    c = la.solve(G + RIDGE * np.eye(len(B)), b, assume_a="pos")
    return c, G, 1 - 2 * np.vdot(c, b).real + np.vdot(c, G @ c).real


def conjugate_gradient(
    apply: Callable[[Array], Array], rhs: Array, precondition: Array, steps: int = 30
) -> Array:
    x, r = 0 * rhs, rhs
    p = z = precondition @ r
    rz = first = np.vdot(r, z).real
    for _ in range(steps):
        q = apply(p)
        curvature = np.vdot(p, q).real
        if curvature <= 0:
            break
        x, r = x + rz / curvature * p, r - rz / curvature * q
        z = precondition @ r
        rz, previous = np.vdot(r, z).real, rz
        if rz < 1e-4 * first:
            break
        p = z + rz / previous * p
    return x


def direct_step(G: Array, B: Array, rhs: Array, shift: Array) -> Array:
    """The same step from the full normal matrix: O((N m)^3), but exact when branches crowd."""
    N, m = B.shape
    d, ones = B[None, :, :] - B[:, None, :], np.ones((N, N, 1))
    W = np.einsum("kl,kli,klj->kilj", G, np.dstack([ones, d]), np.dstack([ones, -d.conj()]), optimize=True)
    for j in range(1, m + 1):
        W[:, j, :, j] += G
    W = W.reshape(N * (m + 1), -1) + np.diag(np.c_[np.full(N, RIDGE), np.outer(shift, np.ones(m))].ravel())
    return la.cho_solve(la.cho_factor(W, check_finite=False), rhs.ravel()).reshape(N, m + 1)[:, 1:]


def moment(Z: Array, B: Array) -> Array:
    return Z @ B - B * Z.sum(1)[:, None]


def normal_matrix(G: Array, inverse: Array, B: Array, shift: Array, x: Array) -> Array:
    Z = G * (B.conj() @ x.T - (B.conj() * x).sum(1))
    return G @ x + moment(Z - G * (inverse @ Z.sum(1)), B) + shift[:, None] * x


def refine(target: Target, B: Array, iterations: int = 12) -> tuple[Array, Array, float]:
    """Damped Gauss-Newton on the amplitudes with the coefficients eliminated; O(N^2 m) per product."""
    c, G, residual = project(target, B)
    damping = max(residual, 1e-14)  # restart here: a damping carried between gates collapses
    for iteration in range(iterations):
        b, lowered = target.overlaps_and_lowered(B)
        g0 = b - G @ c
        g1 = lowered - G @ (c[:, None] * B) - B * g0[:, None]
        inverse = la.inv(G + RIDGE * np.eye(len(B)))
        rhs = g1 - moment(G * (inverse @ (g0 - RIDGE * c)), B)
        for _ in range(6):
            shift = damping / (abs(c) ** 2 + 1e-30) + 1e-13
            if B.size <= DIRECT_LIMIT:
                step = direct_step(G, B, np.c_[g0 - RIDGE * c, g1], shift)
            else:
                step = conjugate_gradient(
                    partial(normal_matrix, G, inverse, B, shift), rhs, la.inv(G + np.diag(shift))
                )
            moved = B + step / c[:, None]
            c2, G2, residual2 = project(target, moved)
            if residual2 + RIDGE * np.vdot(c2, c2).real < residual + RIDGE * np.vdot(c, c).real:
                damping /= 4
                break
            damping *= 8
        else:
            break
        stalled = iteration > 0 and residual2 > 0.95 * residual
        B, c, G, residual = moved, c2, G2, residual2
        if stalled:
            break
    return c, B, residual


def spawn(target: Target, c: Array, B: Array, count: int, rng: np.random.Generator) -> Array:
    """Add the random neighbours that remove the most residual (greedy pivoted Cholesky)."""
    (N, m), pool = B.shape, 30 * count + 50
    step = rng.normal(size=(pool, m)) + 1j * rng.normal(size=(pool, m))
    step[: pool // 2] *= np.eye(m)[rng.integers(m, size=pool // 2)]
    step *= rng.uniform(0.3, 1.2, (pool, 1)) / la.norm(step, axis=1, keepdims=True)
    X = B[rng.choice(N, pool, p=abs(c) ** 0.5 / (abs(c) ** 0.5).sum())] + step
    V = la.solve_triangular(la.cholesky(gram(B, B) + RIDGE * np.eye(N), lower=True), gram(B, X), lower=True)
    rest, S = target.overlaps(X) - gram(X, B) @ c, gram(X, X) - V.conj().T @ V + RIDGE * np.eye(pool)
    picked: list[int] = []
    for _ in range(count):
        pivots = np.maximum(S.diagonal().real, RIDGE)
        gain = abs(rest) ** 2 / pivots
        gain[picked] = -1
        picked.append(i := gain.argmax())
        column = S[:, i] / pivots[i]
        rest, S = rest - column * rest[i], S - np.outer(column, S[i])
    return np.r_[B, X[picked]]


def evolve(
    K: Array, eta: Array, U: float, steps: int, branches: int, start: Array
) -> tuple[Array, Array, float]:
    """First-order Trotter evolution to T = 1. Returns coefficients, amplitudes and the error bound."""
    dt, rng = 1 / steps, np.random.default_rng(0)
    w, V = la.eigh(K)
    x, drive, kappa = w * dt, V.conj().T @ eta, -U * dt / 2
    S, gamma = (V * np.exp(-1j * x)) @ V.conj().T, V @ ((np.exp(-1j * x) - 1) / w * drive)
    chi = abs(drive) ** 2 @ ((x - np.sin(x)) / w**2)
    C, A, bound = np.ones(1, complex), np.array([start], complex), 0.0
    for _ in range(steps):
        A = A @ S.T
        C, A = C * np.exp(1j * (chi + (A.conj() @ gamma).imag)), A + gamma
        target = Target(C, A, kappa)
        photons = np.einsum("kl,kj,lj->j", C.conj()[:, None] * gram(A, A) * C, A.conj(), A).real
        c, B, residual = refine(target, A * np.exp(1j * kappa * (2 * photons + 1)))
        while len(B) < branches:
            B = spawn(target, c, B, min(branches - len(B), max(2, len(B) // 3)), rng)
            c, B, residual = refine(target, B)
        bound += max(residual, 0) ** 0.5
        C, A = c / np.vdot(c, gram(B, B) @ c).real ** 0.5, B
    return C, A, bound
