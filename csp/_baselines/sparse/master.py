"""The Schrodinger or master equation on the cut space, in a frame a = mu + b that follows the mean.

    d rho/dt = -i [H, rho] + sum over jumps of rate (L rho L^dag - {L^dag L, rho}/2)

Moving the frame adds -i (d mu/dt b^dag - h.c.) to H. We choose

    d mu/dt = -i (the coefficient of b^dag in H) + pull,

where the pull is the force of the fluctuations on the mean, so that <b> stays zero. Of the terms that are
linear in b, only -i (pull b^dag - h.c.) is then left.
"""

from functools import reduce

import numpy as np
from scipy import sparse

from csp._baselines.sparse.frame import Expansion, Frame, summing
from csp._baselines.sparse.matrices import Entries, Kept, Matrix, Means, Overflow
from csp._baselines.sparse.propagator import mixing
from csp._interface.solver import Jump, Monomial, operators


class MasterEquation:
    """The rate of the vector (mu, global phase, ket or flat rho)."""

    def __init__(self, kept: Kept, frame: Frame, dense: bool) -> None:
        self.kept, self.frame, self.modes = kept, frame, frame.modes
        self.shape = (kept.size,) * (2 if dense else 1)
        self._signals = None if frame.equation.varies else frame.equation.signals(0)
        self._pull = _Pull(kept, frame) if frame.moving.any() else None
        self._fixed = _FixedJumps(kept, [pair for pair in frame.jumps if _is_fixed(*pair)])
        self._jumps = [_Jump(kept, *pair) for pair in frame.jumps if not _is_fixed(*pair)]
        monomials = frame.hamiltonian.monomials
        self._overflow = Overflow(kept, monomials)
        self._matrix = self._with_decay(kept.entries(monomials), len(monomials))
        self._generator: sparse.csr_array | None = None
        self.depth = max([self._overflow.depth, self._fixed.depth, *(jump.depth for jump in self._jumps)])

    def _with_decay(self, entries: Entries, count: int) -> Matrix:
        """The place of the constant, which is only a phase, goes to the decay by the fixed jumps."""
        values = entries.values.copy()
        values[: self.kept.size] = self._fixed.decay
        return Matrix(self.kept.size, entries._replace(values=values), count)

    def split(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Views of mu and of the state."""
        return y[: self.modes], y[self.modes + 1 :].reshape(self.shape)

    def __call__(self, t: float, y: np.ndarray) -> np.ndarray:
        """For rho we find half of the rate and add its adjoint, which keeps it exactly Hermitian."""
        (mu, state), rate = self.split(y), np.zeros_like(y)
        signals = self.frame.equation.signals(t) if self._signals is None else self._signals
        z = self.frame.column(mu, signals)
        halves = (jump.half_rate(z, signals, state) for jump in self._jumps)
        jumped = reduce(np.add, halves) if self._jumps else None
        if self._generator is None or self._pull or self._signals is None:
            self._set_generator(z, state, jumped, rate)
        half = self._generator @ state
        if (K := self.frame.hopping) is not None:
            half += mixing(self.kept.space, -1j * K, state)
            rate[: self.modes] -= 1j * K @ mu
        if state.ndim == 1:
            rate[self.modes + 1 :] = half
            return rate
        if jumped is not None:
            half += jumped
        self._fixed.add_half_rate(state, half)
        out = self.split(rate)[1]
        np.conjugate(half.T, out=out)
        out += half
        return rate

    def _set_generator(
        self, z: np.ndarray, state: np.ndarray, jumped: np.ndarray | None, rate: np.ndarray
    ) -> None:
        """G = -i H less half of the decay. The rates of mu and of the global phase go into `rate`."""
        G = -1j * self.frame.hamiltonian(z)
        if self._pull:
            pull, moving = self._pull(G, state, jumped), self._pull.moving
            rate[moving] = G[self._pull.raising] + pull
            G[self._pull.raising], G[self._pull.lowering] = -pull, pull.conj()
        rate[self.modes] = (G[0] - np.vdot(z[: self.modes], rate[: self.modes])).imag
        G[0] = -0.5
        self._coefficients, self._generator = G, self._matrix.at(G)

    def leak(self, weights: np.ndarray) -> float:
        """About how fast the state leaves the cut space, at the last time of evaluation."""
        by_jumps = self._fixed.leak(weights) + sum(jump.leak(weights) for jump in self._jumps)
        return self._overflow(self._coefficients, weights) + by_jumps


class _Pull:
    """<[b_j, G]> from the terms beyond second order, and what the jumps that are not fixed do to <b_j>."""

    def __init__(self, kept: Kept, frame: Frame) -> None:
        places = {monomial: k for k, monomial in enumerate(frame.hamiltonian.monomials)}
        self.moving = np.flatnonzero(frame.moving)
        modes = self.moving.tolist()
        self.raising = np.array([places[((j, 1, 0),)] for j in modes])
        self.lowering = np.array([places[((j, 0, 1),)] for j in modes])
        means: dict[Monomial, int] = {(): 0}
        found = []
        for monomial, k in places.items():
            for j, p, _ in monomial:
                if not (p and frame.moving[j]):
                    continue
                if not _is_zero_on_average(left := operators.without_adag(monomial, j), frame):
                    found.append((k, means.setdefault(left, len(means)), np.searchsorted(self.moving, j), p))
        self._terms, self._moments, targets, powers = np.array(found, int).reshape(-1, 4).T
        self._sums = summing(powers, targets, np.arange(len(found)), (len(modes), len(found)))
        self._means = Means(kept, list(means))
        self._ladders = Means(kept, [((j, p, 1 - p),) for p in (0, 1) for j in modes] if frame.jumps else [])

    def __call__(self, G: np.ndarray, state: np.ndarray, jumped: np.ndarray | None) -> np.ndarray:
        means = self._means(state)
        pull = self._sums @ (G[self._terms] * means[self._moments])
        if jumped is not None:
            down, up = self._ladders(jumped).reshape(2, -1)
            pull += down + up.conj()
        return pull / means[0].real


def _is_zero_on_average(monomial: Monomial, frame: Frame) -> bool:
    """The frame takes the whole of a constant force, and keeps <b> at zero."""
    return not monomial or (operators.degree(monomial) == 1 and frame.moving[monomial[0][0]])


def _is_fixed(L: Expansion, jump: Jump) -> bool:
    return L.is_constant and not jump.signal and len(L.monomials) == 1


class _FixedJumps:
    """Constant jumps of one monomial. L^dag L is diagonal, and L rho L^dag only moves entries of rho."""

    def __init__(self, kept: Kept, jumps: list[tuple[Expansion, Jump]]) -> None:
        monomials = [L.monomials[0] for L, _ in jumps]
        roots = np.array([np.sqrt(jump.rate) * abs(L(np.ones(1))[0]) for L, jump in jumps])
        rows, columns, values, owners = kept.entries(monomials)
        values = values * roots[owners]
        self.decay = np.bincount(columns, values**2, kept.size)
        self._reached = reached = rows.max(initial=-1) + 1
        sources, factors = np.zeros((reached, len(jumps)), int), np.zeros((reached, len(jumps)))
        sources[rows, owners], factors[rows, owners] = columns, values
        pairs = (
            (factors[:, None] * factors / 2 + 0j).ravel(),
            (sources[:, None] * kept.size + sources).ravel(),
        )
        starts = len(jumps) * np.arange(reached**2 + 1)
        self._moves = sparse.csr_array((*pairs, starts), (reached**2, kept.size**2)) if jumps else None
        self._overflow, self._roots = Overflow(kept, monomials), roots
        self.depth = self._overflow.depth

    def add_half_rate(self, rho: np.ndarray, half: np.ndarray) -> None:
        if self._moves is not None:
            block = slice(self._reached)
            half[block, block] += (self._moves @ rho.ravel()).reshape(self._reached, -1)

    def leak(self, weights: np.ndarray) -> float:
        return _jump_leak(self._overflow, self._roots, weights)


class _Jump:
    """Any other jump, by products of matrices."""

    def __init__(self, kept: Kept, L: Expansion, jump: Jump) -> None:
        self.L, self.jump, entries = L, jump, kept.entries(L.monomials)
        self._matrix = Matrix(kept.size, entries, len(L.monomials))
        mirrored = entries._replace(rows=entries.columns, columns=entries.rows)
        self._adjoint = Matrix(kept.size, mirrored, len(L.monomials))
        # With terms that change the photon number unequally, L^dag L itself leads out of the space.
        added = [operators.photons_added(monomial) for monomial in L.monomials]
        self._uneven = max(added) - min(added)
        self._overflow = Overflow(kept, L.monomials)
        self._reversed = Overflow(kept, [operators.mirrored(monomial) for monomial in L.monomials])
        self._top = kept.top(self._uneven)
        self.depth = max(self._overflow.depth, self._uneven)

    def half_rate(self, z: np.ndarray, signals: np.ndarray, rho: np.ndarray) -> np.ndarray:
        self._c = np.sqrt(self.jump.rate * signals[self.jump.signal] / 2) * self.L(z)
        self._L = self._matrix.at(self._c)
        lowered = self._L @ rho
        return self._L @ lowered.conj().T - self._adjoint.at(self._c.conj()) @ lowered

    def leak(self, weights: np.ndarray) -> float:
        rate = _jump_leak(self._overflow, np.sqrt(2) * self._c, weights)
        if self._uneven:
            after = abs(self._L).power(2) @ np.pad(weights[self._top], (self._top.start, 0))
            rate += self._reversed(self._c, after)
        return rate


def _jump_leak(overflow: Overflow, c: np.ndarray, weights: np.ndarray) -> float:
    """|(1 - P) L| |(1 - P) L ket|/2: twice that times the edge amplitude is the weight that jumps out."""
    if not overflow.depth:
        return 0.0
    top = np.zeros_like(weights)
    top[-1] = 1
    return overflow(c, top) * overflow(c, weights) / 2
