"""csp compare, on the tables that a version-1 run stored."""

import shutil

import pytest

from csp._harness.results.compare import compare
from csp._harness.results.tables import write_table
from tests.harness import ROOT, csp, table

OLD = ROOT / "tests/data/results_v1"
RUN = "variational(tolerance=0.001)"


@pytest.fixture
def new(tmp_path):
    return shutil.copytree(OLD, tmp_path / "new")


def change(folder, name, column, how, run=RUN):
    rows = table(folder, name)
    chosen = rows["run"] == run if run else rows.index
    rows.loc[chosen, column] = how(rows.loc[chosen, column])
    write_table(rows, folder / "tables" / f"{name}.csv")


def drop(folder, name, query):
    write_table(table(folder, name).query(f"not ({query})"), folder / "tables" / f"{name}.csv")


def regressions(old, new, **options):
    return " ".join(str(found) for found in compare(old, new, **options) if found.verdict == "regression")


def test_the_same_tables_pass(new):
    done = csp("compare", OLD, new)
    assert done.returncode == 0 and "values and speed" in done.stdout


def test_two_honest_runs_pass():
    again = ROOT / "tests/data/results_v1_again"
    assert not table(OLD, "runs").equals(table(again, "runs"))
    assert not regressions(OLD, again) and not regressions(again, OLD)


def test_a_missing_run_fails(new):
    for name in ("runs", "details", "observables"):
        drop(new, name, f"run == '{RUN}'")
    done = csp("compare", OLD, new)
    assert done.returncode == 1 and f"{RUN}: this run is missing" in done.stdout


def test_a_missing_value_fails(new):
    drop(new, "observables", f"run == '{RUN}' and step == 2 and observable == 'n1'")
    assert "n1 at step 2" in regressions(OLD, new)


@pytest.mark.parametrize("status", ["failed", "timeout", "out_of_memory"])
def test_an_unfinished_run_never_passes(new, status):
    change(new, "runs", "status", lambda _: status)
    assert all(status in regressions(*pair) for pair in ((OLD, new), (new, OLD), (new, new)))


@pytest.mark.parametrize("part", ["evolve", "readout"])
def test_a_solver_twice_as_slow_fails(new, part):
    change(new, "runs", f"{part}_seconds", lambda seconds: 2 * seconds)
    done = csp("compare", OLD, new)
    assert done.returncode == 1 and RUN in done.stdout and "2.00 times slower" in done.stdout
    assert not regressions(OLD, new, speed=False) and not regressions(new, OLD)


def test_times_from_another_processor_are_a_note_and_the_verdict_says_what_was_compared(new):
    assert compare(OLD, new)[-1].message.endswith(f"runs agree with csp's earlier results in {OLD}")
    change(new, "runs", "evolve_seconds", lambda seconds: 2 * seconds)
    change(new, "details", "cpu", lambda _: "another", run=None)
    *notes, verdict = compare(OLD, new)
    assert verdict.verdict == "same" and "speed" not in verdict.message
    assert any("2.00 times slower, on another processor" in note.message for note in notes)


def test_a_machine_twice_as_slow_passes(new):
    for column in ("evolve_seconds", "readout_seconds"):
        change(new, "runs", column, lambda seconds: 2 * seconds, run=None)
    assert not regressions(OLD, new)


@pytest.mark.parametrize(
    "factor, spread, drift, fails",
    [(1.09, 0, 1, False), (1.12, 0, 1, True), (1.5, 0.2, 1, False), (1.3, 0, 1.4, False), (2, 0, 9, True)],
)
def test_slower_means_over_a_tenth_and_outside_the_spread(new, tmp_path, factor, spread, drift, fails):
    columns = {"evolve_low": 1 - spread, "evolve_high": 1 + spread, "pace_low": 1, "pace_high": drift}
    for column, value in columns.items():
        change(new, "details", column, lambda _, value=value: value, run=None)
    old = shutil.copytree(new, tmp_path / "old")
    change(new, "runs", "evolve_seconds", lambda seconds: factor * seconds)
    assert bool(regressions(old, new)) == fails


@pytest.mark.parametrize("shift, fails", [(5e-7, False), (2e-6, True), (float("nan"), True)])
def test_the_tolerance_of_values(new, shift, fails):
    change(new, "observables", "value", lambda value: value + shift, run="mean_field")
    assert bool(regressions(OLD, new)) == fails


def test_a_looser_bound_past_the_tolerance_fails(new):
    change(new, "runs", "error_bound", lambda bound: 2 * bound + 1e-3)
    assert "error bound" in regressions(OLD, new)


@pytest.mark.parametrize(
    "name, content, words",
    [
        ("format.json", '{"format_version": 99}', "newer"),
        ("format.json", "{", "damaged"),
        ("runs.csv", "", "damaged"),
        ("observables.csv", "a,b\n1,2\n", "damaged"),
        ("runs.csv", None, "not a result folder"),
    ],
)
def test_what_cannot_be_compared_exits_2(new, name, content, words):
    path = new / "tables" / name
    path.unlink() if content is None else path.write_text(content)
    done = csp("compare", OLD, new)
    assert done.returncode == 2 and words in done.stderr and name in done.stderr


@pytest.mark.parametrize(
    "factor, share, fails", [(1, 0.2, False), (1, 0.5, True), (0.9, 0.5, False), (0.9, 1.2, True)]
)
def test_a_fit_with_another_bound_may_move_further(new, factor, share, fails):
    bound = table(OLD, "runs").set_index("run").loc[RUN, "error_bound"]
    change(new, "runs", "error_bound", lambda old: factor * old)
    change(new, "observables", "value", lambda value: value + share * bound)
    assert bool(regressions(OLD, new)) == fails
