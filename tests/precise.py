"""Readout in 250-digit arithmetic, by the plain formulas. It shares no numerics with csp."""

from collections import defaultdict
from itertools import product

import mpmath

mp = mpmath.mp.clone()
mp.dps = 250
HALF = 1 / mp.sqrt(2)
LADDERS = {"a": [(1, 0)], "adag": [(0, 1)], "n": [(0, 1), (1, 0)], "X": [(HALF, HALF)]}
LADDERS["P"] = [(-1j * HALF, 1j * HALF)]


def overlap(bra, ket):
    return mp.exp(
        sum(b.conjugate() * a - abs(a) ** 2 / 2 - abs(b) ** 2 / 2 for b, a in zip(bra, ket, strict=True))
    )


class Precise:
    """sum_kl matrix[k, l] |A_k><A_l|, followed by the gates that are then called on it."""

    def __init__(self, state):
        self.A = [[mp.mpc(a) for a in row] for row in state.amplitudes.tolist()]
        if hasattr(state, "matrix"):
            self.matrix = mp.matrix(state.matrix.tolist())
        else:
            self.c = mp.matrix(state.coefficients.tolist())
            self.matrix = self.c * self.c.H
        self.modes = state.modes
        self.u, self.v, self.w = mp.eye(self.modes), mp.zeros(self.modes), mp.zeros(self.modes, 1)
        pairs = product(enumerate(self.A), repeat=2)
        self.dyads = [(self.matrix[k, j] * overlap(bra, ket), bra, ket) for (j, bra), (k, ket) in pairs]
        self.trace = sum(weight for weight, _, _ in self.dyads).real

    def squeeze(self, r, phi):
        """Squeeze on one mode, and TwoModeSqueeze on two. It must be the first gate."""
        self.u *= mp.cosh(r)
        self.v = mp.matrix([[-1]] if self.modes == 1 else [[0, 1], [1, 0]]) * mp.sinh(r) * mp.expj(phi)

    def displace(self, alpha):
        self.w[0] += alpha

    def row(self, name, mode):
        """For each ladder factor of the operator, (f, g, d) with U^dag O U = f.a + g.a^dag + d."""
        u, v, w = self.u[mode, :], self.v[mode, :], self.w[mode, 0]
        for x, y in LADDERS[name]:
            yield x * u + y * v.conjugate(), x * v + y * u.conjugate(), x * w + y * w.conjugate()

    def word(self, letters):
        """In Bargmann's form a^dag multiplies by z, and a is alpha + d/dz. One polynomial for each ket."""
        factors = [factor for letter in letters for factor in self.row(*letter)]
        applied = {id(ket): self._apply(factors, ket) for ket in self.A}
        total = 0
        for weight, bra, ket in self.dyads:
            for powers, value in applied[id(ket)].items():
                total += (
                    weight * value * mp.fprod(b.conjugate() ** n for b, n in zip(bra, powers, strict=True))
                )
        return complex(total / self.trace)

    def _apply(self, factors, ket):
        polynomial = {(0,) * self.modes: mp.mpc(1)}
        for f, g, d in reversed(factors):
            f, g, out = list(f), list(g), defaultdict(mp.mpc)
            mean = d + mp.fdot(f, ket)
            for powers, value in polynomial.items():
                out[powers] += mean * value
                for j, n in enumerate(powers):
                    if g[j]:
                        out[(*powers[:j], n + 1, *powers[j + 1 :])] += g[j] * value
                    if n and f[j]:
                        out[(*powers[:j], n - 1, *powers[j + 1 :])] += f[j] * n * value
            polynomial = out
        return polynomial

    def overlap(self, ket):
        pairs = product(zip(self.c, self.A, strict=True), zip(ket.c, ket.A, strict=True))
        return complex(sum(b.conjugate() * c * overlap(B, A) for (b, B), (c, A) in pairs))

    def probability(self, counts):
        def amplitude(alpha, n):
            return alpha**n * mp.exp(-(abs(alpha) ** 2) / 2 - mp.loggamma(n + 1) / 2)

        row = mp.matrix([[mp.fprod(map(amplitude, branch, counts)) for branch in self.A]])
        return float((row * self.matrix * row.H)[0].real / self.trace)

    def _quadratures(self):
        return [next(self.row(name, 0)) for name in "XP"]

    def mean(self, bra, ket):
        """<bra|(X, P)|ket>/<bra|ket> on mode 0."""
        conjugates = [b.conjugate() for b in bra]
        return mp.matrix([mp.fdot(f, ket) + mp.fdot(g, conjugates) + d for f, g, d in self._quadratures()])

    def wigner(self, x, p):
        """Of mode 0: each dyad is a Gaussian of the vacuum's covariance about a complex mean."""
        rows = self._quadratures()
        covariance = mp.matrix([[mp.fdot(f, g).real for _, g, _ in rows] for f, _, _ in rows])
        inverse, total = covariance**-1, 0
        for weight, bra, ket in self.dyads:
            gap = mp.matrix([x, p]) - self.mean(bra, ket)
            total += weight * mp.exp(-(gap.T * inverse * gap)[0] / 2)
        return float(total.real / self.trace / (2 * mp.pi * mp.sqrt(mp.det(covariance))))
