"""The manual's examples run, and its links lead somewhere."""

import doctest
import re

import pytest

import csp
from csp._harness.files import experiment
from tests.harness import ROOT, write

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
    assert names["result"].tolerance_met and capsys.readouterr().out


@pages_with("yaml")
def test_experiment_files(page, tmp_path):
    for text in blocks(page, "yaml"):
        assert experiment.load(write(tmp_path / "example.yaml", text)).cases


def test_the_reference_covers_every_public_name():
    text = "".join((ROOT / f"docs/{page}.md").read_text(encoding="utf-8") for page in ("api", "readout"))
    assert [name for name in csp.__all__ if not re.search(rf"`{name}\b", text)] == []


def test_links():
    links = [(p, link) for p in PAGES for link in re.findall(r"\]\(([^)#:]+)[)#]", p.read_text("utf-8"))]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []
