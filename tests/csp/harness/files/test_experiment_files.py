"""A file as people save or type it gives the jobs of a clean one, or one message that names the fault."""

import json
import math
import unicodedata

import pytest
import yaml

from csp._harness.files import experiment, reading, scalars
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
    "Windows-1252": CLEAN.encode("cp1252"),
    "JSON with tabs": json.dumps(yaml.safe_load(CLEAN), indent="\t", ensure_ascii=False).encode(),
    "JSON without spaces": json.dumps(yaml.safe_load(CLEAN), separators=(",", ":")).encode(),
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
    ("time: 1.0", "time:\t1"),
    ("0.5", "1/2"),
    ("0.001", "10^-3"),
    ("-1j", "-sqrt(-1)"),
    ("[0.5, -1j]", "(0.5, -1j)"),
    ("model:", "Model:"),
    ("U:", "u:"),
    ("variational", "Variational"),
    ("max_branches", "Max-Branches"),
    ("[X0, X0*X1]", "[“X0”, ‘X0*X1’]"),
    ("J: 0.8", "“J”: „0.8“"),
    ("[X0, X0*X1]", "\n  - X0\n  - X0*X1"),
    ("solver: variational,", "<<: [{solver: variational, tolerance: 1}, {solver: fock}],"),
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
    ("[X0, X0*X1]", "[X0+0,5*X1]", ["observables", "X0+0,5*X1", "decimal point"]),
    ("[X0, X0*X1]", "[n0, X0*1,5*X1]", ["observables", "decimal point"]),
    ("[X0, X0*X1]", "\n  - n0\n   - n1", ["line 12", "observables[0]", "'- n1'", "indentation"]),
    ("[X0, X0*X1]", "\n  -n0\n  -n1", ["line 12", "observables", "'- '"]),
    ("[X0, X0*X1]", "\n  -n0", ["observables", "space after its dash"]),
    ("[X0, X0*X1]", "\n-n0\n-n1", ["space after its dash"]),
    ("[X0, X0*X1]", "\n  n0\n  n1", ["line 12", "'n1'", "'- '"]),
    ("[X0, X0*X1]", "|\n  n0\n  n1", ["observables", "'n1'", "'- '"]),
    ("[X0, X0*X1]", "[g2(0, n1]", ["observables[0]", "g2(0"]),
    ("U: 0.001", "U:\n    -1\n    -2", ["model.U", "'-2'", "'- '"]),
    ("U: 0.001", "U:\n    - 1\n     - 2\n    - 3", ["model.U[0]", "indentation"]),
    ("[0.5, -1j]", "[1+0,5j]", ["initial.coherent", "1+0,5j"]),
    ("[0.5, -1j]", "[1 -2, 3]", ["initial.coherent[0]", "comma missing"]),
    ("[0.5, -1j]", "(0,5, 1)", ["initial.coherent", "decimal point"]),
    ("J: 0.8", "J: 1/0", ["model.J", "divides by zero"]),
    ("J: 0.8", "J: 9^9^9^9", ["model.J", "too large"]),
    ("J: 0.8", "J: sqrt(-1)", ["model.J", "real number"]),
    ("J: 0.8", "J: 1/2pi", ["model.J", "write each * out"]),
    ("1+2j", "1/2j", ["model.drive", "two readings"]),
    ("1+2j", "1e999j", ["model.drive", "too large"]),
    ("J: 0.8", "J: len('ab')", ["model.J", "arithmetic takes"]),
    ("J: 0.8", "J: (1).real", ["model.J", "arithmetic takes"]),
    ("J: 0.8", "J: " + "1+" * 200 + "1", ["model.J", "200 characters"]),
    ("J: 0.8", "J: linspace(0, 1, 5)", ["model.J", "{sweep: {from"]),
    ("J: 0.8", "J: {sweep: range(0, 5)}", ["model.J", "{from: 0, to"]),
    ("J: 0.8", "J: 0.8\n  j: 0.9", ["model.J", "duplicate"]),
    ("tolerance: 0.001", "tolerance:0.001", ["space after the colon"]),
    ("solver: variational", "<<: variational", ["<<", "*base"]),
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
    "modes": (CLEAN.replace("modes: 2", "modes: 1000000"), "limit of 250,000"),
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
    assert plan.plan_file(path) | {"notes": []} == clean_plan


@pytest.mark.parametrize("old, new", TYPED)
def test_typed_forms(old, new, clean_plan, tmp_path):
    assert old in CLEAN
    assert plan.plan_file(write(tmp_path / "typed.yaml", CLEAN.replace(old, new))) == clean_plan


@pytest.mark.parametrize("old, new, words", FAULTS, ids=[new[:40] or "removed" for _, new, _ in FAULTS])
def test_faults(old, new, words, tmp_path):
    message = message_for(write(tmp_path / "faulty.yaml", CLEAN.replace(old, new)))
    assert all(word in message for word in words), message


def test_json_with_an_escaped_letter_in_two_halves(tmp_path):
    text = json.dumps(yaml.safe_load(CLEAN) | {"name": "small 𝛼"})
    assert experiment.load(write(tmp_path / "escaped.json", text)).name == "small 𝛼"


def test_a_guessed_encoding_is_named(tmp_path):
    (path := tmp_path / "latin.yaml").write_bytes((CLEAN + "description: Küche").encode("cp1252"))
    loaded = experiment.load(path)
    (note,) = loaded.notes
    assert loaded.description == "Küche" and "line 1" in note and "Windows-1252" in note
    path.write_bytes(SAVED["Latin-1 in a comment"])
    assert not experiment.load(path).notes
    path.write_bytes(CLEAN.encode().replace(b"Caf", b"\x81"))  # no letter of Windows-1252
    assert "UTF-8" in message_for(path)


@pytest.mark.parametrize(
    "text, value",
    [
        ("2*pi*0.1", 2 * math.pi * 0.1),
        ("sqrt(2)", math.sqrt(2)),
        ("np.sqrt(2)/2", math.sqrt(2) / 2),
        ("-2^2", -4),
        ("2**3**2", 512),
        ("1 - 2*3", -5),
        ("3π/4", 0.75 * math.pi),
        ("2*exp(i*pi/6)", math.sqrt(3) + 1j),
        ("(1+2i)/2", 0.5 + 1j),
    ],
)
def test_arithmetic(text, value):
    assert complex(scalars.typed(text)) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    "text, names",
    [
        ("[n0, g2(0,1)]", ["n0", "g2(0,1)"]),
        ("[g2(0, 1), g2(1), var(X0 + X1), parity(0)]", ["g2(0, 1)", "g2(1)", "var(X0 + X1)", "parity(0)"]),
        ("[n0,2*n1]", ["n0", "2*n1"]),
        ("[X0^2,2*X1,X0**2,3*n1]", ["X0^2", "2*X1", "X0**2", "3*n1"]),
        ("[-n0, -n1]", ["-n0", "-n1"]),
        ("\n  - n0 -\n    n1\n    + X0", ["n0 - n1 + X0"]),
        ("n0\ncases: [{name: a (b, observables: g2(0, 1), steps: 2}]", ["g2(0, 1)"]),
    ],
)
def test_commas_and_lines_in_observables(text, names, tmp_path):
    (case,) = experiment.load(write(tmp_path / "list.yaml", CLEAN.replace("[X0, X0*X1]", text))).cases
    assert list(case.observables) == names


def test_python_spellings_and_merge_keys(tmp_path):
    text = """
        circuit:
          - {gate: beam splitter, modes: (2, 0), theta: {sweep: linspace(0, 1, 5)}}
          - {gate: DPLO, K: ((0, 1, 0), (1, 0, 0), (0, 0, 1))}
        observables: n0
        solvers: [&base {solver: variational, seed: 3, tolerance: 1}, {<<: *base, tolerance: 1e-2}]
    """
    cases = experiment.load(write(tmp_path / "python.yaml", text)).cases
    assert [case.problem["circuit"][0] for case in cases] == [
        {"gate": "BeamSplitter", "modes": [2, 0], "theta": theta} for theta in (0, 0.25, 0.5, 0.75, 1)
    ]
    assert cases[0].problem["circuit"][1]["K"] == [[0, 1, 0], [1, 0, 0], [0, 0, 1]]
    assert cases[0].runs[1].label == "variational(tolerance=0.01, seed=3)"


@pytest.mark.parametrize("typed, meant", [("Chain", "chain"), ("all-to-all", "all_to_all")])
def test_choices_in_any_case(typed, meant, tmp_path):
    text = CLEAN.replace("J: 0.8", f"topology: {typed}")
    assert experiment.load(write(tmp_path / "word.yaml", text)).cases[0].problem["model"]["topology"] == meant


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
