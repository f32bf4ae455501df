"""The proven bounds of fock_total and fock_displaced, and the search for a cutoff."""

import numpy as np
import pytest
from scipy.sparse.linalg import expm_multiply

import csp
from csp._baselines import fock_displaced, fock_total
from csp._interface import search
from csp._interface.solver import OnSite
from tests import oracle

pytestmark = pytest.mark.filterwarnings("ignore::csp.AccuracyWarning")
SOLVERS = [(fock_total, {}), (fock_displaced, {}), (fock_displaced, {"frames": "each"})]


def last(solver, circuit, state, **settings):
    *_, snapshot = solver.evolve(circuit, state, **settings)
    return snapshot


def true_error(snapshot, exact):
    """The 2-norm from a ket with one axis for each mode, global phase included."""
    ket = snapshot.to_qutip()
    ours = ket.full().reshape(ket.dims[0])
    levels = max(len(ours), len(exact))
    ours, exact = (np.pad(x, (0, levels - len(x))) for x in (ours, exact))
    return np.linalg.norm(ours - exact / np.linalg.norm(exact))


def exact_ket(gates, state, levels):
    space = oracle.Fock(state.modes, levels)
    ket = space.ket(state)
    for gate in gates:
        if not isinstance(gate, OnSite):
            ket = space.evolve([gate], ket)
            continue
        for a, U, detuning, pump in zip(space.a, gate.U, gate.detuning, gate.pump, strict=True):
            n, pairs = a.T @ a, pump * a.T @ a.T / 2
            ket = expm_multiply(-1j * gate.t * (U / 2 * n @ n - detuning * n + pairs + pairs.conj().T), ket)
    return ket.reshape([levels] * state.modes)


def random_gates(rng, modes, pumped):
    if pumped:
        model = csp.BoseHubbard(modes, U=rng.uniform(-1, 1), detuning=0.4, drive=0.5j, pump=0.3 + 0.2j)
        return model.trotter(0.6, 2).gates
    kerr = [csp.Kerr(rng.choice([0.01, 0.1, 1.5]) * rng.normal(), mode) for mode in range(modes)]
    linear = oracle.linear_gates(rng, modes)
    return [csp.Squeeze(0.1, 1), *kerr, *linear, *kerr, *oracle.gaussian_layer(rng, modes, 0.05)]


@pytest.mark.parametrize("seed", range(6))
def test_bounds_hold_on_random_circuits(seed):
    rng, modes = np.random.default_rng(seed), 1 + seed % 2
    gates, state = random_gates(rng, modes, seed % 3 == 2), oracle.random_state(rng, modes, size=0.4)
    exact = exact_ket(gates, state, 110 // modes)
    for solver, settings in SOLVERS:
        for cutoff in (4, 12, 36):
            snapshot = last(solver, csp.Circuit(modes, gates), state, cutoff=cutoff, **settings)
            bound = snapshot.diagnostics()["error_bound"]
            assert true_error(snapshot, exact) <= bound
        assert bound < 0.05


@pytest.mark.parametrize("cutoff", [2, 3, 4])
def test_optics_on_many_modes_matches_the_mode_matrix(cutoff):
    rng = np.random.default_rng(cutoff)
    K = oracle.normal(rng, 7, 7)
    gate, photons = csp.DPLO(K + K.conj().T, 0, 0.3), np.array([1, 0, cutoff - 1, 0, 0, 0, 0])
    snapshot = last(fock_total, csp.Circuit(7, [gate]), csp.fock(photons), cutoff=cutoff)
    u = expm_multiply(-0.3j * gate.K, np.eye(7))
    assert snapshot.expect(["adag1*a4"]) == pytest.approx([u[1].conj() * u[4] @ photons])
    assert snapshot.diagnostics()["error_bound"] < 1e-10


@pytest.mark.parametrize(("solver", "settings"), SOLVERS)
@pytest.mark.parametrize("tolerance", [1e-2, 1e-7])
def test_a_tolerance_finds_a_cutoff_near_the_least(solver, settings, tolerance):
    circuit, state = csp.BoseHubbard(1, U=0.3, detuning=0.6, drive=1).trotter(1, 4), csp.cat(0.8)
    snapshot = last(solver, circuit, state, tolerance=tolerance, **settings)
    found = snapshot.diagnostics()
    assert found["tolerance_met"] == 1
    assert true_error(snapshot, exact_ket(circuit, state, 70)) <= found["error_bound"] <= tolerance
    lower = last(solver, circuit, state, cutoff=int(0.7 * found["cutoff"]), **settings)
    assert lower.diagnostics()["error_bound"] > tolerance


def test_a_search_that_runs_out_of_memory_warns_and_gives_its_best(monkeypatch):
    monkeypatch.setattr(search.memory, "fits", lambda size: size < 1e6)
    circuit = csp.BoseHubbard(6, U=0.5, drive=1.5).trotter(1, 4)
    with pytest.warns(csp.AccuracyWarning, match="does not fit.*auto"):
        found = last(fock_total, circuit, csp.vacuum(6), tolerance=1e-6).diagnostics()
    assert (found["tolerance_met"], found["cutoff"]) == (0, 6)


def test_a_tolerance_below_rounding_ends_with_a_warning():
    circuit = csp.BoseHubbard(1, U=0.3, drive=1).trotter(1, 50)
    with pytest.warns(csp.AccuracyWarning, match="no longer falls"):
        assert last(fock_total, circuit, csp.vacuum(1), tolerance=1e-12).diagnostics()["error_bound"] < 1e-9


@pytest.mark.parametrize("settings", [{}, {"cutoff": 4, "tolerance": 0.1}])
def test_one_of_cutoff_and_tolerance_is_needed(settings):
    with pytest.raises(ValueError, match="either a cutoff or a tolerance"):
        last(fock_total, csp.Circuit(1), csp.vacuum(1), **settings)
