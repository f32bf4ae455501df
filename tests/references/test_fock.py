import warnings

import numpy as np
import pytest
import qutip

import csp
from csp._interface.solver import Timeline
from references import fock
from references.product import flow
from tests import oracle
from workflow.measurements import devices, plain_qutip

pytestmark = pytest.mark.filterwarnings("error::csp.AccuracyWarning")
BASES = pytest.mark.parametrize("basis", ["number", "site"])


def last(task, state, **settings):
    *_, snapshot = fock.evolve(task, state, **settings)
    return snapshot


def quietly(task, state, **settings):
    with warnings.catch_warnings(action="ignore", category=csp.AccuracyWarning):
        return last(task, state, **settings)


def padded(state, levels):
    """A Qobj's amplitudes on `levels` levels for each mode."""
    shape = state.dims[0]
    tensor = np.pad(state.full().reshape(shape), [(0, max(0, levels - size)) for size in shape])
    return tensor[(slice(levels),) * len(shape)].ravel()


DRIVEN = csp.BoseHubbard(1, drive=1)


@pytest.mark.parametrize(
    "task",
    [DRIVEN.trotter(10, 20), DRIVEN.trotter(11, 1), Timeline(DRIVEN, [0, 11])],
    ids=["20", "1", "time"],
)
def test_a_state_that_reflects_off_the_cutoff_warns(task):
    with pytest.warns(csp.AccuracyWarning, match="fock at cutoff 30 has not converged"):
        reflected = last(task, csp.vacuum(1), cutoff=30)
    assert reflected.expect(["n0"]).real < 5 and reflected.diagnostics()["cutoff_weight"] > 0.1
    found = last(task, csp.vacuum(1), tolerance=1e-6)
    assert found.expect(["n0"]) == pytest.approx([task.times[-1] ** 2], abs=1e-4)


def test_a_bright_kerr_mode_warns_or_is_right():
    circuit = csp.BoseHubbard(1, U=0.01, drive=3).trotter(2, 20)
    with pytest.warns(csp.AccuracyWarning):
        last(circuit, csp.vacuum(1), cutoff=10)
    assert last(circuit, csp.vacuum(1), tolerance=1e-3).expect(["n0"]) == pytest.approx([35.8], abs=0.05)


@pytest.mark.parametrize("loss", [0, 0.3])
@pytest.mark.parametrize("true_time", [False, True])
def test_number_states_at_the_cutoff_never_warn(loss, true_time):
    model = csp.BoseHubbard(2, U=1, loss=loss)
    task = Timeline(model, [0, 2]) if true_time else model.trotter(2, 5)
    snapshot = last(task, csp.fock([2, 1]), cutoff=4)
    assert snapshot.diagnostics()["cutoff_weight"] > 0.5
    assert snapshot.expect(["n0 + n1"]) == pytest.approx([3 * np.exp(-2 * loss)], abs=1e-8)


def test_number_states_are_not_expanded_into_branches():
    photons = [1, 0] * 6
    snapshot = last(csp.Circuit(12, [csp.Kerr(0.3, 2)]), csp.fock(photons), cutoff=2)
    assert np.count_nonzero(snapshot.state) == 1
    assert snapshot.expect([f"n{mode}" for mode in range(12)]) == pytest.approx(photons, abs=1e-15)


@BASES
@pytest.mark.parametrize("seed", range(6))
def test_the_bound_is_never_below_the_true_error(seed, basis):
    rng, modes = np.random.default_rng(seed), 2
    pumped = csp.BoseHubbard(modes, J=0.3, U=1, pump=0.2j, detuning=0.3).trotter(0.5, 1)
    gates = [csp.Squeeze(0.1, 1.0, 1), *oracle.linear_gates(rng, modes), csp.Kerr(rng.uniform(-1, 1), 0)]
    gates += oracle.gaussian_layer(rng, modes, 0.04)[:3]
    state = [csp.cat([0.9, 0.3j]), csp.fock([1, 2]), csp.coherent([0.2, -1])][seed % 3]
    space = oracle.Fock(modes, 30)
    exact = np.ravel(space.evolve(gates, space.ket(state)))
    for cutoff, accuracy in [(3, 1e-10), (6, 1e-10), (11, 1e-10), (16, 1e-2)]:
        snapshot = quietly(csp.Circuit(modes, gates), state, cutoff=cutoff, accuracy=accuracy, basis=basis)
        error = np.linalg.norm(padded(snapshot.to_qutip(), 30) - exact)
        assert error <= snapshot.diagnostics()["error_bound"]
    coarse, fine = (quietly(pumped, state, cutoff=cutoff, basis=basis) for cutoff in (7, 16))
    error = np.linalg.norm(padded(coarse.to_qutip(), 30) - padded(fine.to_qutip(), 30))
    assert error <= coarse.diagnostics()["error_bound"] < 100 * error


@pytest.mark.parametrize("accuracy", [1e-2, 1e-5, 1e-10])
def test_the_bound_covers_the_series(accuracy):
    snapshot = quietly(csp.Circuit(1, [csp.Rotate(3.0)]), csp.fock([40]), cutoff=90, accuracy=accuracy)
    error = np.linalg.norm(snapshot.state - np.exp(120j) * np.eye(90)[40])
    assert error <= snapshot.diagnostics()["error_bound"] < 10 * accuracy


@pytest.mark.parametrize(
    ("name", "settings", "allowed"),
    [
        ("strong_kerr", {"cutoff": 24}, 1e-8),
        ("steady_mode", {"cutoff": 16}, 1e-6),
        ("late_pulse", {"tolerance": 1e-4}, 1e-5),
        ("two_cats", {"tolerance": 2e-2, "basis": "site"}, 1e-4),
    ],
)
def test_known_lossy_models(name, settings, allowed):
    model, state, times = devices.known_model(name)
    final = devices.known_models()[name]["final"]
    snapshot = last(Timeline(model, times), state, **settings)
    assert snapshot.expect(list(final)) == pytest.approx(list(final.values()), abs=allowed)
    assert "error_bound" not in snapshot.diagnostics()


def test_the_site_basis_minds_the_sign_of_U():
    cats = csp.tensor(csp.cat(2), csp.cat(2))
    models = [csp.BoseHubbard(2, J=0.1 * s, U=s, detuning=0.5 * s, pump=-4 * s) for s in (1, -1)]
    values = [quietly(Timeline(m, [0, 1]), cats, cutoff=6, basis="site").expect(["n0"]) for m in models]
    exact = last(Timeline(models[0], [0, 1]), cats, cutoff=26).expect(["n0"])
    assert values == [pytest.approx(exact, abs=3e-3)] * 2


@pytest.mark.parametrize(
    ("seed", "basis"), [(0, "number"), (1, "number"), (3, "number"), (3, "site"), (5, "site")]
)
def test_random_models_meet_a_tolerance(seed, basis):
    model, state, times = devices.random_model(seed)
    snapshots = fock.integrate(Timeline(model, times), state, tolerance=1e-3, basis=basis)
    for snapshot, exact in zip(snapshots, plain_qutip.exact_evolution(model, state, times), strict=True):
        values = snapshot.expect(devices.OBSERVABLES[:3])
        assert values == pytest.approx(exact.values()[:3], abs=2e-3)
        assert snapshot.diagnostics()["tolerance_met"] == 1


@BASES
@pytest.mark.parametrize("seed", [0, 3, 4])
def test_circuits_with_loss_and_squeezing(seed, basis):
    circuit, state = devices.random_circuit(seed)
    values = last(circuit, state, tolerance=1e-3, basis=basis).expect(devices.OBSERVABLES)
    assert values == pytest.approx(plain_qutip.exact_circuit(circuit, state).values(), abs=2e-3)


def test_a_lossy_pumped_trotter_circuit_approaches_true_time():
    model = csp.BoseHubbard(1, U=1, detuning=0.4, drive=0.3j, pump=0.8, loss=0.5)
    exact = plain_qutip.exact_evolution(model, csp.vacuum(1), np.array([0, 1.0]))[-1].values()
    values = last(model.trotter(1, 30, order=2), csp.vacuum(1), cutoff=16).expect(devices.OBSERVABLES)
    assert values == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("transmission", [0, 0.6, 1])
def test_loss_on_a_mixture(transmission):
    alpha = np.array([1.0, 0.5j])
    mixture = csp.CoherentMixture([[2, 0], [0, 6]], alpha[:, None])
    rho = last(csp.Circuit(1, [csp.Loss(transmission)]), mixture, cutoff=20).to_qutip()
    first, second = (qutip.coherent_dm(20, np.sqrt(transmission) * x, method="analytic") for x in alpha)
    assert (rho - (first + 3 * second) / 4).norm() < 1e-9


def test_preparation_and_parity():
    timeline = Timeline(csp.BoseHubbard(1, loss=1), [0, 1], preparation=(csp.Squeeze(0.3),))
    start, end = (s.expect(["n0", "parity(0)"]) for s in fock.integrate(timeline, csp.vacuum(1), cutoff=24))
    assert start == pytest.approx([np.sinh(0.3) ** 2, 1])
    assert end[0] == pytest.approx(np.sinh(0.3) ** 2 / np.e)


def test_jumps_are_met_even_a_rounding_error_from_an_output_time():
    square = csp.Pulse([0.1, 0.1, 0.3, 0.3], [0, 5j, 5j, 0])
    timeline = Timeline(csp.BoseHubbard(1, drive=square), [0, 0.1, 0.1 + 0.2, 50])
    values = [s.expect(["a0"])[0] for s in fock.integrate(timeline, csp.vacuum(1), cutoff=16)]
    assert values == pytest.approx([0, 0, 1, 1], abs=1e-8)


def test_max_step_finds_a_late_pulse_that_is_a_function():
    model = csp.BoseHubbard(1, drive=lambda t: np.exp(-(((t - 7) / 0.05) ** 2)) / 0.05 / np.sqrt(np.pi))
    snapshot = last(Timeline(model, [0, 10], max_step=0.05), csp.vacuum(1), cutoff=16)
    assert snapshot.expect(["a0"]) == pytest.approx([-1j], abs=1e-7)


def test_an_integrator_that_stops_unconverged_fails_the_run(monkeypatch):
    monkeypatch.setattr(flow, "_STEPS_BETWEEN_SAMPLES", 2)
    with pytest.raises(RuntimeError, match="did not converge"):
        last(Timeline(csp.BoseHubbard(1, U=5), [0, 10]), csp.coherent(2), cutoff=25)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (csp.BoseHubbard(5, loss=1), "density matrix on 20\\^5"),
        (csp.BoseHubbard(1, U=1e9), "check the units"),
    ],
)
def test_what_cannot_be_done_is_refused(model, cause):
    with pytest.raises(csp.TooLargeError, match=cause):
        last(Timeline(model, [0, 1]), csp.vacuum(model.modes), cutoff=20)
