"""The standard plots show every run, each with its own look, and with its warnings."""

import numpy as np
import pytest
from matplotlib.collections import PolyCollection, QuadMesh

from csp._harness.files.experiment import load
from csp._harness.results.plots import kinds, site_families
from figures.data import Tables
from figures.experiment import homodyne, sites, sweep, trajectory, wigner
from tests import made_up
from tests.harness import write


def drawn(module, path, runs):
    return module.draw(Tables(made_up.folder(path, *runs)))


def maps(figure):
    panels = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    return [item.get_array() for ax in panels for item in ax.collections if isinstance(item, QuadMesh)]


def test_one_key_gives_a_curve_with_its_band_and_its_missed_tolerance(tmp_path):
    runs = made_up.sweep({"model.detuning": range(50)}, errors=0.1)
    runs[7][1]["message"] = "tolerance 0.01 not met"
    runs[9][1]["status"] = "failed"
    (ax,) = drawn(sweep, tmp_path, runs).axes
    curve, missed = ax.lines
    np.testing.assert_array_equal(curve.get_ydata(), np.where(np.arange(50) == 9, np.nan, np.arange(50)))
    assert missed.get_xydata().tolist() == [[7, 7]] and ax.get_xlabel() == r"detuning $\Delta$"
    assert any(isinstance(item, PolyCollection) for item in ax.collections)


def test_two_keys_give_a_map_and_a_third_gives_more_maps(tmp_path):
    runs = made_up.sweep({"a": [0, 10, 20], "b": [1, 2, 3, 4], "c": [0, 100]})
    expected = np.add.outer([0, 10, 20], [1, 2, 3, 4])
    np.testing.assert_array_equal(maps(drawn(sweep, tmp_path, runs)), [expected, expected + 100])


@pytest.mark.parametrize("count", [16, 90])
def test_every_run_has_its_own_look(tmp_path, count):
    lines = drawn(trajectory, tmp_path, made_up.sweep({"a": range(count)})).axes[0].lines
    assert len({(line.get_color(), line.get_marker()) for line in lines}) == count


def test_many_pictures_lose_no_run(tmp_path):
    grid = {"mode": 0, "x": [0, 1], "p": [0, 1], "value": [[0.3, 0], [0, 0]]}
    bars = {"mode": 0, "angle": 0, "left": [0, 1], "right": [1, 2], "count": [3, 4]}
    runs = made_up.sweep({"a": range(20)}, wigner=grid, homodyne=bars)
    assert len(drawn(wigner, tmp_path, runs).axes[0].images) == 20
    assert len(homodyne.draw(Tables(tmp_path)).axes[0].lines) == 20


def test_many_sites_give_a_profile_and_a_map(tmp_path):
    figure = drawn(sites, tmp_path, [made_up.run({f"n{j}": [0, j] for j in reversed(range(12))})])
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[j, j] for j in range(12)]
    np.testing.assert_array_equal(maps(figure), [[[0, j] for j in range(12)]])


@pytest.mark.parametrize(
    "form", ["n{}", "g2({})", "g2(0, {})", "parity({})", "X0*X{}", "2*P{}^2", "var(X{})"]
)
def test_the_site_is_found_in_any_observable(form):
    texts = {form.format(j): j for j in range(1, 7)}
    assert list(site_families(texts).values()) == [texts]


@pytest.mark.parametrize(
    "more, expected",
    [
        ("time: 1\nobservables: [n0]", ["trajectory", "error"]),
        ("time: {sweep: [1, 2]}\nobservables: [n0]\nreadout: final", ["sweep", "error"]),
        ("time: 1\nobservables: [n0, n1, n2, n3, n4]", ["sites", "trajectory", "error"]),
    ],
)
def test_the_plots_suit_the_experiment(tmp_path, more, expected):
    text = f"model: {{modes: 5}}\nsteps: 1\nsolvers: [{{solver: mean_field}}]\n{more}\n"
    assert kinds(load(write(tmp_path / "file.yaml", text))) == expected
