import json
import shutil

import pandas as pd
import pytest

from csp._harness.results.collect import collect
from csp._harness.results.compare import compare
from csp._harness.results.frames import read_results
from csp._harness.results.result_files import read_result
from csp._support.files import atomic
from tests.harness import ROOT, table

STORED = ROOT / "tests/data/results_v1"
SAMPLE = next(STORED.glob("runs/variational-*.json"))


def test_version_1_results_open_whole(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "copy", ignore=shutil.ignore_patterns("tables"))
    collect(folder)
    for name in ("runs", "observables", "details"):
        stored = table(STORED, name)
        pd.testing.assert_frame_equal(table(folder, name)[stored.columns], stored)


def test_version_2_results_open_whole(tmp_path):
    """The sample is a lossy sweep in true time, from the vacuum, where g2 is undefined."""
    sample = ROOT / "tests/data/results_v2"
    folder = shutil.copytree(sample, tmp_path / "copy", ignore=shutil.ignore_patterns("tables"))
    collect(folder)
    stored, made = read_results(sample), read_results(folder)
    assert len(stored) == 6 and stored.observables["value"].isna().sum() == 4
    for name, frame in stored.items():
        pd.testing.assert_frame_equal(made[name][frame.columns], frame)
    assert compare(sample, folder)[-1].verdict == "same"


def test_version_3_results_open_whole(tmp_path):
    """The sample is a swept steady state, with its rates, spectrum, correlation and counts."""
    sample = ROOT / "tests/data/results_v3"
    folder = shutil.copytree(sample, tmp_path / "copy", ignore=shutil.ignore_patterns("tables"))
    collect(folder)
    stored, made = read_results(sample), read_results(folder)
    assert all(len(stored[name]) for name in ("decay_rates", "spectrum", "correlation", "counts"))
    for name, frame in stored.items():
        pd.testing.assert_frame_equal(made[name][frame.columns], frame)
    assert compare(sample, folder)[-1].verdict == "same"


@pytest.mark.parametrize(
    "spoil, words",
    [
        (lambda result: json.dumps(result | {"format_version": 99}), "newer"),
        (lambda result: json.dumps(result)[:200], "damaged"),
        (lambda result: json.dumps(result | {"steps": []}), "damaged"),
        (lambda result: json.dumps(result | {"status": "fine"}), "damaged"),
        (lambda result: json.dumps(result).replace('"real": [', '"real": [1, '), "damaged"),
        (lambda result: "[]", "damaged"),
        (lambda result: "", "damaged"),
    ],
)
def test_a_newer_or_damaged_result_is_refused_by_name(spoil, words, tmp_path):
    (path := tmp_path / "spoilt.json").write_text(spoil(json.loads(SAMPLE.read_text())))
    with pytest.raises(ValueError, match=f"spoilt.json .*{words}"):
        read_result(path)


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "table.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"
