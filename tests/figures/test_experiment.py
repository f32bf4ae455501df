"""The standard plots show every run, each with its own look, and with its warnings."""

import io

import numpy as np
import pytest
from matplotlib.collections import PolyCollection, QuadMesh

from csp._harness.files.experiment import load
from csp._harness.results.plots import kinds, site_families
from figures.data import Tables
from figures.experiment import (
    correlation,
    counts,
    decay_rates,
    error,
    homodyne,
    lattice,
    sites,
    spectrum,
    sweep,
    trajectory,
    wigner,
)
from tests import made_up
from tests.harness import write


def drawn(module, path, runs, **plan):
    return module.draw(Tables(made_up.folder(path, *runs, **plan)))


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


def test_a_square_lattice_is_drawn_row_by_row_with_its_gaps(tmp_path):
    problem = {"model": {"modes": 6, "topology": "square", "shape": [2, 3]}, "times": [0, 1]}
    figure = drawn(
        lattice, tmp_path, [made_up.run({f"n{j}": [0, j] for j in (5, 0, 1, 3, 4)}, problem=problem)]
    )
    assert figure.axes[0].images[0].get_array().tolist() == [[0, 1, None], [3, 4, 5]]


def test_j_stands_for_every_mode_and_names_its_axis(tmp_path):
    text = "model: {modes: 9, topology: torus}\ntimes: [0, 1]\nobservables: [nj, g2(0, j), 1j*adag0*aj]\n"
    loaded = load(write(tmp_path / "file.yaml", text + "plot: {log: [nj, g2(0, j)]}"))
    forms = ["n{}", "g2(0, {})", "1j*adag0*a{}"]
    assert list(loaded.cases[0].observables) == [form.format(j) for form in forms for j in range(9)]
    assert "lattice" in kinds(loaded)
    assert (
        loaded.plot["axes"].keys()
        == {"n[j]", "g2(0,[j])"}
        <= site_families(loaded.cases[0].observables).keys()
    )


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


def plot_of(tmp_path, plot):
    text = "model: {modes: 2, U: {sweep: [1, 2]}}\ntimes: [0, 1]\nobservables: [n0, a0, g2(0, 1)]\n"
    return load(write(tmp_path / "file.yaml", f"{text}plot: {plot}")).plot


def test_axes_read_as_in_a_paper_by_default(tmp_path):
    figure = drawn(trajectory, tmp_path, [made_up.run({"n0": [0, 1], "g2(0)": [1, 2]})])
    assert [ax.get_ylabel() for ax in figure.axes] == [r"$\langle n_{0}\rangle$", "$g^{(2)}(0)$"]
    assert not figure.legends  # one curve needs none


def test_a_file_sets_labels_units_a_title_and_scales(tmp_path):
    plot = plot_of(tmp_path, "{title: Mine, labels: {n0: photons, U: $K$}, units: {U: MHz}, log: [n0, U]}")
    runs = made_up.sweep({"model.U": [1, 2, 3]})
    figure = drawn(sweep, tmp_path, runs, plot=plot)
    (ax,) = figure.axes
    assert (figure.get_suptitle(), ax.get_xlabel(), ax.get_ylabel()) == ("Mine", "$K$ (MHz)", "photons")
    assert ax.get_xscale() == ax.get_yscale() == "log"
    assert drawn(trajectory, tmp_path, runs, plot=plot).legends[0].texts[0].get_text() == "$K$ = 1 MHz"


def test_a_label_that_is_no_formula_stays_text(tmp_path):
    plot = plot_of(tmp_path, r"{title: '$\nonsense{$ 5%', labels: {n0: costs 5$, g2(0,1): 1e3}}")
    assert plot["axes"]["g2(0, 1)"] == {"label": "1e3"}
    figure = drawn(trajectory, tmp_path, [made_up.run({"n0": [0, 1]})], plot=plot)
    figure.savefig(io.BytesIO(), dpi=20)
    assert figure.axes[0].get_ylabel() == r"costs 5\$"


@pytest.mark.parametrize(
    "plot, words",
    [
        ("{labels: {n1: x}}", "line 4: plot.labels.n1: no plot .* such an axis"),
        ("{log: [frequency]}", "such an axis"),
        ("{log: U, linear: model.U}", "two scales"),
        ("{xlabel: x}", "name an axis by what it shows"),
    ],
)
def test_faulty_plot_options(tmp_path, plot, words):
    with pytest.raises(ValueError, match=words):
        plot_of(tmp_path, plot)


def test_a_weak_signal_is_not_drawn_as_a_constant(tmp_path):
    (ax,) = drawn(trajectory, tmp_path, [made_up.run({"n0": [0, 1e-8]}, errors=1e-12)]).axes
    assert ax.get_ylim()[1] < 2e-8


def test_a_swept_spectrum_is_a_map_with_a_gap_for_a_failure(tmp_path):
    runs = [made_up.steady(scale=x, swept={"model.U": x}) for x in (1, 2, 3)]
    runs[1][1]["status"] = "failed"
    (grid,) = maps(drawn(spectrum, tmp_path, runs))
    np.testing.assert_array_equal(grid.filled(np.nan), [[1, np.nan, 3], [2, np.nan, 2]])
    first, second = decay_rates.draw(Tables(tmp_path)).axes[0].lines
    np.testing.assert_allclose(
        [first.get_ydata(), second.get_ydata()], [[1e-7, np.nan, 3e-7], [0.5, np.nan, 0.5]]
    )
    assert len(correlation.draw(Tables(tmp_path)).axes[0].lines) == 2


def test_one_steady_state_gives_curves_and_its_eigenvalues(tmp_path):
    (ax,) = drawn(spectrum, tmp_path, [made_up.steady()]).axes
    assert ax.lines[0].get_xydata().tolist() == [[-1, 1], [1, 2]]
    assert decay_rates.draw(Tables(tmp_path)).axes[0].lines[0].get_xydata().tolist() == [[0, 1e-7], [2, 0.5]]


def test_counts_are_bars_for_few_modes_and_a_map_for_many(tmp_path):
    def run(modes):
        names = [f"n{j}" for j in range(modes)] + ["total"]
        rows = {
            "quantity": np.repeat(names, 2).tolist(),
            "photons": [0, 2] * len(names),
            "count": [3, 1] * len(names),
        }
        return [made_up.run({"n0": [0, 1]}, counts=rows)]

    each, total = drawn(counts, tmp_path, run(2)).axes
    assert [bar.get_height() for bar in each.patches] == [0.75, 0.25] * 2 and len(total.patches) == 2
    np.testing.assert_array_equal(maps(drawn(counts, tmp_path, run(6))), [[[x] * 6 for x in (0.75, 0, 0.25)]])


@pytest.mark.parametrize(
    "module", [sweep, sites, trajectory, error, decay_rates, spectrum, correlation, counts]
)
def test_a_plot_is_drawn_when_every_run_failed(tmp_path, module):
    runs = [made_up.steady({"n0": [1]}, swept={"model.U": x}, status="failed") for x in (1, 2)]
    assert "did not finish" in drawn(module, tmp_path, runs).get_suptitle()


def test_a_steady_state_is_a_level_line_beside_an_evolution(tmp_path):
    (ax,) = drawn(trajectory, tmp_path, [made_up.run({"n0": [0, 1]}), made_up.steady({"n0": [2]})]).axes
    assert [line.get_xydata().tolist() for line in ax.lines] == [[[0, 0], [1, 1]], [[0, 2], [1, 2]]]


def test_a_run_that_stopped_is_marked_where_it_stopped(tmp_path):
    (ax,) = drawn(
        trajectory, tmp_path, [made_up.run({"n0": [0, 3, None]}, times=[0, 1, 2], stopped_after=1)]
    ).axes
    assert ax.lines[-1].get_xydata().tolist() == [[1, 3]] and ax.lines[-1].get_marker() == "x"
