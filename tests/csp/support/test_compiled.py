"""The vectorised complex exponential, and the overlaps made from it, against the C library."""

import numpy as np
import pytest

from csp._states.pairs import overlap_matrix
from csp._support.checks import EPS
from csp._support.compiled import exponentiate


def _exp(x, y):
    x, y = np.array(x, float), np.array(y, float)
    exponentiate(x, y, len(x))
    return x + 1j * y


@pytest.mark.parametrize(
    ("lowest", "highest", "angle"), [(-680, 699, 1e4), (-1, 1, 4), (-1e-3, 0, 1e-3), (-707.99, -700, 0)]
)
def test_the_exponential_is_right_to_rounding(lowest, highest, angle):
    rng = np.random.default_rng(0)
    x, y = rng.uniform(lowest, highest, 100_003), rng.uniform(-angle, angle, 100_003)
    exact = np.exp((x + 1j * y).astype(np.clongdouble))
    allowed = 2 * (EPS + np.finfo(np.longdouble).eps)
    assert abs(_exp(x, y) / exact - 1).max() < allowed


def test_the_exponential_is_one_at_zero_and_zero_past_underflow():
    x = np.tile([0, -708, -709, -745, -1500, -1e12, -np.inf], 9)  # in vectors, and in what is left over
    assert np.array_equal(_exp(x, np.zeros(len(x))), x == 0)


@pytest.mark.parametrize("modes", range(8))
def test_overlaps_for_any_number_of_modes(modes):
    B, A = np.random.default_rng(modes).normal(size=(2, 37, modes, 2)) @ [1, 1j]
    exponent = B.conj() @ A.T - (abs(B) ** 2).sum(1)[:, None] / 2 - (abs(A) ** 2).sum(1) / 2
    assert np.allclose(overlap_matrix(B, A), np.exp(exponent), rtol=1e-13, atol=0)
