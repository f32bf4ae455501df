"""The report puts a warning beside the numbers that it concerns."""

import pandas as pd

from csp._harness.results.compare import Finding
from csp._harness.results.layout import plan_path, read_plan
from csp._harness.results.tables import write_table
from csp._support.files import write_json, write_text
from tests import made_up
from workflow.scripts.report import report


def test_a_warning_is_under_the_figure_and_in_the_table_as_text(tmp_path):
    trotter = {"model": {"modes": 1}, "time": 1, "steps": 1}
    made_up.folder(tmp_path, made_up.run({"n0": [0, 1]}, message="raise <cutoff>", problem=trotter))
    write_json(plan_path(tmp_path), read_plan(tmp_path) | {"plot_kinds": {"mine_trajectory": "trajectory"}})
    write_text(tmp_path / "figures/mine_trajectory.png", "")
    write_table(pd.DataFrame([Finding("note", "", "", "none")]), tmp_path / "tables/regression.csv")
    with_figure, with_table = report(tmp_path).split("</figure>")
    assert "raise &lt;cutoff&gt;" in with_figure and "raise &lt;cutoff&gt;" in with_table
    assert "1 of them with a warning" in with_figure and "leave out the time step" in with_figure


def test_what_was_assumed_in_reading_the_file_is_in_the_report(tmp_path):
    made_up.folder(tmp_path, made_up.run({"n0": [0, 1]}))
    write_json(plan_path(tmp_path), read_plan(tmp_path) | {"notes": ["<mine>.yaml: read as Windows-1252"]})
    write_table(pd.DataFrame([Finding("note", "", "", "none")]), tmp_path / "tables/regression.csv")
    assert "&lt;mine&gt;.yaml: read as Windows-1252" in report(tmp_path)


def test_what_does_not_apply_is_left_out(tmp_path):
    made_up.folder(
        tmp_path,
        made_up.run({"n0": [0, 1]}),
        plot_kinds={"x_error": "error", "x_counts": "counts"},
        plots={"x_error": "x"},
    )
    write_table(pd.DataFrame([Finding("note", "", "", "none")]), tmp_path / "tables/regression.csv")
    page = report(tmp_path).split("<body>")[1].lower()
    assert [word for word in ("regression", "figure", "bound", "reference") if word in page] == []
    assert "final values" in page
