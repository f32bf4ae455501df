"""Steady states, rates, spectra and correlations: against closed forms, recorded values and QuTiP."""

import pickle

import numpy as np
import pytest
import qutip

import csp
from csp import BoseHubbard, Model
from workflow.measurements import steady_accuracy
from workflow.measurements import steady_problems as problems
from workflow.measurements.plain_models import PlainModel

pytestmark = pytest.mark.filterwarnings("error")

NAMED = problems.recorded()["named"]
SLOW = ("trimer", "bistable_dimer", "hard_core_lattice", "frozen_switching")
NOISY = problems.model_of(NAMED["noisy_kerr"])
PAIR = Model(
    2,
    {"adag0*a1 + h.c.": 1.5, "adag0 + h.c.": 0.5, "n0": 0.4, "n0^2": 1, "n1": -0.3},
    {"a0": 1, "a1": 0.4},
    levels=[4, 2],
)


@pytest.mark.parametrize("name", [name for name in NAMED if name not in SLOW])
def test_named_problems(name):
    problem = NAMED[name]
    if "values" in problem:
        met, error = steady_accuracy.steady_error(problems.model_of(problem), problem["values"])
        assert met and error < 1e-4
    for _, met, error in steady_accuracy.curve_errors(problem):
        assert met and error < 1e-3


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 6, 7, 14, 17, 30, 79])
def test_random_models(seed):
    met, error = steady_accuracy.random_error(seed, problems.recorded()["random"][seed])
    assert met and error < 1e-4


def test_a_lattice_of_qubits_gives_its_best_with_a_warning():
    problem = NAMED["hard_core_lattice"]
    with pytest.warns(csp.AccuracyWarning, match="not met: .*raise max_states"):
        steady = csp.steady_state(problems.model_of(problem), ["n0", "X0"], max_states=200)
    for text, value in problem["values"].items():
        assert not steady.tolerance_met and abs(steady.expect[text] - value) < min(
            steady.errors[text], 0.01 * value
        )


@pytest.mark.parametrize(
    ("U", "detuning", "drive"),
    [(1, 0.5, 5e-5), (30, 15, 1e-9), (0.2, 2, 3), (0.003, -1, 35), (0.05, 3.025, 5.2)],
    ids=["1e-8 photons", "1e-18 photons", "near a bistability", "300 photons", "a gap of 1e-10"],
)
def test_kerr_resonators_follow_drummond_and_walls(U, detuning, drive):
    model = BoseHubbard(1, U=U, detuning=detuning, drive=drive, loss=1)
    met, error = steady_accuracy.steady_error(model, problems.drummond_walls(U, detuning, drive))
    assert met and error < 1e-4


def test_a_gap_below_rounding_warns():
    problem = NAMED["frozen_switching"]
    assert problems.drummond_walls(0.04, 3.02, 7.3) == pytest.approx(problem["values"], rel=1e-6)
    with pytest.warns(csp.AccuracyWarning, match="switches between its branches too slowly"):
        steady = csp.steady_state(problems.model_of(problem), "n0")
    assert not steady.tolerance_met and steady.errors["n0"] == np.inf


def test_both_branches_of_a_bistable_pair():
    problem = NAMED["bistable_dimer"]
    met, error = steady_accuracy.steady_error(problems.model_of(problem), problem["values"], 0.1)
    assert met and error < 0.01


def test_a_false_plateau_is_not_believed():
    """In small bases these two modes stay on the dim branch, and one pass agrees with the next."""
    kerr = 0.15, 3.075, problems.bistable_drive(0.15, 3, 0.5)
    with pytest.warns(csp.AccuracyWarning):
        steady = csp.steady_state(problems.shared_kerr(2, *kerr), "n0", rtol=0.1, max_states=50)
    assert 0.5 < abs(steady.expect["n0"] - problems.drummond_walls(*kerr)["n0"] / 2) < steady.errors["n0"]


@pytest.mark.parametrize("settings", [{}, {"solver": "fock", "cutoff": 10}])
def test_a_branch_beyond_the_basis_warns(settings):
    model = BoseHubbard(1, U=0.01, detuning=30, drive=30, loss=1)
    with pytest.warns(csp.AccuracyWarning, match="classical"):
        assert csp.steady_state(model, "n0", **settings).expect["n0"] == pytest.approx(1, rel=1e-2)


def test_g2_has_a_limit_at_the_weakest_drive():
    models = [BoseHubbard(2, J=3, U=0.0856, detuning=-0.2322, drive=[F, 0], loss=1) for F in (1e-6, 1e-9)]
    # The amplitudes of one and of two photons, to lowest order in the drive.
    plain = PlainModel(models[0], 3)
    G = (plain.H - 0.5j * sum(L.dag() * L for L in plain.jumps)).full()
    one, two = [1, 3], [2, 4, 6]
    first = np.linalg.solve(G[np.ix_(one, one)], -G[one, 0])
    second = np.linalg.solve(G[np.ix_(two, two)], -G[np.ix_(two, one)] @ first)
    exact = 2 * abs(second[2]) ** 2 / abs(first[1]) ** 4
    for model in models:
        assert csp.steady_state(model, "g2(0)").expect["g2(0)"] == pytest.approx(exact, rel=1e-4)
    assert csp.correlation(models[0], [0, 1], "g2(0)").values[0] == pytest.approx(exact, rel=1e-4)


def test_a_term_that_a_qubit_cannot_feel_leaves_it_empty():
    model = Model(2, {"adag0^2 + h.c.": 1, "adag1 + h.c.": 1, "n0*n1": 1}, {"a0": 1, "a1": 1}, levels=2)
    assert csp.steady_state(model, "n0").expect == {"n0": 0}
    assert csp.correlation(model, [0, 1], "g1(1)").tolerance_met


def test_a_symmetry_is_kept_exactly_and_an_empty_mode_stays_empty():
    cats = csp.steady_state(problems.model_of(NAMED["two_cats"]), ["X0", "a1"])
    assert cats.tolerance_met and cats.expect == {"X0": 0, "a1": 0}
    model = BoseHubbard(2, J=0, U=1, drive=[1, 0], loss=1)
    steady = csp.steady_state(model, ["n1", "g2(1)"])
    assert steady.tolerance_met and steady.expect["n1"] == 0 and np.isnan(steady.expect["g2(1)"])
    assert not csp.spectrum(model, [0, 1], "a1").values.any()
    assert np.isnan(csp.correlation(model, [0, 1], "g2(1)").values).all()


@pytest.mark.parametrize("solver", ["auto", "fock"])
def test_a_displaced_thermal_state(solver):
    model, w, t = (
        BoseHubbard(1, detuning=0.7, drive=0.4, loss=2, thermal=0.1),
        np.linspace(-3, 3, 7),
        np.r_[-1, 0, 2],
    )
    alpha = 0.4 / (0.7 + 1j)
    photons, noise = abs(alpha) ** 2 + 0.1, 0.1 * np.exp(-0.7j * t - abs(t))
    steady = csp.steady_state(model, ["a0", "n0", "var(X0)", "parity(0)"], solver=solver)
    exact = [alpha, photons, 0.6, np.exp(-2 * abs(alpha) ** 2 / 1.2) / 1.2]
    assert list(steady.expect.values()) == pytest.approx(exact, rel=1e-4)
    spectrum = csp.spectrum(model, w, solver=solver)
    assert spectrum.values == pytest.approx(0.2 / (1 + (w + 0.7) ** 2), abs=2e-4)
    assert spectrum.coherent == pytest.approx(abs(alpha) ** 2, rel=1e-3)
    first = csp.correlation(model, t, "g1(0)", solver=solver)
    assert first.values == pytest.approx((abs(alpha) ** 2 + noise) / photons, abs=1e-3)
    rates = csp.decay_rates(model, solver=solver)
    assert [*rates.values, *rates.frequencies] == pytest.approx([1, 0.7], rel=1e-3)


def test_a_bright_mode_is_displaced_and_its_state_goes_round():
    model = BoseHubbard(1, drive=500, loss=1, thermal=0.2)
    steady = csp.steady_state(model, ["n0", "var(X0)"])
    assert steady.expect == pytest.approx({"n0": 1e6 + 0.2, "var(X0)": 0.7}) and len(steady.state) < 40
    assert csp.expect(steady.state, "a0") == pytest.approx(-1000j)
    state = csp.steady_state(PAIR).state
    assert csp.fidelity(state, csp.steady_state(PAIR, solver="fock").state) == pytest.approx(1)


def test_two_modes_against_the_dense_liouvillian():
    plain, t, w = PlainModel(PAIR, 4), np.linspace(0, 6, 13), np.linspace(-6, 6, 25)
    a, b = plain.a
    rho, values = (
        qutip.steadystate(plain.H, plain.jumps),
        qutip.liouvillian(plain.H, plain.jumps).eigenenergies(),
    )
    slowest = sorted(values[(values.imag > -1e-9) & (values.real < -1e-9)], key=lambda x: -x.real)[:5]
    rates = csp.decay_rates(PAIR, 5)
    assert -rates.values + 1j * rates.frequencies == pytest.approx(slowest, abs=2e-4)
    field = a + 2 * b - qutip.expect(a + 2 * b, rho)
    exact = qutip.spectrum(plain.H, w, plain.jumps, field.dag(), field)
    assert csp.spectrum(PAIR, w, "a0 + 2*a1").values == pytest.approx(exact, abs=1e-3 * exact.max())
    both = csp.correlation(PAIR, np.r_[t, -t], "g2(0, 1)").values.reshape(2, -1)
    for found, (x, y) in zip(both, [(a, b), (b, a)], strict=True):
        pairs = qutip.correlation_3op_1t(plain.H, rho, t, plain.jumps, x.dag(), y.dag() * y, x).real
        assert found == pytest.approx(
            pairs / np.prod(qutip.expect([a.dag() * a, b.dag() * b], rho)), abs=2e-3
        )


@pytest.mark.parametrize(("drive", "gap"), [(1.7, 0.4520384), (1.8, 0.3226875)])
def test_the_slowest_mode_may_lie_where_the_steady_state_does_not(drive, gap):
    """Just below a bistability. The gaps are of QuTiP's Liouvillian, at 55 and 70 levels."""
    rates = csp.decay_rates(BoseHubbard(1, U=0.2, loss=1, detuning=3, drive=drive))
    assert rates.values == pytest.approx([gap], rel=1e-3)


def test_the_bit_flips_of_a_cat_with_a_buffer():
    """The rate is by shift and invert on QuTiP's Liouvillian, at 20 x 6 levels."""
    model = Model(2, {"a0^2*adag1 + h.c.": 1, "adag1 + h.c.": -2}, {"a1": 8, "a0": 0.01})
    assert csp.decay_rates(model).values == pytest.approx([1.95167e-5], rel=1e-3)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (BoseHubbard(1, U=1, drive=1), "no loss"),
        (BoseHubbard(1, U=1, drive=1, dephasing=1), "no loss"),
        (BoseHubbard(1, drive=np.cos, loss=1), "depends on time"),
        (BoseHubbard(1, pump=2, loss=1), "unstable.*grow at the rate 1.5"),
        (BoseHubbard(1, pump=0.5, loss=1), "unstable.*not damped"),
        (Model(1, {"n0^2": 1}, {"a0": 1, "adag0": 2}), "unstable.*gain"),
        (Model(1, {}, {"a0": 1, "adag0^2": 0.001}), "unstable.*large amplitudes"),
        (BoseHubbard(2, J=1, pump=2, two_photon_loss=1), r"the parity of n0 \+ n1 is conserved.*evolve"),
        (Model(1, {"adag0^3 + h.c.": 1}, {"a0^3": 1}), "n0 modulo 3 is conserved"),
        (Model(2, {"adag0*adag1 + h.c.": 1}, {"a0*a1": 1}), "number n1 - n0 is conserved"),
        (Model(2, {"n0*a1 + h.c.": 1}, {"a1": 1}), "number n0 is conserved"),
        (Model(2, {"adag0 + h.c.": 1}, {"a0 + a1": 1}), "nothing damps the mode"),
        (Model(2, {"adag0 + adag1 + h.c.": 1}, {"a0 + a1": 1}, levels=2), "not unique.*evolve"),
        (Model(2, {"X0 + X1": 1, "(n0 + n1)^2": 0.3}, {"a0 + a1": 1}), "not unique.*evolve"),
    ],
)
def test_refusals(model, reason):
    with pytest.raises(ValueError, match=reason):
        csp.steady_state(model, "n0")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: csp.steady_state("model"), "model must be a Model"),
        (lambda: csp.steady_state(NOISY, "n3"), "mode 3"),
        (lambda: csp.steady_state(NOISY, rtol=2), "rtol"),
        (
            lambda: csp.steady_state(NOISY, solver="variational"),
            "cannot simulate a steady state; use one of auto",
        ),
        (lambda: csp.steady_state(NOISY, solver="fock", basis="site"), "no setting 'basis'"),
        (lambda: csp.steady_state(NOISY, max_states=0), "max_states"),
        (lambda: csp.steady_state(BoseHubbard(8, U=1, drive=1, loss=1), solver="fock"), "beyond it"),
        (lambda: csp.evolve(NOISY, csp.vacuum(1), [0, 1], solver="orbitals"), "only steady states"),
        (lambda: csp.decay_rates(BoseHubbard(60, J=1, U=5, drive=1, loss=1)), "60 modes need at least"),
        (lambda: csp.decay_rates(NOISY, 0), "count"),
        (lambda: csp.decay_rates(Model(1, {"X0": 1}, {"a0": 1}, levels=2), 3), "only 2 decay rates"),
        (lambda: csp.spectrum(NOISY, []), "frequencies"),
        (lambda: csp.spectrum(NOISY, [0], "b0"), "the operator 'b0'"),
        (lambda: csp.correlation(NOISY, [np.nan], "g1(0)"), "delays"),
        (lambda: csp.correlation(NOISY, [0], "g3(0)"), r"got 'g3\(0\)'"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_results_print_tabulate_plot_and_pickle(capsys):
    from matplotlib.figure import Figure

    steady = csp.steady_state(NOISY, ["n0", "a0"], progress=True)
    assert "steady_state, pass 2" in capsys.readouterr().err
    assert "rtol 0.0001: met\n  n0 = 1.26909 +- " in repr(pickle.loads(pickle.dumps(steady)))
    assert steady.to_pandas().loc["a0", "value"] == steady.expect["a0"]
    rates = csp.decay_rates(NOISY, 2)
    assert "at frequency 2.211" in repr(rates) and list(rates.to_pandas()["rate"]) == list(rates.values)
    for curve in (csp.spectrum(NOISY, [1, -1, 0]), csp.correlation(NOISY, [1, -1, 0], "g2(0)")):
        assert "from -1 to 1" in repr(curve) and list(curve.to_pandas().iloc[:, 0]) == list(curve.values)
        assert list(curve.plot(Figure().subplots()).lines[0].get_ydata()) == list(curve.values[[1, 2, 0]])
