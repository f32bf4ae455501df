import itertools

import numpy as np
import pytest

import csp
from references import gaussian
from references.classical import closure
from tests import oracle

WORDS = ["X0", "P0*X0", "n1", "a0*a1", "adag0*a1", "X0*X0*P1*P1"]


def last(circuit, state, **settings):
    *_, snapshot = gaussian.evolve(circuit, state, **settings)
    return snapshot


def test_gaussian_gates_are_exact():
    rng, space, state = np.random.default_rng(0), oracle.Fock(2, 40), csp.coherent([0.5, 0.2j])
    gates = oracle.linear_gates(rng, 2) + oracle.gaussian_layer(rng, 2)
    ket, snapshot = space.evolve(gates, space.ket(state)), last(csp.Circuit(2, gates), state)
    assert snapshot.expect(WORDS) == pytest.approx([space.expect(ket, word) for word in WORDS], abs=1e-7)
    assert snapshot.diagnostics()["error_estimate"] == 0


def test_a_squeezed_state_loses_photons_exactly():
    r, kept = 0.6, 0.7
    snapshot = last(csp.Circuit(1, [csp.Squeeze(r), csp.Loss(kept)]), csp.vacuum(1))
    exact = [kept * np.sinh(r) ** 2, (kept * np.exp(-2 * r) + 1 - kept) / 2, 3 + 1 / np.sinh(r) ** 2]
    assert snapshot.expect(["n0", "var(X0)", "g2(0)"]) == pytest.approx(exact)


def test_a_parametric_oscillator_below_threshold_has_its_closed_form():
    pump, loss = 0.3, 1.0
    run = csp.evolve(
        csp.BoseHubbard(1, pump=pump, loss=loss), csp.vacuum(1), [0, 60], "n0", solver="gaussian"
    )
    assert run.expect["n0"][-1] == pytest.approx(2 * pump**2 / (loss**2 - 4 * pump**2), abs=1e-6)
    assert run.tolerance_met


def test_the_neglected_part_is_what_no_quadratic_hamiltonian_can_do():
    """Mode 2 only purifies the other two, so their state is mixed."""
    gates = [csp.Squeeze(0.15, 0.4), csp.TwoModeSqueeze(0.2, 1, (1, 2)), csp.BeamSplitter(0.6, 0.3)]
    start, space, U = csp.coherent([0.4 + 0.2j, -0.3j, 0]), oracle.Fock(3, 22), np.array([0.7, -0.4, 0])
    ket, ladder = space.evolve(gates, space.ket(start)), [*space.a[:2], *space.adag[:2]]
    quadratic = [
        ket,
        *(x @ ket for x in ladder),
        *(x @ (y @ ket) for x, y in itertools.product(ladder, ladder)),
    ]
    basis, pushed = np.transpose(quadratic), (U @ space.n**2) / 2 * ket
    rest = pushed - basis @ np.linalg.lstsq(basis, pushed, rcond=1e-7)[0]
    moments = last(csp.Circuit(3, gates), start).state
    assert closure.neglected(U, moments) == pytest.approx(np.linalg.norm(rest), rel=1e-6)


def test_weak_kerr_matches_the_exact_data():
    circuit, state, exact = oracle.benchmark("six_mode")
    values = [snapshot.expect(oracle.OBSERVABLES) for snapshot in gaussian.evolve(circuit, state)]
    assert abs(np.array(values) - exact).max() < 1e-5


@pytest.mark.parametrize("seed", range(4))
def test_the_estimate_covers_the_error_of_a_lossy_pumped_dimer(seed):
    J, U, detuning, drive, pump, loss = np.random.default_rng(seed).uniform(0.3, 1, 6) * [
        1,
        0.1,
        1,
        0.7,
        0.2,
        1,
    ]
    model = csp.BoseHubbard(2, J, U, detuning, [drive, 0], pump=[0, pump], loss=loss)
    problem = model, csp.coherent([0.2, 0.3j]), [0, 0.5, 1], ["parity(0)", "X1", "n0", "var(P1)"]
    exact = csp.evolve(*problem, solver="fock", cutoff=12)
    run = csp.evolve(*problem, solver="gaussian", tolerance=0.05)
    assert run.tolerance_met
    for text, values in run.expect.items():
        assert np.all(abs(values - exact.expect[text])[1:] <= run.errors[text][1:])
        assert values == pytest.approx(exact.expect[text], abs=2e-3)
    split = last(model.trotter(1, 40, order=2), problem[1], tolerance=0.05)
    assert split.expect(problem[3]) == pytest.approx([v[-1] for v in run.expect.values()], abs=2e-4)
    assert split.diagnostics()["error_estimate"] == pytest.approx(run.diagnostics["error_estimate"], rel=0.02)


def test_a_strong_gate_warns_and_names_the_next_solver():
    circuit = csp.Circuit(1, [csp.Kerr(0.5)])
    with pytest.warns(csp.AccuracyWarning, match="may be wrong.*try variational"):
        last(circuit, csp.coherent(1))
    with pytest.warns(csp.AccuracyWarning, match="tolerance 0.1 not met"):
        assert last(circuit, csp.coherent(1), tolerance=0.1).diagnostics()["tolerance_met"] == 0


@pytest.mark.parametrize(
    ("state", "words"),
    [
        (csp.cat(1), "gaussian follows one"),
        (csp.fock([1]), "number state"),
        (csp.coherent(1e5), "Kerr phase"),
    ],
)
def test_what_it_cannot_follow_is_refused(state, words):
    with pytest.raises(ValueError, match=words):
        last(csp.Circuit(1, [csp.Kerr(0.5)]), state)
