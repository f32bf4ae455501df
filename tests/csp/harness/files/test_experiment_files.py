"""A file as people save or type it gives the jobs of a clean one, or one message that names the fault."""

import json
import unicodedata

import pytest

from csp._harness.files import experiment, reading
from csp._harness.files.schema import schema
from csp._harness.jobs import plan
from tests.harness import ROOT, csp, write

CLEAN = """\
name: Café résonateur
model:
  modes: 2
  J: 0.8
  U: 0.001
  drive: 1+2j
initial: {coherent: [0.5, -1j]}
time: 1.0
steps: 10
observables: [X0, X0*X1]
solvers:
  - {solver: variational, tolerance: 0.001, max_branches: 1000}
"""

SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "Notepad": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN).encode(),
    "no last newline": CLEAN.rstrip().encode(),
    "trailing blanks": CLEAN.replace("\n", " \t\n\n").encode(),
    "document marks": f"---\n{CLEAN}...\n".encode(),
    "pasted with its fence": f"```yaml\n{CLEAN}```\n".encode(),
    "an empty description": f"description:\n{CLEAN}".encode(),
    "Latin-1 in a comment": b"# r\xe9glage\tfin\n" + CLEAN.encode(),
}
TYPED = [
    ("0.001", "1e-3"),
    ("0.001", "1.0E-03"),
    ("0.001", ".001"),
    ("0.001", '"1e-3"'),
    ("1+2j", "1+2i"),
    ("1+2j", "1 + 2i"),
    ("1+2j", "(1+2j)"),
    ("-1j", "-i"),
    ("-1j", "\N{MINUS SIGN}1j"),
    ("time: 1.0", "time: 1"),
    ("steps: 10", "steps: 10.0"),
    ("steps: 10", "steps: 010"),
    ("1000", "1e3"),
    ("1000", "1_000"),
    ("J: 0.8", "J:\N{NO-BREAK SPACE}0.8"),
    ("tolerance: 0.001, max_branches: 1000", "max_branches: 1000, tolerance: 0.001"),
]
FAULTS = [
    ("steps:", "stpes:", ["line 9", "stpes", "'steps'"]),
    ("  J:", "  detunning:", ["model.detunning", "'detuning'"]),
    ("tolerance", "tolerence", ["solvers[0].tolerence", "'tolerance'"]),
    ("solver: variational", "solver: varational", ["solvers[0].solver", "'variational'"]),
    ("{solver:", "{sovler:", ["sovler", "'solver'"]),
    ("  J: 0.8", "  topology: chian", ["model.topology", "'chain'"]),
    ("coherent", "coherant", ["initial.coherant", "'coherent'"]),
    ("time: 1.0", "time: 1.0\ntime: 2.0", ["line 9", "time", "duplicate", "line 8"]),
    ("  J:", "\tJ:", ["line 4", "J", "tab"]),
    ("J: 0.8", "J: 0,8", ["model.J", "decimal point"]),
    ("tolerance: 0.001", "tolerance: 0,001", ["tolerance", "decimal comma"]),
    ("[0.5, -1j]", "[0,5, -1j]", ["initial.coherent", "0,5"]),
    ("[X0, X0*X1]", "[0,5*X0]", ["observables", "comma"]),
    ("1000", "10.000", ["max_branches", "whole number"]),
    ("steps: 10", "steps: ten", ["steps", "whole number", "'ten'"]),
    ("steps: 10", "steps: 2.5", ["steps", "whole number"]),
    ("steps: 10", "steps: true", ["steps", "whole number"]),
    ("steps: 10", "steps:", ["steps", "nothing"]),
    ("steps: 10\n", "", ["'steps' is missing"]),
    ("J: 0.8", "J: .nan", ["model.J", "real number"]),
    ("J: 0.8", "J: 1e999", ["model.J", "real number"]),
    ("J: 0.8", "J: [0.1, 0.2]", ["model.J", "sweep"]),
    ("U: 0.001", "U: [1, 2, 3]", ["model", "U", "3"]),
    ("[0.5, -1j]", "[0.5]", ["initial", "1 mode"]),
    ("X0*X1", "X0*X2", ["observables[1]", "2"]),
    ("X0*X1", "Y0", ["observables[1]", "Y"]),
    ("[X0, X0*X1]", "[X0, X0*X1", ["not valid YAML", "line 10"]),
    ("time: 1.0", "time: !!python/name:os.system", ["time", "tags"]),
    (CLEAN, "", ["empty"]),
    (CLEAN, "# to do\n", ["empty"]),
    (CLEAN, "- a list\n", ["expected an experiment"]),
]
LIMITS = {
    "size": (CLEAN + "#" * reading.MAX_BYTES, "2,000,000 bytes"),
    "nesting": (CLEAN + "order: " + "[" * 5000 + "]" * 5000, "limit of 20"),
    "aliases": (
        "a0: &a0 [1, 1]\n"
        + "".join(f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12)),
        "200,000 values",
    ),
    "modes": (CLEAN.replace("modes: 2", "modes: 1000000"), "limit of 2,000"),
    "steps": (CLEAN.replace("steps: 10", "steps: 1e9"), "limit of 100,000"),
    "sweep": (CLEAN.replace("1000", f"{list(range(1, 1001))}, seed: {list(range(1000))}"), "limit of 10,000"),
}


@pytest.fixture
def clean_plan(tmp_path):
    return plan.plan_file(write(tmp_path / "clean.yaml", CLEAN))


def message_for(path):
    with pytest.raises(ValueError) as caught:
        experiment.load(path)
    assert str(caught.value).startswith(str(path)) and "\n" not in str(caught.value)
    return str(caught.value).removeprefix(str(path))


def test_the_clean_file_means_what_it_says(clean_plan):
    (job,) = clean_plan["jobs"].values()
    assert clean_plan["title"] == "Café résonateur"
    assert job["settings"] == {"tolerance": 1e-3, "max_branches": 1000}
    assert complex(job["problem"]["model"]["drive"]) == 1 + 2j
    assert list(map(complex, job["problem"]["initial"]["coherent"])) == [0.5, -1j]


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms(form, clean_plan, tmp_path):
    (path := tmp_path / "my résultats.yaml").write_bytes(SAVED[form])
    assert plan.plan_file(path) == clean_plan


@pytest.mark.parametrize("old, new", TYPED)
def test_typed_forms(old, new, clean_plan, tmp_path):
    assert old in CLEAN
    assert plan.plan_file(write(tmp_path / "typed.yaml", CLEAN.replace(old, new))) == clean_plan


@pytest.mark.parametrize("old, new, words", FAULTS, ids=[new or "removed" for _, new, _ in FAULTS])
def test_faults(old, new, words, tmp_path):
    message = message_for(write(tmp_path / "faulty.yaml", CLEAN.replace(old, new)))
    assert all(word in message for word in words), message


def test_a_name_in_an_unknown_encoding_is_not_guessed(tmp_path):
    (path := tmp_path / "latin.yaml").write_bytes(CLEAN.encode("latin-1"))
    assert "UTF-8" in message_for(path)


@pytest.mark.parametrize("limit", LIMITS)
def test_limits(limit, tmp_path):
    text, words = LIMITS[limit]
    assert words in message_for(write(tmp_path / "large.yaml", text))


def test_the_command_gives_one_line_and_writes_nothing(tmp_path):
    file = write(tmp_path / "faulty.yaml", CLEAN.replace("steps", "stpes"))
    for path in (file, tmp_path / "absent.yaml", tmp_path):
        done = csp("run", path, "--out", tmp_path / "out")
        assert (done.returncode, done.stderr.count("\n")) == (2, 1) and str(path) in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_list_sweeps_a_solver_but_is_per_mode_in_a_model(tmp_path):
    text = CLEAN.replace("U: 0.001", "U: [0.1, 0.2]").replace("J: 0.8", "J: {sweep: [1, 2, 3]}")
    jobs = plan.plan_file(write(tmp_path / "sweep.yaml", text.replace("1000", "[8, 16]")))["jobs"].values()
    found = [(job["problem"]["model"]["J"], job["settings"]["max_branches"]) for job in jobs]
    assert found == [(J, N) for J in (1, 2, 3) for N in (8, 16)]
    assert all(job["problem"]["model"]["U"] == [0.1, 0.2] for job in jobs)


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*/*.yaml")), ids=lambda path: path.stem)
def test_shipped_files_load(path):
    assert all(case.runs for case in experiment.load(path).cases)


def test_the_shipped_schema_is_current():
    """To update it: csp schema > workflow/schemas/experiment.schema.json"""
    assert json.loads((ROOT / "workflow/schemas/experiment.schema.json").read_text()) == schema()
