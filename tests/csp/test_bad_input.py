import tracemalloc

import numpy as np
import pytest

import csp
from tests import oracle

ONE, KERR = csp.coherent([1]), csp.Circuit(1, [csp.Kerr(0.1)])
SQUEEZED = csp.propagate(csp.Circuit(1, [csp.Squeeze(0.3)]), ONE, csp.TwoTerm()).state
CANCELLED = csp.CoherentSum([1, -1], [[0.5], [0.5]])
MIXED = csp.CoherentMixture(np.eye(2), [[1], [-1]])

CASES = [
    (lambda: csp.overlap(ONE, MIXED), "overlap takes a pure state, not a CoherentMixture"),
    (lambda: csp.metropolis(MIXED, 5), "metropolis takes a pure state"),
    (lambda: csp.sparsify(MIXED, 5), "sparsify takes a pure state"),
    (lambda: csp.tensor(MIXED, SQUEEZED), "squeezed state to a CoherentMixture"),
    (lambda: csp.to_qutip(csp.tensor(MIXED, csp.vacuum(4)), 20), "density matrix.*lower the cutoff"),
    (lambda: csp.CoherentMixture([[1, 1], [0, 1]], [[1], [2]]), "matrix must be Hermitian"),
    (lambda: csp.CoherentMixture([[1, 2], [2, 1]], [[1], [2]]), "not a state.*eigenvalue -1"),
    (lambda: csp.CoherentMixture([[0]], [[1]]), "not a state: it is zero"),
    (lambda: csp.CoherentMixture([[np.nan]], [[1]]), "matrix.*NaN"),
    (lambda: csp.CoherentMixture([[1, -1], [-1, 1]], [[1], [1]]), "trace of rho is zero"),
    (lambda: csp.CoherentMixture(np.eye(2), [[1]]), r"shapes.*\(2, 2\) and \(1, 1\)"),
    (
        lambda: csp.CoherentMixture([[1e13, -1e13, 0], [-1e13, 1e13, 0], [0, 0, -5]], [[0], [1e-6], [9]]),
        "not a state.*positive semidefinite",
    ),
    (lambda: csp.expect([1, 0], "n0"), "or a QuTiP state"),
    (lambda: csp.expect(ONE, [["n0"]]), "must be text"),
    (lambda: csp.expect(ONE, "2*g2(0)"), "stand alone"),
    (lambda: csp.expect(ONE, "var(X0) + var(P0)"), "must each stand alone"),
    (lambda: csp.expect(ONE, "var(a0)"), "var needs a Hermitian"),
    (lambda: csp.expect(ONE, "g2(n0)"), "mode indices alone"),
    (lambda: csp.expect(ONE, "<n0>*<n0>"), "leave out the angle brackets"),
    (lambda: csp.expect(ONE, "<n0>^2"), "product of averages"),
    (lambda: csp.expect(csp.coherent(1e6), "1e300*n0^8"), "too large"),
    (lambda: csp.coherent(1.000001e6), "at most 1e.06 in size, got 1000001"),
    (lambda: csp.sample(ONE, np.array(True)), "shots must be an integer"),
    (lambda: csp.CoherentSum([np.nan], [[0]]), "coefficients.*NaN"),
    (lambda: csp.coherent([1, np.inf]), "amplitudes.*NaN"),
    (lambda: csp.Kerr(np.nan, 0), "kappa.*NaN"),
    (lambda: csp.BoseHubbard(2, U=np.nan), "U .*NaN"),
    (lambda: csp.CoherentSum([1, 1], [[0]]), r"shapes.*\(2,\) and \(1, 1\)"),
    (lambda: csp.CoherentSum([1], [0]), "amplitudes must be a matrix"),
    (lambda: csp.DPLO(np.eye(2), [1, 2, 3]), "eta"),
    (lambda: csp.DPLO([[0, 1], [0, 0]]), "K must be Hermitian"),
    (lambda: csp.Gaussian(np.eye(2), [[0, 1], [0, 0]]), "pairing must be symmetric"),
    (lambda: csp.Interferometer([[1, 1], [0, 1]]), "not unitary"),
    (lambda: csp.Circuit(2, [csp.Kerr(0.1, 2)]), "mode 2 is out of range"),
    (lambda: csp.Circuit(2, [csp.DPLO(np.eye(3))]), "K has shape"),
    (lambda: csp.Kerr(0.1, -1), "mode must be at least 0, got -1"),
    (lambda: csp.BeamSplitter(1, 0, (1, 1)), "two different modes"),
    (lambda: csp.BoseHubbard(3, topology="chian"), "'chian'; did you mean 'chain'"),
    (lambda: csp.BoseHubbard(3, topology="square"), "shape"),
    (lambda: csp.BoseHubbard(3).trotter(1, 0), "steps"),
    (lambda: csp.BoseHubbard(3).trotter(1, 5, order=3), "order"),
    (lambda: csp.propagate(KERR, csp.vacuum(2)), "2 modes, but the circuit has 1"),
    (lambda: csp.Circuit(2, [csp.TwoModeSqueeze(0.1), csp.Kerr(0.1)]), "Kerr gate cannot follow squeezing"),
    (lambda: csp.propagate(KERR, SQUEEZED, csp.TwoTerm()), "squeez"),
    (lambda: csp.Squeeze(50), "beyond r = 6"),
    (lambda: csp.overlap(ONE, SQUEEZED), "not available after squeezing"),
    (lambda: csp.expect(ONE, "Y0"), "unknown operator 'Y0'"),
    (lambda: csp.expect(ONE, "X1"), "mode 1 is out of range"),
    (lambda: csp.expect(ONE, "__import__('os')"), "unknown operator"),
    (lambda: csp.expect(ONE, "X0 P0"), "join factors"),
    (lambda: csp.expect(ONE, ""), "expected an operator"),
    (lambda: csp.expect(ONE, "X0^1000000000"), "degree limit"),
    (lambda: csp.expect(ONE, "n0^8*X0"), "degree 17"),
    (lambda: csp.expect(ONE, "X0+" * 100_000 + "X0"), "length"),
    (lambda: csp.expect(ONE, "(" * 5000 + "X0" + ")" * 5000), "nest deeper"),
    (lambda: csp.expect(ONE, "(X0+P0+a0+adag0)^16"), "limit"),
    (lambda: csp.expect(csp.CoherentSum([0], [[1]]), "X0"), "state is zero"),
    (lambda: csp.expect(CANCELLED, "X0"), "state is zero"),
    (lambda: csp.sample(CANCELLED, 5), "state is zero"),
    (lambda: csp.metropolis(CANCELLED, 5), "state is zero"),
    (lambda: csp.wigner(CANCELLED, 0, [0], [0]), "state is zero"),
    (lambda: csp.propagate(KERR, CANCELLED), "state is zero"),
    (lambda: csp.cat(0, parity=-1), "zero state"),
    (lambda: csp.GeneralKerr(0), "tolerance must be positive"),
    (lambda: csp.GeneralKerr(-1e-3), "tolerance must be positive"),
    (lambda: csp.Variational(-1e-3), "tolerance"),
    (lambda: csp.fock([1], tolerance=0), "tolerance must be positive"),
    (lambda: csp.FiniteFourier(0), "M must be at least 1"),
    (lambda: csp.FiniteFourier(3, 0), "max_branches"),
    (lambda: csp.TwoTerm(-1), "max_flips"),
    (lambda: csp.sample(ONE, -1), "shots"),
    (lambda: csp.sample(ONE, 1, angles=[0, 1]), "angles"),
]


@pytest.mark.parametrize(("call", "message"), CASES, ids=[message for _, message in CASES])
def test_the_error_names_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("method", "advice"),
    [
        (csp.FiniteFourier(3), "set max_branches"),
        (csp.TwoTerm(), "set max_flips"),
        (csp.GeneralKerr(1e-6), "What would fit: the first"),
        (csp.Variational(max_branches=10**7), "lower it"),
    ],
)
def test_a_run_that_cannot_fit_is_refused_before_it_allocates(method, advice):
    circuit, state, _ = oracle.benchmark("six_mode")
    tracemalloc.start()
    with pytest.raises(csp.TooLargeError, match=advice):
        csp.propagate(circuit, state, method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6
