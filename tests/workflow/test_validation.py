"""make validate: its closed forms, and its verdicts."""

from math import inf, nan
from types import SimpleNamespace

import pytest

from figures.validation.validation import judged
from workflow.measurements import closed_forms
from workflow.measurements.published import compared


def verdict(row):
    return judged(SimpleNamespace(**row))["verdict"]


@pytest.mark.parametrize(
    ("their_error", "ours", "error", "words"),
    [
        (0, 1.001, 2e-3, "agrees"),
        (0, 1.001, 5e-4, "disagrees"),
        (6e-4, 1.001, 5e-4, "agrees"),
        (nan, 1.001, 5e-4, "within 0.10%"),
        (nan, 1.02, 5e-4, "disagrees"),
        (0, nan, 0, "disagrees"),
        (0, 2, inf, "no answer"),
    ],
)
def test_a_value_agrees_only_within_the_errors(their_error, ours, error, words):
    assert verdict(compared("", "", 1, their_error, ours, error)).startswith(words)


def test_the_formula_for_a_kerr_resonator_gives_what_sparse_lu_gives():
    found = closed_forms.kerr_resonator(U=1, detuning=1.5, drive=0.7, pump=2, loss=0.5, two_photon_loss=0.3)
    assert found == pytest.approx({"n0": 2.869588566, "g2(0)": 0.945104869}, rel=1e-9)


def test_resonance_fluorescence_agrees():
    assert [verdict(row) for row in closed_forms._resonance_fluorescence()] == ["agrees"] * 2
