import itertools
from functools import partial

import numpy as np
import pytest

import csp
from csp._baselines import fock_displaced, gaussian, mean_field
from csp._baselines.classical import closure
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
    assert snapshot.diagnostics()["error_estimate"] < 1e-12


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
    assert closure.neglected(U, (moments.alpha, moments.N, moments.M)) == pytest.approx(
        np.linalg.norm(rest), rel=1e-6
    )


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


def from_vacuum(model, time, text, **settings):
    return csp.evolve(model, csp.vacuum(1), [0, time], text, solver="gaussian", **settings)


@pytest.mark.parametrize("detuning", [1.1, 1.001, 1.0001])
def test_strong_squeezing_that_undoes_itself_returns_to_the_vacuum(detuning):
    """It passes through 1/(detuning^2 - 1) photons."""
    run = from_vacuum(csp.BoseHubbard(1, pump=1, detuning=detuning), np.pi / np.sqrt(detuning**2 - 1), "n0")
    assert run.tolerance_met
    assert abs(run.expect["n0"][-1]) < min(1e-5, run.errors["n0"][-1])


@pytest.mark.parametrize(
    ("loss", "time", "text"), [(0, 8, "parity(0)"), (0, 12, "parity(0)"), (1, 35, "var(P0)")]
)
def test_squeezing_beyond_its_digits_misses_the_tolerance(loss, time, text):
    with pytest.warns(csp.AccuracyWarning):
        run = from_vacuum(csp.BoseHubbard(1, pump=1j, loss=loss), time, text)
    assert not run.tolerance_met
    assert run.errors[text][-1] > 0.5


def test_rounding_that_a_squeezer_leaves_in_the_vacuum_has_no_g2():
    circuit = csp.Circuit(1, [csp.Squeeze(2, 0.3), csp.Squeeze(-2, 0.3)])
    assert np.isnan(last(circuit, csp.vacuum(1)).expect(["g2(0)"])[0])
    assert last(csp.Circuit(1, []), csp.coherent(1e-10)).expect(["g2(0)"])[0] == pytest.approx(1)


@pytest.mark.parametrize(
    "solver", [gaussian.evolve, mean_field.evolve, partial(fock_displaced.evolve, cutoff=3)]
)
def test_a_central_moment_of_bright_light_is_right_or_warns(solver):
    (dim,), (bright,) = (solver(csp.Circuit(1, []), csp.coherent(alpha)) for alpha in (10, 1e4))
    assert dim.expect(["(n0 - 100)^3"])[0] == pytest.approx(100)
    with pytest.warns(csp.AccuracyWarning, match="cancel"):
        bright.expect(["(n0 - 1e8)^3"])


def test_the_parity_of_a_very_thin_ellipse_warns():
    *_, snapshot = mean_field.evolve(csp.Circuit(1, [csp.Squeeze(6, 0.7)]), csp.vacuum(1))
    with pytest.warns(csp.AccuracyWarning, match="cancel"):
        snapshot.expect(["parity(0)"])


@pytest.mark.parametrize(
    ("terms", "text"),
    [
        ({"U": 0.02, "drive": 0.5}, "var(n0^4)"),
        ({"U": 0.02, "drive": 0.5}, "var(n0^2)"),
        ({"U": 0.001, "pump": 0.7}, "var(X0^4)"),
        ({"U": 0.01, "drive": 0.7, "pump": 0.3}, "(1 - 2j)*a0^4"),
    ],
)
def test_high_powers_lie_within_their_estimates(terms, text):
    model = csp.BoseHubbard(1, **terms)
    exact = csp.evolve(model, csp.vacuum(1), [0, 1], text, solver="fock", cutoff=70).expect[text][-1]
    run = from_vacuum(model, 1, text)
    assert 0.01 < abs(run.expect[text][-1] - exact) / run.errors[text][-1] < 1


@pytest.mark.parametrize(
    ("terms", "words"), [({"U": 1, "drive": 1e4, "loss": 1}, "Kerr phase"), ({"pump": 1}, "unstable")]
)
def test_a_run_that_grows_out_of_reach_is_refused(terms, words):
    with pytest.raises(ValueError, match=words):
        from_vacuum(csp.BoseHubbard(1, **terms), 1000, "n0")


def test_a_strong_gate_warns_and_names_the_next_solver():
    circuit = csp.Circuit(1, [csp.Kerr(0.5)])
    with pytest.warns(csp.AccuracyWarning, match="may be wrong.*auto"):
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
