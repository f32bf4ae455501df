"""A baseline is right or warns, and a converged one never warns."""

import warnings

import numpy as np
import pytest

import csp
from csp._baselines import fock_active, fock_displaced, fock_total
from csp._interface.solver import Timeline
from references import fock, tdvp
from tests import oracle

WORDS = ["X0", "P0", "n0"]
FOCK = [fock, fock_total, fock_displaced]


def run(solver, task, state, words, **settings):
    """The final values, and the accuracy warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        *_, last = (solver.integrate if isinstance(task, Timeline) else solver.evolve)(
            task, state, **settings
        )
        values = last.expect(words)
    return values, [str(each.message) for each in caught if each.category is csp.AccuracyWarning]


@pytest.mark.parametrize("solver", [fock, fock_total])
@pytest.mark.parametrize("steps", [20, 1, None], ids=["20 steps", "one gate", "true time"])
def test_a_state_that_reflects_off_the_cutoff_warns(solver, steps):
    model = csp.BoseHubbard(1, drive=1)
    task = model.trotter(10, steps) if steps else Timeline(model, [0, 10])
    _, (message,) = run(solver, task, csp.vacuum(1), ["n0"], cutoff=30)
    assert "cutoff 30" in message
    assert run(solver, task, csp.vacuum(1), ["n0"], cutoff=180) == (pytest.approx([100]), [])


def test_the_weight_at_the_cutoff_is_the_worst_inside_a_gate():
    with pytest.warns(csp.AccuracyWarning):
        *_, last = fock_total.evolve(csp.Circuit(1, [csp.Displace(10)]), csp.vacuum(1), cutoff=30)
    assert abs(last.state[-2:]).max() < 1e-4
    assert last.diagnostics()["cutoff_weight"] > 0.1


def test_a_strong_drive_warns_or_finds_its_cutoff():
    circuit = csp.BoseHubbard(1, U=0.01, drive=3).trotter(2, 20)
    assert run(fock_total, circuit, csp.vacuum(1), ["n0"], cutoff=10)[1]
    for solver in (fock_total, fock_displaced):
        found = run(solver, circuit, csp.vacuum(1), ["n0"], tolerance=1e-3)
        assert found == (pytest.approx([35.8], abs=0.05), [])


@pytest.mark.parametrize("solver", [fock_total, fock_displaced])
@pytest.mark.parametrize("sites", [4, 7])
def test_number_states_sit_at_the_cutoff_without_a_warning(solver, sites):
    state, model = csp.fock([1] * sites), csp.BoseHubbard(sites, U=1, topology="chain")
    words = [" + ".join(f"n{j}" for j in range(sites)), "n0*n1"]
    for task in (model.trotter(1, 10), Timeline(model, [0, 0.2])):
        (photons, pair), messages = run(solver, task, state, words, cutoff=sites)
        assert photons == pytest.approx(sites) and abs(pair - 1) > 0.01 and not messages


def test_number_states_evolve_as_in_the_oracle():
    circuit, space = csp.BoseHubbard(4, U=1, topology="chain").trotter(1, 10), oracle.Fock(4, 5)
    exact = space.evolve(circuit, (space.n == 1).all(axis=0) + 0j)
    values, _ = run(fock_total, circuit, csp.fock([1] * 4), ["n0", "n0*n1"], cutoff=4)
    assert values == pytest.approx([space.expect(exact, word) for word in ("n0", "n0*n1")], abs=1e-11)


@pytest.mark.parametrize(
    ("alpha", "word", "value"),
    [
        (1000, "P0^6", 1.875),
        (100, "P0^8", 6.5625),
        (1e5, "var(X0)", 0.5),
        (1e5, "var(n0)", 1e10),
        (1e5, "parity(0)", 0),
    ],
)
def test_brightness_costs_no_digits(alpha, word, value):
    found = run(fock_displaced, csp.Circuit(1), csp.coherent(alpha), [word], cutoff=2)
    assert found == (pytest.approx([value], rel=1e-12), [])


def test_terms_that_cancel_warn():
    _, (message,) = run(fock_total, csp.Circuit(1), csp.coherent(20), ["P0^8"], cutoff=700)
    assert "cancel" in message


def test_g2_of_the_vacuum_is_undefined():
    values, _ = run(fock_total, csp.Circuit(2), csp.fock([0, 2]), ["g2(0)", "g2(0,1)", "g2(1)"], cutoff=2)
    assert values == pytest.approx([np.nan, np.nan, 0.5], nan_ok=True)


def driven_problem(seed):
    """The circuit, the initial state, and the true values of WORDS."""
    rng, modes = np.random.default_rng(seed), 1 + seed % 2
    drive = rng.uniform(0.2, 1.2, modes) * np.exp(2j * np.pi * rng.random(modes))
    model = csp.BoseHubbard(modes, U=rng.uniform(-0.6, 0.6), detuning=rng.normal(), drive=drive)
    circuit = model.trotter(rng.uniform(0.3, 3 / modes), int(rng.integers(1, 5)))
    state, space = oracle.random_state(rng, modes, 1, 0.5), oracle.Fock(modes, 70 // modes)
    ket = space.evolve(circuit, space.ket(state))
    return circuit, state, np.array([space.expect(ket, word) for word in WORDS])


def every_baseline(cutoff, modes):
    yield from ((solver, {"cutoff": cutoff}) for solver in (*FOCK, fock_active))
    if cutoff < 5 or modes == 1:  # more levels on a bond are slow
        yield from ((tdvp, {"n_max": cutoff, "chi": 4, "frame": frame}) for frame in ("fixed", "displaced"))


@pytest.mark.parametrize("seed", range(3))
def test_each_baseline_is_right_or_warns(seed):
    circuit, state, exact = driven_problem(seed)
    warned = []
    for cutoff in (3, 7, 12):
        for solver, settings in every_baseline(cutoff, state.modes):
            values, messages = run(solver, circuit, state, WORDS, **settings)
            assert messages or abs(values - exact).max() < 1e-2, (solver.__name__, settings)
            warned.append(bool(messages))
    assert any(warned)
    for solver in FOCK:
        assert run(solver, circuit, state, WORDS, cutoff=60 // state.modes) == (
            pytest.approx(exact, abs=1e-4),
            [],
        )
