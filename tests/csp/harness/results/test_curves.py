"""The tables of a steady state and of photon counts, and what `csp compare` makes of them."""

import numpy as np
import pytest

from csp._harness.results.compare import compare
from csp._harness.results.frames import read_results
from csp._harness.results.summary import final_values
from tests.made_up import folder, run, steady


def regressions(tmp_path, old, new):
    findings = compare(folder(tmp_path / "old", old), folder(tmp_path / "new", new), speed=False)
    return [finding.message for finding in findings[:-1] if finding.verdict == "regression"]


def test_each_curve_has_its_table_with_the_swept_keys(tmp_path):
    results = read_results(folder(tmp_path, steady({"n0": [0.123456]}, errors=2e-4, swept={"model.U": 3})))
    assert results.observables[["time", "value"]].values.tolist() == [[np.inf, 0.123456]]
    assert results.spectrum[["frequency", "value", "model.U"]].values.tolist() == [[-1, 1, 3], [1, 2, 3]]
    np.testing.assert_array_equal(results.correlation["value"], [np.nan, 1])
    assert list(final_values(tmp_path).iloc[0, 1:3]) == ["0.12346 +- 0.0002", "1e-07 +- 1e-09"]


def test_curves_may_move_within_their_errors(tmp_path):
    assert regressions(tmp_path, steady(), steady(scale=1 + 1e-9)) == []


def test_each_moved_curve_is_named_however_small_its_values(tmp_path):
    rate, spectrum, correlation = regressions(tmp_path, steady(), steady(scale=1.1))
    assert rate.startswith("decay rate 1 was 1e-07 and is 1.1e-07")
    assert spectrum.startswith("the spectrum of a0 at the frequency -1 was 1 and is 1.1")
    assert correlation.startswith("the correlation g2(0) at the delay 1 was")


def test_a_tiny_steady_value_is_held_to_its_digits(tmp_path):
    (found,) = regressions(tmp_path, *(steady({"n0": [n]}, errors=1e-14) for n in (1e-9, 2e-9)))
    assert found.startswith("n0 was 1e-09 and is 2e-09")


def test_a_curve_that_is_no_longer_computed_is_missed(tmp_path):
    del (without := steady())[1]["spectrum"]
    (found,) = regressions(tmp_path, steady(), without)
    assert "is missing" in found


@pytest.mark.parametrize("mean, same", [(2.0, True), (2.3, False)])
def test_counts_are_compared_as_samples(tmp_path, mean, same):
    def counted(mean, shots):
        photons, count = np.unique(np.random.default_rng(shots).poisson(mean, shots), return_counts=True)
        return run(
            {"n0": [0, 2]}, counts={"quantity": "n0", "photons": photons.tolist(), "count": count.tolist()}
        )

    assert (regressions(tmp_path, counted(2.0, 10_000), counted(mean, 7000)) == []) == same
