"""`snakemake --cores all` in a copy of the project whose paper is a tiny study."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
import yaml

from csp._harness.jobs import plan as plans
from tests.harness import ROOT, SMALL, finish_times, modification_times, table, write


def python(project, *arguments):
    options = {"cwd": project, "env": os.environ | {"PYTHONPATH": str(project)}}
    return subprocess.run([sys.executable, "-m", *arguments], capture_output=True, text=True, **options)


def snakemake(project, *arguments):
    return python(project, "snakemake", "--cores", "all", *arguments)


def everything_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def edit(path, old, new):
    assert old in (text := path.read_text(encoding="utf-8"))
    write(path, text.replace(old, new))


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    home = tmp_path_factory.mktemp("project") / "my checkout"
    for name in ("csp", "references", "figures", "workflow", "config", "profiles"):
        shutil.copytree(ROOT / name, home / name, ignore=shutil.ignore_patterns("recorded"))
    shutil.copy(ROOT / "Snakefile", home)
    write(home / "config/experiments/three_mode.yaml", SMALL + "solvers: [{solver: mean_field}]")
    studies = yaml.safe_load((home / "config/studies.yaml").read_text(encoding="utf-8"))
    studies["paper"] |= {"experiments": ["experiments/three_mode.yaml"], "measurements": [], "tables": []}
    studies["benchmarks"] |= {"measurements": ["tiny"], "figures": [], "tables": []}
    studies["frontier"]["experiments"] = studies["paper"]["experiments"]
    studies["paper"]["figures"] = ["fig1_circuit", "fig5_trotter_layers"]
    write(home / "config/studies.yaml", yaml.safe_dump(studies))

    done = snakemake(home)
    assert done.returncode == 1 and "cannot compare" in done.stderr  # nothing is recorded yet
    assert python(home, "workflow.scripts.record", "results", "references/recorded").returncode == 0
    assert snakemake(home).returncode == 0
    return home


def test_a_second_run_does_nothing_by_either_command(project):
    before = modification_times(project / "results")
    assert "Nothing to be done" in snakemake(project).stderr
    done = python(project, "csp", "reproduce", "--out", "results")
    assert done.returncode == 0 and modification_times(project / "results") == before
    assert [line.split(":")[0] for line in done.stdout.splitlines()] == ["SAME", "Log", "Report"]
    assert "no comparison with the paper" in (project / "results/report.html").read_text(encoding="utf-8")


def test_editing_a_figure_redraws_only_that_figure(project):
    before = modification_times(project / "results")
    edit(project / "figures/paper/fig1_circuit.py", "\ndef draw", "\n# edited\ndef draw")
    assert snakemake(project).returncode == 0
    changed = {name for name, _ in modification_times(project / "results").items() - before.items()}
    assert changed == {"figures/fig1_circuit.png", "figures/fig1_circuit.pdf", "report.html"}


def test_deleted_files_are_made_again(project):
    before = finish_times(project / "results")
    (project / "results/figures/fig1_circuit.pdf").unlink()
    (project / "results/tables/runs.csv").unlink()
    assert snakemake(project).returncode == 0 and finish_times(project / "results") == before
    assert (project / "results/figures/fig1_circuit.pdf").exists()
    assert (project / "results/tables/runs.csv").exists()

    (result,) = project.glob("results/runs/mean_field*")
    result.unlink()
    assert snakemake(project).returncode == 0 and result.exists()
    assert len(finish_times(project / "results").items() - before.items()) == 1


@pytest.mark.parametrize("flags", [["-F"], ["-R", "solve"]])
def test_forcing_computes_every_result_again(project, flags):
    before = finish_times(project / "results")
    log = snakemake(project, *flags, "--verbose").stderr
    after = finish_times(project / "results")
    assert after.keys() == before.keys() and not after.items() & before.items()
    assert "(100%) done" in log
    assert log.count("Resources before job selection") <= log.count("Finished jobid") + 1  # no idle wakes


def test_a_measurement_is_replaced_only_by_a_complete_one(project):
    source = write(project / "workflow/measurements/tiny.py", "def measure():\n    yield {'x': 1}\n")
    target = "results/benchmarks/tables/tiny.csv"
    assert snakemake(project, target).returncode == 0
    edit(source, "1}", "2}\n    raise OSError('half way')")
    done = snakemake(project, target)
    assert done.returncode == 1 and "half way" in done.stderr
    assert (project / target).read_text().split() == ["x", "1"]
    assert re.search(r"^measure +1$", snakemake(project, target, "-n").stdout, re.MULTILINE)
    shutil.rmtree(project / "results/benchmarks")


def test_looking_writes_nothing_and_tells_what_would_run(project):
    before = everything_in(project / "results")
    assert "Nothing to be done" in snakemake(project, "-n").stdout
    assert re.search(r"^solve +2$", snakemake(project, "-n", "-F").stdout, re.MULTILINE)
    assert re.search(
        r"experiments: three_mode\\n.*solver: mean_field.*dashed", snakemake(project, "--dag").stdout
    )
    assert snakemake(project, "--lint").returncode == 0

    edit(project / "figures/paper/fig1_circuit.py", "\ndef draw", "\n# for now\ndef draw")
    planned = snakemake(project, "-n", "all", "frontier").stdout
    edit(project / "figures/paper/fig1_circuit.py", "\n# for now\n", "\n")
    assert "output: results/figures/fig1_circuit.png" in planned
    assert "output: results/figures/fig5" not in planned and "output: results/frontier/figures" in planned
    assert everything_in(project / "results") == before


def test_each_step_leaves_a_log(project):
    logs = project / "results/.csp"
    assert {"collect", "fig1_circuit", "report"} <= {path.stem for path in logs.glob("logs/**/*.log")}
    (log,) = logs.glob("queues/three_mode/mean_field/*/0.log")
    assert re.match(r"mean_field-\S+: ok", log.read_text())


def test_snakemakes_report_has_every_figure_with_its_caption(project, tmp_path):
    before = everything_in(project / "results")
    done = snakemake(project, "--report", tmp_path / "all.zip")
    assert done.returncode == 0, done.stderr
    with zipfile.ZipFile(tmp_path / "all.zip") as archive:
        names, page = archive.namelist(), archive.read("all/report.html").decode()
    for figure, words in (
        ("fig1_circuit", "Fig. 1. The circuits"),
        ("fig5_trotter_layers", "Fig. 5. The first"),
    ):
        assert any(name.endswith(f"{figure}.png") for name in names) and words in page
    assert everything_in(project / "results") == before


def test_a_users_experiment_runs_from_the_config(project, tmp_path):
    file = write(tmp_path / "my device.yaml", SMALL.split("reference")[0] + "solvers: [{solver: mean_field}]")
    done = snakemake(project, "--configfile", file)
    assert done.returncode == 0, done.stderr
    assert list(table(project / "results/my_device", "runs")["status"]) == ["ok"]
    assert "Nothing to be done" in snakemake(project, "--config", f"experiment={file}").stderr
    shutil.rmtree(project / "results/my_device")


def test_a_flipped_kerr_sign_reruns_that_solver_and_fails_naming_the_value(project):
    before, source = finish_times(project / "results"), project / "csp/_baselines/mean_field.py"
    edit(source, "np.exp(1j * angles", "np.exp(-1j * angles")
    done = snakemake(project)
    ((rerun, _),) = finish_times(project / "results").items() - before.items()
    assert rerun.startswith("mean_field")
    assert done.returncode == 1 and "REGRESSION: three_mode: mean_field: X0 at step 3 was" in done.stderr
    assert snakemake(project).returncode == 1

    edit(source, "np.exp(-1j * angles", "np.exp(1j * angles")
    assert snakemake(project).returncode == 0


def test_a_dropped_figure_goes_and_an_edited_one_is_never_touched(project):
    figures = project / "results/figures"
    edit(project / "config/studies.yaml", "  - fig5_trotter_layers\n", "")
    edited = write(figures / "fig5_trotter_layers.pdf", "mine")
    assert snakemake(project).returncode == 0
    assert list(figures.glob("fig5*")) == [edited] and edited.read_text() == "mine"

    edited = write(figures / "fig1_circuit.pdf", "mine")
    assert "fig1_circuit.pdf has been changed" in snakemake(project).stderr
    assert edited.read_text() == "mine"


def test_a_measurement_depends_on_the_solvers_that_it_calls_by_name(monkeypatch):
    monkeypatch.setattr(plans, "fingerprint", lambda *modules: " ".join(modules))
    code = plans._code({"measurements": ["closed_forms"], "figures": [], "tables": [], "plots": []})
    assert "csp._baselines.adaptive.solver" in code["measure-closed_forms"].split()
