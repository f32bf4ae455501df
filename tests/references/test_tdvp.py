import importlib
import warnings

import numpy as np
import pytest
from scipy.linalg import expm

import csp
from references import tdvp
from references.mps import sweeps
from tests import oracle

pytestmark = pytest.mark.filterwarnings("error::csp.AccuracyWarning")


def last(circuit, state, **settings):
    *_, snapshot = tdvp.evolve(circuit, state, **settings)
    return snapshot


STRONG_DRIVE = csp.BoseHubbard(3, J=0.1, drive=6, topology="chain").trotter(1, 1)


def test_a_strong_drive_on_a_product_state():
    assert last(STRONG_DRIVE, csp.vacuum(3), n_max=80, chi=2).expect(["n0"]) == pytest.approx([35.85034])
    moved = last(STRONG_DRIVE, csp.vacuum(3), n_max=2, chi=2, frame="displaced")
    assert moved.expect(["n0"]) == pytest.approx([35.85034])


@pytest.mark.filterwarnings("ignore:unused options")  # TeNPy's, about the engine that failed
def test_an_unconverged_lanczos_step_is_halved_or_fails(monkeypatch):
    circuit = csp.BoseHubbard(3, J=0.1, drive=0.5, topology="chain").trotter(1, 1)
    monkeypatch.setattr(sweeps, "_KRYLOV_LIMIT", 7)
    found = last(circuit, csp.vacuum(3), n_max=8, chi=2).expect(["n0"])
    assert found == pytest.approx([35.85034 / 144], abs=1e-6)
    monkeypatch.setattr(sweeps, "_MOST_HALVINGS", 0)
    with pytest.raises(RuntimeError, match="Lanczos"):
        last(circuit, csp.vacuum(3), n_max=8, chi=2)


@pytest.mark.parametrize("steps", [1, 20])
def test_a_state_that_reflects_off_the_cutoff_warns(steps):
    with pytest.warns(csp.AccuracyWarning, match="weight at the cutoff"):
        snapshot = last(csp.BoseHubbard(1, drive=1).trotter(10, steps), csp.vacuum(1), n_max=30)
    assert snapshot.diagnostics()["cutoff_weight"] > 0.05


def test_frozen_hopping_warns_though_nothing_is_discarded():
    circuit = csp.Circuit(4, [csp.BeamSplitter(0.7, modes=(0, 3))])
    with pytest.warns(csp.AccuracyWarning, match="second moments drift"):
        snapshot = last(circuit, csp.fock([1, 0, 0, 0]), n_max=1, start="plain")
    assert snapshot.diagnostics()["discarded_weight"] < 1e-12


def test_number_states_at_the_cutoff_do_not_warn():
    interference = last(csp.Circuit(2, [csp.BeamSplitter(np.pi / 4)]), csp.fock([1, 1]), n_max=2)
    assert interference.expect(["n0*n1", "g2(0)", "var(n0)", "parity(0)"]) == pytest.approx(
        [0, 1, 1, 1], abs=1e-7
    )
    many = last(csp.Circuit(12, [csp.Kerr(1.0)]), csp.fock([1] * 12), n_max=1)
    assert many.expect(["n11"]) == pytest.approx([1])


def test_the_displaced_frame_follows_a_bright_state():
    circuit, state, exact = oracle.benchmark("bright_three_mode")
    snapshots = list(tdvp.evolve(circuit, state, n_max=13, chi=8, accuracy=1e-7, frame="displaced"))
    assert abs(np.array([each.expect(oracle.OBSERVABLES) for each in snapshots]) - exact).max() < 2e-3


@pytest.mark.parametrize("frame", ["fixed", "displaced"])
def test_a_pump_and_a_squeezer_match_dense_matrices(frame):
    a = np.diag(np.sqrt(np.arange(1, 60)), 1)
    n, pump = a.T @ a, 0.4 + 0.3j
    H = 0.4 * n @ n - 0.3 * n + (pump * a.T @ a.T + np.conj(pump) * a @ a) / 2
    start = expm((0.5 + 0.2j) * a.T - (0.5 - 0.2j) * a)[:, 0]
    exact = expm(-0.6j * H) @ expm(0.1 * (a @ a - a.T @ a.T)) @ start
    model = csp.BoseHubbard(1, U=0.8, detuning=0.3, pump=pump)
    circuit = csp.Circuit(1, [csp.Squeeze(0.2), *model.trotter(0.6, 1)])
    first, *_, final = tdvp.evolve(circuit, csp.coherent(0.5 + 0.2j), n_max=24, frame=frame)
    ket = final.to_qutip().full().ravel()[:25]
    assert abs(np.vdot(ket, exact[:25])) == pytest.approx(1, abs=1e-7)
    assert final.distance(first.state) == pytest.approx(np.sqrt(2 - 2 * abs(start.conj() @ exact)), abs=1e-5)
    assert final.expect(["parity(0)"]) == pytest.approx([abs(exact) ** 2 @ (-1) ** np.arange(60)], abs=1e-5)


def test_loss_is_refused_by_name():
    with pytest.raises(ValueError, match="tdvp cannot simulate loss"):
        last(csp.Circuit(1, [csp.Loss(0.5)]), csp.vacuum(1), n_max=2)


def judged(seed):
    """The error of a small driven problem at low settings, and whether it warned."""
    rng, space = np.random.default_rng(seed), oracle.Fock(3, 12)
    model = csp.BoseHubbard(3, J=rng.uniform(0, 1), U=rng.uniform(0, 3), drive=rng.uniform(0.1, 1.1, 3))
    circuit, words = model.trotter(1, int(rng.integers(2, 5))), ["n0", "X1", "X0*X2"]
    ket = space.evolve(circuit.gates, space.ket(csp.vacuum(3)))
    n_max, chi, frame = int(rng.integers(2, 9)), int(rng.integers(1, 9)), rng.choice(["fixed", "displaced"])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", csp.AccuracyWarning)
        found = last(circuit, csp.vacuum(3), n_max=n_max, chi=chi, accuracy=1e-6, frame=frame).expect(words)
    return abs(found - [space.expect(ket, word) for word in words]).max(), bool(caught)


def test_low_settings_are_right_or_warn():
    errors, warned = np.transpose([judged(seed) for seed in range(6)])
    assert errors[warned == 0].max() < 1e-2 < errors[warned == 1].max()


def test_true_time_with_a_pulse_matches_its_closed_form():
    """With no interaction, a triangular pulse of area 0.5 displaces a lone mode by -0.5i."""
    model = csp.BoseHubbard(1, drive=csp.Pulse([0.4, 0.5, 0.6], [0, 5, 0]))
    run = csp.evolve(model, csp.vacuum(1), [0, 1], ["a0"], solver="tdvp", n_max=3, frame="displaced")
    assert run.expect["a0"] == pytest.approx([0, -0.5j], abs=1e-6)


def test_a_square_wave():
    """a = -i int drive(s) exp(i detuning (t - s)) ds, for a linear mode."""
    model = csp.BoseHubbard(1, drive=lambda t: 2 * (t % 1 < 0.49), detuning=0.3)
    settings = {"solver": "tdvp", "n_max": 4, "frame": "displaced", "max_step": 0.25}
    run = csp.evolve(model, csp.vacuum(1), np.linspace(0, 6, 4), "n0", **settings)
    pulses = 2 / 0.3 * np.exp(-0.3j * np.arange(6)) * (np.exp(-0.3j * 0.49) - 1)
    assert run.expect["n0"][1:] == pytest.approx(abs(np.cumsum(pulses)[1::2]) ** 2, rel=1e-8)


def test_a_tenpy_whose_lanczos_step_has_another_name_is_refused(monkeypatch):
    owner = next(kind for kind in sweeps.TwoSiteTDVPEngine.__mro__ if "_krylov_evolve" in vars(kind))
    monkeypatch.delattr(owner, "_krylov_evolve")
    spec = importlib.util.find_spec(sweeps.__name__)
    with pytest.raises(ImportError, match="Lanczos"):
        spec.loader.exec_module(importlib.util.module_from_spec(spec))
