"""mean(n) and mean(g2), against the same solver's values for each mode."""

import numpy as np
import pytest

import csp

AVERAGES = ["mean(n)", "mean(g2)"]
EACH = ["n0", "n1", "adag0^2*a0^2", "adag1^2*a1^2"]


def averaged(values):
    photons = (values[0] + values[1]) / 2
    return [photons, (values[2] + values[3]) / 2 / photons**2]


@pytest.mark.parametrize("gate", [csp.Rotate(1, 0), csp.Loss(0.7, 0), csp.TwoModeSqueeze(0.4, 1)])
def test_on_sums_and_mixtures(gate):
    state = csp.propagate(csp.Circuit(2, [gate]), csp.cat([1, 0.5j], -1)).state
    assert csp.expect(state, AVERAGES) == pytest.approx(averaged(csp.expect(state, EACH)))


@pytest.mark.parametrize("solver", ["variational", "fock", "fock_displaced", "gaussian", "mean_field"])
@pytest.mark.filterwarnings("ignore:tolerance .* not met by gaussian")
def test_by_each_kind_of_solver(solver):
    model = csp.BoseHubbard(2, U=0.2, pump=[0.1, 0])
    run = csp.evolve(model, csp.coherent([0.8, 0.3j]), [0, 0.2], AVERAGES + EACH, solver=solver)
    expected = averaged([run.expect[text] for text in EACH])
    assert np.allclose([run.expect[text] for text in AVERAGES], expected)
    assert solver == "mean_field" or all(0 < run.errors[text][-1] < 0.5 for text in AVERAGES)


def test_ten_thousand_modes():
    half_lit = csp.coherent(np.arange(10_000) % 2 * 2j)
    assert csp.expect(half_lit, ["mean(n)", " Mean( G2 )"]) == pytest.approx([2, 2])
    assert np.isnan(csp.expect(csp.vacuum(3), "mean(g2)"))


@pytest.mark.parametrize("text, words", [("mean(X)", "as a sum"), ("2*mean(n)", "stand alone")])
def test_other_forms_are_refused(text, words):
    with pytest.raises(ValueError, match=words):
        csp.expect(csp.vacuum(1), text)
