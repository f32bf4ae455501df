"""Loss, pulses and true time in fock_total and fock_displaced, against plain QuTiP and exact data."""

import json
from pathlib import Path

import numpy as np
import pytest
import qutip

import csp
from csp._baselines import fock_displaced, fock_total
from csp._interface.solver import CoherentMixture, Timeline, gates

both = pytest.mark.parametrize("solver", [fock_total, fock_displaced])
LOSSY = json.loads((Path(__file__).parents[3] / "references" / "recorded" / "lossy.json").read_text())
EXACT = {"atol": 1e-11, "rtol": 1e-9, "nsteps": 10**6, "normalize_output": False}


def padded(state, levels):
    array = state.full().reshape([n for side in state.dims[: 1 + state.isoper] for n in side])
    return np.pad(array, (0, levels - len(array))).reshape(levels ** len(state.dims[0]), -1)


def distance(snapshot, exact):
    ours = snapshot.to_qutip()
    levels = max(ours.dims[0][0], exact.dims[0][0])
    gap = padded(ours, levels) - padded(exact, levels)
    return abs(np.linalg.eigvalsh(gap)).sum() / 2 if exact.isoper else np.linalg.norm(gap)


@pytest.mark.parametrize(
    ("solver", "name"),
    [(fock_total, "strong_kerr"), (fock_displaced, "bright_dimer"), (fock_displaced, "wide")],
)
def test_exact_lossy_values_at_a_tolerance(solver, name):
    data = LOSSY[name]
    timeline = Timeline(csp.BoseHubbard(**data["model"]), [0, data["time"]])
    *_, snapshot = solver.integrate(timeline, csp.coherent(data["initial"]["coherent"]), tolerance=1e-2)
    words, exact = list(data["final"]), list(data["final"].values())
    off = abs(snapshot.expect(words) - exact)
    assert (off < 1e-3).all() and (off <= snapshot.errors(words)).all()
    assert snapshot.diagnostics()["error_estimate"] <= 1e-2 and "error_bound" not in snapshot.diagnostics()


@both
@pytest.mark.parametrize("loss", [0, 0.7])
def test_pulses_pump_and_preparation_in_true_time(solver, loss):
    drive = csp.Pulse([0.3, 0.3, 0.31, 0.31], [0, 60j, 60j, 0])  # an integrator could step over it
    model = csp.BoseHubbard(1, U=0.5, detuning=np.cos, drive=drive, pump=0.4j, loss=loss)
    timeline = Timeline(model, [0.1, 0.5, 1], preparation=(csp.Squeeze(0.2),))
    *_, snapshot = solver.integrate(timeline, csp.coherent(0.5), tolerance=1e-4)
    a, n = qutip.destroy(36), qutip.num(36)
    exact = qutip.squeeze(36, 0.2) @ qutip.coherent(36, 0.5)
    for start, end, eta in [(0.1, 0.3, 0), (0.3, 0.31, 60j), (0.31, 1, 0)]:
        half = 0.125 * n * n + eta * a.dag() + 0.2j * a.dag() ** 2
        H, jumps = [half + half.dag(), [-n, lambda t: np.cos(t)]], [np.sqrt(loss) * a] * bool(loss)
        exact = qutip.mesolve(H, exact, [start, end], jumps, options=EXACT).states[-1]
    assert distance(snapshot, exact) <= snapshot.diagnostics()["error_estimate"] <= 1e-4
    parity = qutip.qdiags((-1.0) ** np.arange(36), 0)
    wanted = [qutip.expect(parity, exact), qutip.variance(n, exact)]
    assert snapshot.expect(["parity(0)", "var(n0)"]) == pytest.approx(wanted, abs=1e-4)


@both
def test_max_step_finds_a_narrow_function(solver):
    model = csp.BoseHubbard(1, drive=lambda t: np.exp(-(((t - 7) / 0.05) ** 2)) / 0.05 / np.sqrt(np.pi))
    *_, snapshot = solver.integrate(Timeline(model, [0, 10], max_step=0.1), csp.vacuum(1), cutoff=16)
    assert snapshot.expect(["a0"]) == pytest.approx([-1j], abs=1e-6)


@both
@pytest.mark.parametrize("cutoff", [5, 24])
@pytest.mark.filterwarnings("ignore::csp.AccuracyWarning")
def test_a_mixture_through_loss_squeezing_and_kerr(solver, cutoff):
    matrix, amplitudes = np.array([[2, 0.5j], [-0.5j, 1]]), [0.9, -0.4j]
    circuit = csp.Circuit(
        1, [csp.Squeeze(0.2), csp.Kerr(0.3), gates.Loss(0.6), csp.Displace(0.4), csp.Kerr(0.2)]
    )
    *_, snapshot = solver.evolve(circuit, CoherentMixture(matrix, np.c_[amplitudes]), cutoff=cutoff)
    a, n, kets = qutip.destroy(40), qutip.num(40), [qutip.coherent(40, alpha) for alpha in amplitudes]
    rho = sum(x * kets[k] @ kets[j].dag() for (k, j), x in np.ndenumerate(matrix)).unit()
    first, second = (
        (0.3j * n * n).expm() @ qutip.squeeze(40, 0.2),
        (0.2j * n * n).expm() @ qutip.displace(40, 0.4),
    )
    rho = qutip.mesolve(0 * n, first @ rho @ first.dag(), [0, -np.log(0.6)], [a], options=EXACT).states[-1]
    bound = snapshot.diagnostics()["error_bound"]
    assert distance(snapshot, second @ rho @ second.dag()) <= bound < (0.7 if cutoff == 5 else 1e-3)


@both
@pytest.mark.parametrize("loss", [0.8, [1.5, 0.2]])
@pytest.mark.parametrize("true_time", [False, True])
def test_a_lossy_linear_dimer_from_a_number_state(solver, loss, true_time):
    model = csp.BoseHubbard(2, J=0.9, detuning=[0.3, -0.5], drive=[0.2j, 0.1], loss=loss)
    task, run = (
        (Timeline(model, [0, 1]), solver.integrate) if true_time else (model.trotter(1, 2), solver.evolve)
    )
    *_, snapshot = run(task, csp.fock([2, 0]), cutoff=9)
    a, b = (qutip.expand_operator(qutip.destroy(8), [8, 8], j) for j in range(2))
    half = -0.9 * a.dag() * b - 0.15 * a.dag() * a + 0.25 * b.dag() * b + 0.2j * a.dag() + 0.1 * b.dag()
    jumps = [np.sqrt(rate) * x for rate, x in zip(model.loss, (a, b), strict=True)]
    rho = qutip.mesolve(half + half.dag(), qutip.basis([8, 8], [2, 0]), [0, 1], jumps, options=EXACT).states[
        -1
    ]
    wanted = qutip.expect([a, a.dag() * b, a.dag() * a * b.dag() * b, (1j * np.pi * b.dag() * b).expm()], rho)
    assert snapshot.expect(["a0", "adag0*a1", "n0*n1", "parity(1)"]) == pytest.approx(wanted, abs=1e-6)


@both
def test_photon_blockade_in_very_dim_light(solver):
    """For a weak drive, g2 = |z/(z + U/2)|^2 with z = U/2 - detuning - i loss/2."""
    model = csp.BoseHubbard(1, U=4, detuning=2, drive=1e-4, loss=1)
    *_, snapshot = solver.integrate(Timeline(model, [0, 40]), csp.vacuum(1), cutoff=4)
    assert snapshot.expect(["g2(0)"]) == pytest.approx([1 / 17], rel=1e-3)


def test_a_frame_on_each_branch_in_true_time():
    timeline, words = Timeline(csp.BoseHubbard(1, U=0.05, drive=0.5), [0, 1]), ["X0", "n0", "parity(0)"]
    *_, exact = fock_total.integrate(timeline, csp.cat(1.2), cutoff=30)
    *_, framed = fock_displaced.integrate(timeline, csp.cat(1.2), cutoff=12, frames="each")
    assert framed.expect(words) == pytest.approx(exact.expect(words), abs=1e-6)


def test_what_cannot_be_done_is_refused():
    timeline = Timeline(csp.BoseHubbard(30, loss=1), [0, 1])
    with pytest.raises(csp.TooLargeError, match="a density matrix on"):
        next(fock_displaced.integrate(timeline, csp.vacuum(30), cutoff=5))
    with pytest.raises(ValueError, match="cannot simulate loss"):
        next(fock_displaced.integrate(timeline, csp.vacuum(30), cutoff=2, frames="each"))


@both
def test_total_loss_leaves_the_vacuum(solver):
    *_, snapshot = solver.evolve(csp.Circuit(2, [gates.Loss(0)]), csp.fock([2, 1]), cutoff=3)
    assert snapshot.expect(["n0", "n1"]) == pytest.approx([0, 1])
