"""The manual's examples run, and its links lead somewhere."""

import doctest
import os
import re
import shutil

import pytest

import csp
from csp._harness.jobs import job, plan
from csp._harness.jobs.clock import Clock
from tests.harness import ROOT, write
from tests.harness import csp as command

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def pages_with(language):
    return pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.name)


@pages_with("pycon")
def test_python_sessions(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(session)
    assert tried and not failed


def test_the_readme_example(capsys):
    (code,) = blocks(ROOT / "README.md", "python")
    exec(code, names := {})
    assert names["run"].tolerance_met and capsys.readouterr().out


@pages_with("yaml")
def test_experiment_files(page, tmp_path):
    for text in blocks(page, "yaml"):
        *_, spec = plan.plan_file(write(tmp_path / "example.yaml", text))["jobs"].values()
        if page.name == "experiments.md":  # the last run stands for each file
            record = job.run(spec | {"repeats": 1}, job.load_solver(spec), Clock(), tmp_path / "job.json")
            assert record["steps"] and not record["message"]


def test_the_reference_covers_every_public_name():
    text = "".join(
        (ROOT / f"docs/{page}.md").read_text(encoding="utf-8")
        for page in ("api", "models", "readout", "steady")
    )
    assert [name for name in csp.__all__ if not re.search(rf"`{name}\b", text)] == []


def test_links():
    links = [(p, link) for p in PAGES for link in re.findall(r"\]\(([^)#:]+)[)#]", p.read_text("utf-8"))]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []


def test_a_new_solver_is_one_file_and_one_entry(tmp_path):
    for name in ("csp", "references", "figures", "workflow", "config", "profiles"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "Snakefile", tmp_path)
    source, entry = blocks(ROOT / "docs/architecture.md", "python")
    write(tmp_path / "references/my_solver.py", source)
    registry = tmp_path / "csp/_solvers/registry.py"
    write(registry, registry.read_text().replace("SOLVERS = {", "SOLVERS = {" + entry))
    text = "circuit: [{gate: Displace, alpha: 3j}]\nobservables: n0\n"
    text += "solvers: [{solver: my_solver, damping: 0.5}]"
    file = write(tmp_path / "mine.yaml", text)
    done = command("run", file, "--out", "out", cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert done.returncode == 0, done.stderr
    assert list(csp.read_results(tmp_path / "out").observables["value"]) == pytest.approx([0, 2.25])
