import tomllib
from types import SimpleNamespace

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import csp
from csp._harness import platforms
from tests.harness import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_conda_environment_lists_the_same_dependencies():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    expected = [*PROJECT["dependencies"], "python" + PROJECT["requires-python"], "pip", "--editable ."]
    assert sorted([*conda, *pip["pip"]]) == sorted(expected)

    *conda, pip = yaml.safe_load((ROOT / "workflow/envs/csp.yaml").read_text())["dependencies"]
    for_rules = [line for line in expected if not line.startswith(("snakemake", "--editable"))]
    assert sorted([*conda, *pip["pip"]]) == sorted(for_rules)


def test_every_dependency_is_pinned_within_its_range():
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if line[0] != "#"]
    pins = {canonicalize_name(name): version for name, version in (line.split("==") for line in lines)}
    for requirement in map(Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"]):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_every_dependency_leads_with_its_lower_bound():
    """.ci/check-lowest reads them so."""
    assert [line for line in PROJECT["dependencies"] if ">=" not in line.split(",")[0]] == []


def test_the_classifiers_promise_the_supported_pythons():
    promised = [line.split()[-1] for line in PROJECT["classifiers"] if "Python" in line]
    assert tuple(promised) == platforms.PYTHONS


@pytest.mark.parametrize(
    "python, system, processor, warns",
    [
        ((3, 11), "Linux", "x86_64", False),
        ((3, 13), "Darwin", "arm64", False),
        ((3, 14), "Linux", "x86_64", True),
        ((3, 12), "Linux", "aarch64", True),
        ((3, 12), "Darwin", "x86_64", True),
    ],
)
def test_other_platforms_get_a_warning(python, system, processor, warns, monkeypatch):
    monkeypatch.setattr(platforms, "sys", SimpleNamespace(version_info=python))
    monkeypatch.setattr(
        platforms, "platform", SimpleNamespace(system=lambda: system, machine=lambda: processor)
    )
    assert (f"{system} ({processor}) is not supported" in (platforms.warning() or "")) == warns


def test_the_citation_file_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"] == csp.__version__
