import numpy as np
import pytest

from csp._interface.accuracy import Accuracy, counts_photons


def test_errors_are_judged_by_the_largest_value_but_g2_by_each():
    values, errors = [np.nan, 1e-3, 2.0], [np.nan, 1e-4, 1e-4]
    assert Accuracy(1e-3).excess("n0", 1, values, errors) == pytest.approx(0.05)
    assert Accuracy(1e-3).excess("g2(0)", 1, values, errors) == pytest.approx(100)
    assert Accuracy(1e-3, 1e-4).excess("g2(0)", 1, values, errors) == pytest.approx(100 / 101)


def test_a_missing_estimate_never_meets_the_accuracy():
    assert Accuracy().excess("n0", 1, [1.0, 1.0], [0.0, np.nan]) == np.inf
    assert Accuracy().excess("n0", 1, 0.0, 1e-20) == np.inf
    assert Accuracy().excess("n0", 1, 0.0, 0.0) == 0


@pytest.mark.parametrize(("text", "met"), [("X0", True), ("n0 - n1", True), ("n0", False), ("g2(0)", False)])
def test_a_zero_is_judged_by_its_deviation_unless_it_counts_photons(text, met):
    assert (Accuracy().excess(text, 2, [0, 1e-9], [0, 1e-8], lambda: [0.5, 1]) <= 1) is met
    assert Accuracy(1e-3, 0.0).excess(text, 2, [0, 1e-9], [0, 1e-8], lambda: [0.5, 1]) > 1


def test_a_small_value_that_is_told_from_zero_is_judged_by_itself():
    assert Accuracy().excess("X0", 1, 1e-9, 1e-11, lambda: 1) == pytest.approx(10)
    assert counts_photons("n0*n1 + adag0^2*a0^2", 2) and not counts_photons("parity(0)", 2)


@pytest.mark.parametrize(
    ("rtol", "atol"), [(-1, None), (1, None), (0, None), (0, 0), (1e-3, -1), ("x", None)]
)
def test_bad_accuracies_are_refused(rtol, atol):
    with pytest.raises(ValueError, match="[ra]tol"):
        Accuracy.of(rtol, atol)
