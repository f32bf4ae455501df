"""A yardstick for speed: the mixture fit in plain NumPy, with fixed steps and no choice of step.

The state is rho = sum_kl C_kl |A_k><A_l|. Linear steps with loss are exact. After each layer of on-site
unitaries the eigenvectors of rho are refitted on one shared set of branches. It has no input checks and no
rounding allowance. Its arithmetic is frozen: tuning it would move the ratios that are measured against it.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import scipy.linalg as la
from scipy.special import gammaln

Array = np.ndarray
OnSiteGate = Callable[[int, int], Array]  # first level, number of levels -> a diagonal or a matrix

RIDGE = 1e-12
WEIGHT = 1.3  # eigenvectors count by p**WEIGHT: between the 2-norm of sqrt(rho) and that of rho
DIRECT_LIMIT = 400  # unknowns, above which a Gauss-Newton step is found by conjugate gradients
ITERATIONS = 6


def evolve(
    K: Array,
    eta: complex,
    loss: float,
    U: float,
    pump: complex,
    start: Array,
    duration: float,
    steps: int,
    tolerance: float,
    max_branches: int,
) -> tuple[Array, Array, float]:
    """Strang splitting of H = a^dag K a + U n^2/2 + (eta a^dag + pump a^dag^2/2 + h.c.), with loss.

    The rows of `start` are branches of equal weight. Returns C, A, and a bound on the trace distance from
    the exact result of the split evolution.
    """
    modes, dt, rng = len(K), duration / steps, np.random.default_rng(0)
    generator = np.zeros((modes + 1, modes + 1), complex)  # for the column (alpha, 1)
    generator[:modes, :modes] = -1j * K - loss / 2 * np.eye(modes)
    generator[:modes, modes] = -1j * eta
    half_step = la.expm(generator * dt / 2)

    @cache
    def gate(first: int, count: int) -> Array:
        n = first + np.arange(count)
        if not pump:
            return np.exp(-0.5j * dt * U * n**2)
        pairs = np.diag(pump / 2 * np.sqrt(n[2:] * (n[2:] - 1.0)), -2)
        return la.expm(-1j * dt * (np.diag(U * n**2 / 2) + pairs + pairs.conj().T))

    A, bound = np.array(start, complex), 0.0
    C = np.ones((len(A), len(A))) / _gram(A, A).sum()
    for _ in range(steps):
        C, A = _linear_step(C, A, half_step)
        C, A, distance = _on_site_layer(C, A, gate, tolerance / steps, max_branches, rng)
        C, A = _linear_step(C, A, half_step)
        bound += distance
    return C, A, bound


def photons(C: Array, A: Array, mode: int) -> float:
    """Tr(rho n)."""
    return float((C * _gram(A, A).T * np.outer(A[:, mode], A[:, mode].conj())).sum().real)


def _log_gram(B: Array, A: Array) -> Array:
    """log <B_k|A_l>, about the centre so that brightness costs no digits."""
    centre = A.mean(0)
    b, a = B - centre, A - centre
    phase = (b @ centre.conj()).imag[:, None] - (a @ centre.conj()).imag
    return b.conj() @ a.T - 0.5 * (abs(b) ** 2).sum(1)[:, None] - 0.5 * (abs(a) ** 2).sum(1) - 1j * phase


def _gram(B: Array, A: Array) -> Array:
    return np.exp(_log_gram(B, A))


def _linear_step(C: Array, A: Array, flow: Array) -> tuple[Array, Array]:
    """Each dyad stays a dyad and keeps its trace, which fixes its factor."""
    moved = A @ flow[:-1, :-1].T + flow[:-1, -1]
    return C * np.exp(_log_gram(A, A) - _log_gram(moved, moved)).T, moved


def _eigenvectors(C: Array, A: Array, floor: float) -> tuple[Array, Array, float]:
    """rho = sum_i p_i |psi_i><psi_i| with psi_i = sum_k F_ki |A_k>: p, F and the weight left out."""
    values, vectors = la.eigh(C)
    root = vectors * np.sqrt(np.maximum(values, 0))
    p, mixing = la.eigh(root.conj().T @ _gram(A, A) @ root)
    keep = np.cumsum(abs(p)) > floor
    return p[keep], root @ mixing[:, keep] / np.sqrt(p[keep]), abs(p[~keep]).sum()


class _Target:
    """phi_i = (the on-site unitary on every mode) psi_i, as Fock amplitudes of each mode of each branch."""

    def __init__(self, p: Array, F: Array, A: Array, gate: OnSiteGate) -> None:
        radius = abs(A)
        self.levels = np.arange(int(max(radius.min() - 6.5, 0) ** 2), int((radius.max() + 6.5) ** 2))
        self.p, self.F, self.weights = p, F, p**WEIGHT
        unitary, kets = gate(self.levels[0], len(self.levels)), self.fock(A)
        self.kets = (kets * unitary if unitary.ndim == 1 else kets @ unitary.T).transpose(0, 2, 1)
        self.lowered = self.kets[:, 1:] * np.sqrt(self.levels[1:])[:, None]

    def fock(self, A: Array) -> Array:
        n, z = self.levels, A.T[..., None]
        return np.exp(n * np.log(z + 1e-300) - 0.5 * abs(z) ** 2 - 0.5 * gammaln(n + 1))

    def overlaps(self, B: Array) -> Array:
        """<B_k|phi_i>."""
        return (self.fock(B).conj() @ self.kets).prod(0) @ self.F

    def gradient(self, B: Array, c: Array) -> Array:
        """sum_i w_i conj(c_ki) <B_k|(a_j - B_kj)|phi_i>."""
        bras = self.fock(B).conj()
        factors = bras @ self.kets + 1e-300
        terms = factors.prod(0) * ((c.conj() * self.weights) @ self.F.T)
        return ((bras[:, :, :-1] @ self.lowered) / factors * terms).sum(2).T - B * terms.sum(1)[:, None]


class _Fit:
    """The projection of the target on the branches B."""

    def __init__(self, target: _Target, B: Array) -> None:
        self.target, self.B, self.gram, self.overlaps = target, B, _gram(B, B), target.overlaps(B)
        self.factor = la.cho_factor(self.gram + RIDGE * np.eye(len(B)), lower=True, check_finite=False)
        self.c = la.cho_solve(self.factor, self.overlaps, check_finite=False)
        self.cost = target.weights @ (1 - (self.overlaps.conj() * self.c).sum(0).real)

    def inverse(self) -> Array:
        return la.cho_solve(self.factor, np.eye(len(self.B)), check_finite=False)

    def distance(self) -> float:
        """The trace distance is at most Tr sqrt(p E p), where E holds the overlaps of the residuals."""
        p, cross = self.target.p, self.overlaps.conj().T @ self.c
        E = np.eye(len(p)) - cross - cross.conj().T + self.c.conj().T @ self.gram @ self.c
        values, vectors = la.eigh(E)
        return la.svdvals(p[:, None] * vectors * np.sqrt(abs(values))).sum()


def _conjugate_gradient(apply: Callable[[Array], Array], rhs: Array, preconditioner: Array) -> Array:
    x, residual = 0 * rhs, rhs
    direction = preconditioner @ residual
    size = first = np.vdot(residual, direction).real
    for _ in range(12):
        image = apply(direction)
        curvature = np.vdot(direction, image).real
        if curvature <= 0:
            break
        x = x + size / curvature * direction
        residual = residual - size / curvature * image
        preconditioned = preconditioner @ residual
        size, previous = np.vdot(residual, preconditioned).real, size
        if size < 1e-3 * first:
            break
        direction = preconditioned + size / previous * direction
    return x


def _stepper(fit: _Fit) -> Callable[[float], Array]:
    """damping -> the Gauss-Newton step on the amplitudes, with the coefficients eliminated."""
    B, G, inverse = fit.B, fit.gram, fit.inverse()
    N, m = B.shape
    R = (fit.c.conj() * fit.target.weights) @ fit.c.T
    RG = R * G

    def moment(Z: Array) -> Array:
        return Z @ B - B * Z.sum(1)[:, None]

    rhs = fit.target.gradient(B, fit.c) - moment(RG)
    if B.size <= DIRECT_LIMIT:
        gaps = (B[None] - B[:, None]).transpose(0, 2, 1)
        in_span = la.solve_triangular(fit.factor[0], (G[:, None] * gaps).reshape(-1, N).conj().T, lower=True)
        gap_products = gaps[..., None] * gaps.conj().transpose(0, 2, 1)[:, None]
        tangents = G[:, None, :, None] * (np.eye(m)[:, None] - gap_products)
        projected = tangents - (in_span.conj().T @ in_span).reshape(tangents.shape)
        normal = (projected * R[:, None, :, None]).reshape(N * m, -1)
        return lambda damping: np.linalg.solve(normal + damping * np.eye(N * m), rhs.ravel()).reshape(N, m)

    def solve(damping: float) -> Array:
        def apply(x: Array) -> Array:
            T = G * (B.conj() @ x.T - (B.conj() * x).sum(1))
            return RG @ x + moment(R * T - G * (R @ (inverse @ T).T)) + damping * x

        return _conjugate_gradient(apply, rhs, la.inv(RG + damping * np.eye(N)))

    return solve


def _refine(fit: _Fit) -> _Fit:
    """Levenberg-Marquardt, until it gains little."""
    damping = max(fit.cost, 1e-14)
    for _ in range(ITERATIONS):
        step = _stepper(fit)
        for _ in range(5):
            move = step(damping)
            trial = _Fit(fit.target, fit.B + move / np.maximum(1, 2 * la.norm(move, axis=1))[:, None])
            if trial.cost < fit.cost:
                break
            damping *= 10
        else:
            break
        stalled = trial.cost > 0.85 * fit.cost
        fit, damping = trial, damping / 4
        if stalled:
            break
    return fit


def _spawn(fit: _Fit, count: int, rng: np.random.Generator) -> _Fit:
    """Add the random neighbours that remove the most residual (greedy pivoted Cholesky)."""
    B, weights = fit.B, fit.target.weights
    (N, m), pool = B.shape, 12 * count + 40
    step = rng.normal(size=(pool, m)) + 1j * rng.normal(size=(pool, m))
    step[: pool // 2] *= np.eye(m)[rng.integers(m, size=pool // 2)]  # half of them move one mode alone
    step *= rng.uniform(0.3, 1.2, (pool, 1)) / la.norm(step, axis=1, keepdims=True)
    odds = (abs(fit.c) ** 2 @ weights) ** 0.25
    candidates = B[rng.choice(N, pool, p=odds / odds.sum())] + step

    cross = _gram(B, candidates)
    in_span = la.solve_triangular(fit.factor[0], cross, lower=True)
    rest = fit.target.overlaps(candidates) - cross.conj().T @ fit.c
    schur = _gram(candidates, candidates) - in_span.conj().T @ in_span
    picked: list[int] = []
    for _ in range(count):
        pivots = np.maximum(schur.diagonal().real, 0) + 100 * RIDGE
        gain = abs(rest) ** 2 @ weights / pivots
        gain[picked] = -1
        picked.append(best := gain.argmax())
        column = schur[:, best] / pivots[best]
        rest, schur = rest - np.outer(column, rest[best]), schur - np.outer(column, schur[best])
    return _Fit(fit.target, np.r_[B, candidates[picked]])


def _prune(fit: _Fit) -> _Fit:
    """Drop the branch that is missed least."""
    missed = abs(fit.c) ** 2 @ fit.target.weights / fit.inverse().diagonal().real
    return _Fit(fit.target, np.delete(fit.B, missed.argmin(), 0))


def _on_site_layer(
    C: Array, A: Array, gate: OnSiteGate, share: float, max_branches: int, rng: np.random.Generator
) -> tuple[Array, Array, float]:
    p, F, dropped = _eigenvectors(C, A, share / 20)
    target = _Target(p, F, A, gate)
    # Two cheap first guesses: each branch follows its own mean field, or all turn together.
    own = (target.kets[:, :-1].conj() * target.lowered).sum(1).T
    turn = np.exp(1j * np.angle((abs(F) ** 2 @ p) @ (own * A.conj())))
    fit = _refine(min(_Fit(target, own), _Fit(target, A * turn), key=lambda guess: guess.cost))
    while (distance := fit.distance()) > share and len(fit.B) < max_branches:
        fit = _refine(_spawn(fit, min(max_branches - len(fit.B), 1 + len(fit.B) // 8), rng))
    if distance < share / 2 and len(fit.B) > 1 and (smaller := _prune(fit)).distance() < 0.7 * share:
        fit, distance = smaller, smaller.distance()
    C = (fit.c * p) @ fit.c.conj().T
    trace = (C * fit.gram.T).sum().real
    return C / trace, fit.B, distance + (dropped + abs(1 - trace)) / 2
