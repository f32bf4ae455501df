"""`snakemake --cores all` in a copy of the project whose paper is a tiny study."""

import os
import shutil
import subprocess
import sys

import pytest
import yaml

from tests.harness import ROOT, SMALL, finish_times, modification_times, write


def python(project, *arguments):
    options = {"cwd": project, "env": os.environ | {"PYTHONPATH": str(project)}}
    return subprocess.run([sys.executable, "-m", *arguments], capture_output=True, text=True, **options)


def snakemake(project):
    return python(project, "snakemake", "--cores", "all")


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


def test_the_scheduler_wakes_only_when_a_job_ends(project):
    log = python(project, "snakemake", "--cores", "1", "--forcerun", "figure", "--verbose").stderr
    assert 0 < log.count("Resources before job selection") <= log.count("Finished jobid") + 1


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
