"""csp run, through the real DAG."""

import json
import os
import re
import shutil
import signal
from html import escape

import matplotlib
import numpy as np
import psutil
import pytest
from scipy.linalg import expm

from tests.harness import ROOT, SMALL, csp, finish_times, modification_times, start, table, wait_until, write

NAME = "=Café $x_{ <script>alert(1)</script> `touch made`; ../\\input{z} 100%"
SOLVERS = "solvers:\n  - {solver: variational, tolerance: 1e-3}\n  - {solver: mean_field}\n"
TEXT = f"name: '{NAME}'\ndescription: <b>bold</b>\n{SMALL}{SOLVERS}"

# On PYTHONPATH, this holds each solver's process at its start for as long as the folder `held` exists.
HOLD = """\
import os, pathlib, sys, time

def hold(held=pathlib.Path(__file__).with_name("held")):
    if held.exists():
        (held / str(os.getpid())).touch()
    while held.exists():
        time.sleep(0.05)

if "workflow.scripts.solve" in sys.orig_argv:
    os.register_at_fork(after_in_child=hold)
"""


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    home = tmp_path_factory.mktemp("run")
    file, out = write(home / "my files/é (1).yaml", TEXT), home / "out $(touch made) {x} [é]*'"
    done = csp("run", file, "--out", out, cwd=home)
    assert done.returncode == 0, done.stderr
    return file, out, done


@pytest.fixture
def copy(first, tmp_path):
    return shutil.copytree(first[1], tmp_path / "copy")


def exact_x0():
    a = np.diag(np.sqrt(np.arange(1, 12)), 1)
    a0, a1 = np.kron(a, np.eye(12)), np.kron(np.eye(12), a)
    n0, n1 = a0.T @ a0, a1.T @ a1
    linear = -0.8 * (a0.T @ a1 + a1.T @ a0) - 0.6 * (n0 + n1) + a0 + a0.T + a1 + a1.T
    step = expm(-0.2j / 6 * (n0 @ n0 + n1 @ n1)) @ expm(-1j / 6 * linear)
    ket = np.linalg.matrix_power(step, 3)[:, 0]
    return np.sqrt(2) * np.vdot(ket, a0 @ ket).real


def test_the_tables_hold_the_right_numbers(first):
    values, runs = table(first[1], "observables"), table(first[1], "runs")
    assert " ".join(values) == (
        "experiment run solver step time observable value reference abs_error rel_error error_estimate"
    )
    assert " ".join(runs) == (
        "experiment run solver parameters status branches norm error_bound "
        "evolve_seconds readout_seconds peak_memory_mb"
    )
    assert len(values) == 3 * 4 * 2 and list(runs["status"]) == ["ok"] * 3
    row = values.query("solver == 'variational' and observable == 'X0'").iloc[-1]
    assert row["time"] == 0.5 and row["reference"] == pytest.approx(exact_x0(), abs=1e-8)
    assert row["abs_error"] == abs(row["value"] - row["reference"]) < 1e-3
    assert row["rel_error"] == row["abs_error"] / abs(row["reference"])
    assert (runs[["evolve_seconds", "readout_seconds", "peak_memory_mb"]] > 0).all(axis=None)


def test_the_command_ends_with_bounds_and_the_report(first):
    _, out, done = first
    assert f"{table(out, 'runs')['error_bound'].max():.1e}" in done.stdout
    assert done.stdout.endswith(f"Report: {out / 'report.html'}\n")
    assert re.search(r"jobs: (\d+) of \1\n", done.stderr) and "\x1b" not in done.stderr


def test_text_stays_text(first):
    _, out, _ = first
    assert not list(out.parent.rglob("made"))
    assert set(table(out, "runs")["experiment"]) == {NAME}
    assert "\n=" not in (out / "tables/runs.csv").read_text(encoding="utf-8")
    assert all(re.fullmatch(r"\w+\.(png|pdf)", path.name, re.ASCII) for path in (out / "figures").iterdir())
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "<b>bold" not in page and escape(NAME) in page


def test_the_report_needs_no_other_file(first):
    page = (first[1] / "report.html").read_text(encoding="utf-8")
    links = re.findall(r'(?:src|href)="(.{5})', page)
    assert links.count("data:") >= 2 and all(link.startswith(("data:", "#")) for link in links)
    assert f"numpy {np.__version__}" in page and escape(table(first[1], "details")["cpu"][0]) in page


def test_a_second_run_does_nothing(first):
    file, out, _ = first
    before = modification_times(out)
    assert csp("run", file, "--out", out).returncode == 0
    assert modification_times(out) == before


def test_a_dry_run_writes_nothing(first, tmp_path):
    assert "3 of 3" in csp("run", first[0], "--out", tmp_path / "new", "--dry-run").stdout
    assert "0 of 3" in csp("run", first[0], "--out", first[1], "--dry-run").stdout
    assert "tdvp" in csp("reproduce", "--out", tmp_path / "new", "--dry-run").stdout
    assert not (tmp_path / "new").exists()


def test_a_longer_sweep_runs_only_the_new_job(copy, tmp_path):
    before = finish_times(copy)
    file = write(tmp_path / "more.yaml", TEXT.replace("1e-3", "[1e-2, 1e-3]"))
    assert csp("run", file, "--out", copy).returncode == 0
    assert finish_times(copy).items() > before.items()
    assert len(finish_times(copy)) == len(table(copy, "runs")) == 4


def test_a_flipped_kerr_sign_fails(first, tmp_path):
    """Values only, so that no test depends on a clock; test_compare.py has speed on recorded timings."""
    _, out, _ = first
    flipped = write(tmp_path / "flipped.yaml", TEXT.replace("U: 0.4", "U: -0.4"))
    done = csp("run", flipped, "--out", tmp_path / "flipped", "--baseline", out)
    assert done.returncode == 1 and "REGRESSION" in done.stdout
    assert "X0 at step 3" in (tmp_path / "flipped/report.html").read_text(encoding="utf-8")
    done = csp("compare", out, tmp_path / "flipped", "--no-speed")
    assert done.returncode == 1 and done.stdout.count("X0 at step 3") == 3


def test_files_of_others_are_never_overwritten(first, copy, tmp_path):
    theirs = write(tmp_path / "theirs/report.html", "mine")
    edited = write(copy / "tables/runs.csv", "my notes")
    for path, folder in ((theirs, theirs.parent), (edited, copy), (theirs, theirs)):
        done = csp("run", first[0], "--out", folder)
        assert done.returncode == 2 and str(path) in done.stderr
    assert list(theirs.parent.iterdir()) == [theirs]
    assert (theirs.read_text(), edited.read_text()) == ("mine", "my notes")


def test_a_newer_result_is_refused_and_kept(first, copy):
    path = next(copy.glob("runs/mean_field-*.json"))
    path.write_text(text := json.dumps(json.loads(path.read_text()) | {"format_version": 99}))
    done = csp("run", first[0], "--out", copy)
    assert done.returncode == 2 and path.name in done.stderr and path.read_text() == text


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_cluster_run_that_is_stopped_and_loses_a_job_resumes_to_the_same_values(first, tmp_path):
    log, out, held = tmp_path / "submitted", tmp_path / "my out", tmp_path / "site/held"
    profile = shutil.copytree(ROOT / "profiles/generic", tmp_path / "profile")
    script = f'#!/bin/sh\necho "$1 $2 $3" >> "{log}"\nexec env -u PYTHONPATH {profile}/submit.sh "$4"\n'
    write(tmp_path / "submit", script).chmod(0o755)
    submit = f"{tmp_path}/submit {{threads}} {{resources.mem_mb}} {{resources.runtime}}"
    settings = (profile / "config.yaml").read_text().replace("submit.sh", submit)
    write(profile / "config.yaml", settings.replace("jobs: 2", "jobs: 1"))
    write(tmp_path / "site/sitecustomize.py", HOLD)
    write(tmp_path / "wide.yaml", TEXT + "threads: 16")
    command = ["run", "~/wide.yaml", "--out", "~/my out", "--profile", profile]
    changed = {"PYTHONPATH": f"site:{ROOT}", "HOME": str(tmp_path), "MPLCONFIGDIR": matplotlib.get_cachedir()}
    options = {"cwd": tmp_path, "env": os.environ | changed}

    def start_and_hold():
        shutil.rmtree(held, ignore_errors=True)
        held.mkdir()
        process = start(*command, **options)
        wait_until(lambda: os.listdir(held), process)
        return process, int(os.listdir(held)[0])

    try:
        process, solver = start_and_hold()
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate()[1] and process.returncode != 0
        assert not is_running(solver) and not finish_times(out)

        process, solver = start_and_hold()
        os.killpg(os.getpgid(solver), signal.SIGKILL)
    finally:
        shutil.rmtree(held)
    assert "killed from outside" in process.communicate()[0] and process.returncode == 1
    assert sorted(table(out, "runs")["status"]) == ["failed", "ok", "ok"]

    done = csp(*command, **options)
    assert done.returncode == 0, done.stderr
    assert log.read_text() == "16 4500 125\n" * (1 + 3 + 1)
    assert table(out, "observables").equals(table(first[1], "observables"))
    assert csp("compare", first[1], out, "--no-speed").returncode == 0


@pytest.fixture(scope="module")
def cat(tmp_path_factory):
    home = tmp_path_factory.mktemp("cat")
    text = (ROOT / "config/examples/kerr_cat.yaml").read_text(encoding="utf-8") + "save_state: true\n"
    assert csp("run", write(home / "kerr_cat.yaml", text), "--out", home / "out").returncode == 0
    return home / "out"


def test_the_cat_example_has_fringes(cat):
    """exp(i pi n^2/2) turns |2> into a cat, whose P density is exp(-p^2)(1 + sin(4 sqrt(2) p))/sqrt(pi)."""
    bins, wigner = table(cat, "homodyne"), table(cat, "wigner")
    p = np.linspace(bins["left"], bins["right"], 51)
    density = np.exp(-(p**2)) * (1 + np.sin(4 * np.sqrt(2) * p)) / np.sqrt(np.pi)
    assert abs(bins["count"] / 1e5 - np.trapezoid(density, p, axis=0)).max() < 3e-3
    assert wigner["value"].min() < -0.25 and wigner["value"].mean() * 100 == pytest.approx(1, abs=0.03)
    assert len(list(cat.glob("figures/kerr_cat_*.png"))) == 4


def test_a_rerun_in_which_nothing_finishes_has_a_report_and_removes_only_our_old_figures(cat, tmp_path):
    out = shutil.copytree(cat, tmp_path / "out")
    kept = [write(out / "figures" / name, "mine") for name in ("kerr_cat_wigner.pdf", "notes.png")]
    results = set(out.glob("runs/*"))
    text = SMALL.split("reference")[0] + "initial: {cat: [1, 1]}\nsolvers: [{solver: mean_field}]"
    done = csp("run", write(tmp_path / "kerr_cat.yaml", text), "--out", out)
    assert done.returncode == 1 and "FAILED" in done.stdout
    assert "one coherent branch" in (out / "report.html").read_text(encoding="utf-8")
    assert not [*out.glob("figures/*wigner.png"), *out.glob("figures/*homodyne*")]
    assert [path.read_text() for path in kept] == ["mine", "mine"]
    assert results < set(out.glob("runs/*")) and any(path.suffix == ".npz" for path in results)
