import numpy as np
import pytest
from scipy.stats import unitary_group

import csp
from csp._baselines import fock_active
from tests import oracle

WORDS = ["X0", "P0*X1", "n1", "a0*a2", "X2*X2*P2"]


def last(circuit, state, **settings):
    *_, snapshot = fock_active.evolve(circuit, state, **settings)
    return snapshot


def full_ket(state, space):
    """The solver's state on the oracle's basis, built with the oracle's operators."""
    lowering = [space.a[mode] for mode in range(3)]
    raising = [sum(x * a.conj().T for x, a in zip(column, lowering, strict=True)) for column in state.basis.T]
    total, vacuum = 0, space.ket(csp.vacuum(3))
    for centre, amplitudes in zip(state.centres, state.kets, strict=True):
        ket = 0
        for amplitude, photons in zip(amplitudes, state.space.occupations.T, strict=True):
            term = vacuum
            for operator, count in zip(raising, photons, strict=True):
                for n in range(count):
                    term = operator @ term / np.sqrt(n + 1)
            ket = ket + amplitude * term
        total = total + space.evolve([csp.Displace(mu, j) for j, mu in enumerate(centre)], ket)
    return total


STATES = [
    csp.coherent([0.6, 0.3j, -0.2]),
    csp.cat([0.5, 0.3j, 0.2], -1),
    csp.tensor(csp.fock([1]), csp.cat(0.6), csp.coherent(0.3)),
]


@pytest.mark.parametrize("kerr_gates", [0, 1, 4])
@pytest.mark.parametrize("state", STATES, ids=["coherent", "cat", "number"])
def test_values_match_the_full_space(state, kerr_gates):
    rng, space = np.random.default_rng(kerr_gates), oracle.Fock(3, 15)
    gates = [csp.Displace(0.2j, 1)]
    for number in range(kerr_gates):
        gates += [csp.Kerr(0.7, number % 3), csp.Interferometer(unitary_group.rvs(3, random_state=rng))]
    gates += [csp.BeamSplitter(0.4, 0.3), csp.Displace(0.1, 0)]
    ket = space.evolve(gates, space.ket(state))
    snapshot = last(csp.Circuit(3, gates), state, tolerance=1e-4)
    assert snapshot.diagnostics()["tolerance_met"]
    assert snapshot.expect(WORDS) == pytest.approx([space.expect(ket, word) for word in WORDS], abs=1e-4)
    weights = (abs(ket.reshape(15, -1)) ** 2).sum(axis=1)
    assert snapshot.expect(["parity(0)"]) == pytest.approx(
        weights @ (-1) ** np.arange(15) / weights.sum(), abs=1e-4
    )


@pytest.mark.parametrize("state", STATES, ids=["coherent", "cat", "number"])
def test_the_bound_holds_and_a_poor_one_warns(state):
    space, mixer = oracle.Fock(3, 14), csp.Interferometer(unitary_group.rvs(3, random_state=1))
    gates = [csp.Kerr(0.7, 1), mixer, csp.Displace(0.3, 2), csp.Kerr(-0.4, 0), mixer]
    with pytest.warns(csp.AccuracyWarning, match="error bound"):
        snapshot = last(csp.Circuit(3, gates), state, cutoff=4)
    exact, ours = space.evolve(gates, space.ket(state)), full_ket(snapshot.state, space)
    overlap = abs(np.vdot(exact, ours)) / np.linalg.norm(exact)
    distance = np.sqrt(1 + np.linalg.norm(ours) ** 2 - 2 * overlap)
    assert distance <= snapshot.diagnostics()["error_bound"] < 10 * distance


@pytest.mark.parametrize(("alpha", "kappa"), [(1.2, 0.7), (100, 1e-5)])
def test_one_gate_among_a_hundred_modes_has_its_closed_form(alpha, kappa):
    W = unitary_group.rvs(100, random_state=0)
    circuit = csp.Circuit(100, [csp.Kerr(kappa, 7), csp.Interferometer(W)])
    snapshot = last(circuit, csp.coherent([alpha] * 100), tolerance=1e-4)
    means = np.full(100, alpha, complex)
    means[7] *= np.exp(1j * kappa + alpha**2 * np.expm1(2j * kappa))
    assert snapshot.expect(["a0"]) == pytest.approx([W[0] @ means], abs=1e-6)
    assert snapshot.diagnostics()["active_modes"] == 1


def test_what_it_cannot_do_is_refused_by_name():
    with pytest.raises(ValueError, match="cannot squeeze"):
        last(csp.Circuit(1, [csp.Squeeze(0.1)]), csp.vacuum(1), cutoff=4)
    with pytest.raises(ValueError, match="loss"):
        last(csp.Circuit(1, [csp.Loss(0.5)]), csp.vacuum(1), cutoff=4)
    with pytest.raises(csp.TooLargeError, match="fewer Kerr gates"):
        last(csp.BoseHubbard(40, U=1).trotter(1, 2), csp.vacuum(40), cutoff=20)
