"""Ordinary files that a newcomer writes: each works, or is refused with its true cause."""

import math

import pytest

from csp._harness import understood
from csp._harness.files import experiment, problem, reading, scalars
from csp._harness.jobs import plan
from tests.harness import csp, write

FILE = """\
model:
  modes: 1
  U: 0.5
  loss: 1
times: [0, 1]
observables: [n0]
solvers: [{solver: variational}]
"""
RAMP = {"times": [0, 0.5, 1], "values": [0, 1.5, -2]}


@pytest.fixture
def load(tmp_path):
    def with_change(old="", new=""):
        assert old in FILE
        return experiment.load(write(tmp_path / "file.yaml", FILE.replace(old, new, 1)))

    return with_change


@pytest.mark.parametrize(
    "text", ["2π*0.1", "2π × 0.1", "2pi*0.1", "2 pi*0.1", "0.1·2π", "2π*10⁻¹", "2π(0.1)"]
)
def test_a_product_with_pi(text):
    assert scalars.typed(text) == pytest.approx(0.2 * math.pi, rel=1e-15)


@pytest.mark.parametrize("solvers", ["[fock]", "fock", "[{solver: fock}]", "{solver: Fock}"])
def test_a_fock_solver_needs_no_accuracy(solvers, load):
    (run,) = load("[{solver: variational}]", solvers).cases[0].runs
    assert run.label == "fock(tolerance=0.01)"


@pytest.mark.parametrize(
    "old, new, words",
    [
        ("0.5", "5 MHz", ["line 3", "model.U", "no unit", "angular"]),
        ("0.5", "2pi*5kHz", ["model.U", "no unit", "angular"]),
        ("[0, 1]", "[0, 10 µs]", ["times[1]", "no unit"]),
        ("loss", "kappa", ["line 4", "'loss'", "photon number decays"]),
        ("loss", "gamma", ["'loss'"]),
        ("loss", "n_th", ["'thermal'"]),
        ("U:", "kerr:", ["'U'", "U n^2/2"]),
        ("U:", "delta:", ["'detuning'", "-detuning n"]),
        ("times:", "kappa: 1\ntimes:", ["'loss'", "under model"]),
        ("times:", "rtol: 0\ntimes:", ["rtol is 0"]),
        ("times:", "rtol: 3\ntimes:", ["line 5", "rtol", "below 1"]),
        ("times:", "tolerance: 1e-3\ntimes:", ["'rtol'"]),
        ("times:", "decay_rates: 1\ntimes:", ["line 5", "needs times: steady"]),
        ("times: [0, 1]", "time: steady", ["the key is times"]),
        ("times:", "initial: {thermal: -1}\ntimes:", ["line 5", "initial", "negative"]),
        ("times:", "  levels: 2\ninitial: {fock: 2}\ntimes:", ["line 6", "initial", "only 2 levels"]),
        ("observables", "e_ops", ["'observables'"]),
        ("n0", "g2", ["line 6", "g2(0)"]),
        ("n0", "g2_0", ["g2(0)"]),
        ("n0", "parity", ["parity(0)"]),
        ("model:", "// a resonator\nmodel:", ["line 1", "a comment starts with #"]),
        ("0.5", "0.5 /* weak */", ["line 3", "a comment starts with #"]),
        (FILE, '// mine\n{\n"model": {"modes": 1},\n"times": [0, 1]}', ["line 1", "a comment starts with #"]),
        ("U: 0.5", "hamiltonian: {n0: 1, adag0: 1}", ["model.hamiltonian.adag0", "Hermitian"]),
        ("loss: 1", "jumps:\n    a0: 1\n    a1: 1", ["line 6", "model.jumps.a1", "out of range"]),
        ("loss: 1", "jumps: {a0: -1}", ["model.jumps.a0", "negative"]),
        ("loss: 1", "jumps: [a0]", ["model.jumps", "{a0: 0.1}"]),
        ("modes: 1", "modes: 2\n  hamiltonian: {n0*n1: 1}", ["joins all modes", "J: 0"]),
        ("loss: 1", "thermal: 0.1\n  loss: 1", ["solvers[0]", "variational cannot", "thermal"]),
    ],
)
def test_the_true_cause(old, new, words, load):
    with pytest.raises(ValueError) as caught:
        load(old, new)
    assert all(word in str(caught.value) for word in words), caught.value


@pytest.mark.parametrize("mark", ["\u2028", "\u2029", "\x85", "\x0c", "\x0b"])
def test_line_separators_pasted_into_prose(mark, load):
    assert load("model:", f"description: a{mark}b{mark}c, see https://x\nmodel:").description.startswith(
        "a b c"
    )


def test_a_repeated_time_is_one_row(load):
    timeline, _ = problem.build(load("[0, 1]", "[0, 1, 1, 2]").cases[0].problem)
    assert list(timeline.times) == [0, 1, 2]


def test_a_long_list_is_refused_before_it_is_checked(load, monkeypatch):
    read = []
    monkeypatch.setattr(reading, "MAX_LIST", 100)
    monkeypatch.setattr(scalars, "typed", lambda text: read.append(text) or 1)
    with pytest.raises(ValueError, match="times: the list is longer than the limit"):
        load("[0, 1]", str(list(range(150_000))))
    assert len(read) < 110


@pytest.mark.parametrize("solver", ["variational", "fock", "fock_displaced", "adaptive"])
def test_a_state_that_cannot_fit_is_refused_in_reading(solver, tmp_path):
    text = (
        f"model: {{modes: 40}}\ninitial: {{tensor: [{'{cat: 2}, ' * 40}]}}\ntimes: [0, 1]\nobservables: n0\n"
    )
    with pytest.raises(ValueError, match="line 2: initial: .* needs at least .* MB"):
        plan.plan_file(write(tmp_path / "cats.yaml", f"{text}solvers: [{solver}]"))
    assert experiment.load(write(tmp_path / "cats.yaml", f"{text}solvers: [{{solver: tdvp, n_max: 9}}]"))


def test_auto_is_refused_lossy_cats_that_no_solver_holds(tmp_path):
    text = f"model: {{modes: 40, loss: 1}}\ninitial: {{tensor: [{'{cat: 2}, ' * 40}]}}\n"
    with pytest.raises(ValueError, match="line 2: initial: auto needs at least"):
        experiment.load(write(tmp_path / "cats.yaml", text + "times: [0, 1]\nobservables: n0"))


def pulse_of(table, load, tmp_path):
    (tmp_path / "ramp.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
    return load("U: 0.5", "drive: {pulse: ramp.csv}").cases[0].problem["model"]["drive"]["pulse"]


@pytest.mark.parametrize(
    "table",
    [
        "0,0\n0.5,1.5\n1,-2\n",
        "t,value\r\n0,0\r\n0.5,1.5\r\n1,-2\r\n,\r\n".encode("utf-8-sig"),
        "Zeit;Wert\n0;0\n0,5;1,5\n1;-2\n",
        "t\tvalue\n0\t0\n0.5\t1.5\n1\t-2".encode("utf-16"),
        "# t value\n0.0e+00 0.0e+00\n5.0e-01 1.5e+00\n1.0e+00 -2.0e+00\n",
        'My ramp\n\n"time (µs)","drive"\n"0","0"\n"0.5","1.5"\n"1","−2"\n',
        ",t,value\n0,0,0\n1,0.5,1.5\n2,1,-2\n",
        "value,time\n0,0\n1.5,0.5\n-2,1\n",
        "t,re,im\n0,0,0\n0.5,1.5,0\n1,-2,0\n",
    ],
)
def test_a_pulse_as_a_spreadsheet_saves_it(table, load, tmp_path):
    assert pulse_of(table, load, tmp_path) == RAMP


def test_three_columns_are_a_complex_pulse(load, tmp_path):
    values = pulse_of("t,imag,real\n0,1,2\n1,-3,0\n", load, tmp_path)["values"]
    assert list(map(complex, values)) == [2 + 1j, -3j]


@pytest.mark.parametrize(
    "table, words",
    [
        ("t,v\n0,0\n1,\n", "line 3: column 2: the cell is empty"),
        ("0,0\n2,1\n1,1\n", "line 3: the times must be sorted"),
        ("0,0\n1,5 MHz\n", "line 2: .* no unit"),
        ("t,v\n0,0,0\n1,1,5\n", "decimal point"),
        ("t,amplitude,phase\n0,1,0\n1,1,3\n", "looks like a phase"),
        ("0;0\n0,5;1.000\n", "mixes decimal points and commas"),
        ("t,v\nNaN,0\n1,1\n2,0\n", "line 2: column 1: 'NaN' is not a number"),
        ("0,0\n#DIV/0!,1\n2,0\n", "line 2: column 1: '#DIV/0!' is not a number"),
        ("0,0\n1,(0.5)\n", "line 2: column 2: .* is not a number"),
        ("0\n1\n", "1 column"),
        ("", "no row of numbers"),
        (b"PK\x03\x04", "save it as CSV"),
    ],
)
def test_a_faulty_pulse_file(table, words, load, tmp_path):
    with pytest.raises(ValueError, match=f"line 3: model.drive: ramp.csv.*{words}"):
        pulse_of(table, load, tmp_path)


def test_a_job_depends_on_the_content_of_a_pulse_file(tmp_path):
    def jobs(name, table):
        write(tmp_path / name, table)
        text = FILE.replace("U: 0.5", f"drive: {{pulse: {name}}}")
        return plan.plan_file(write(tmp_path / "file.yaml", text))["jobs"].keys()

    assert jobs("a.csv", "0,0\n1,1") == jobs("b.csv", "t;v\n0;0\n1;1") != jobs("b.csv", "0,0\n1,2")


def test_every_coefficient_can_be_swept(load):
    terms = "hamiltonian: {n0^2: {sweep: [1, 2]}, adag0 + h.c.: 1j}\n  jumps: {a0: {sweep: [3, 4]}}"
    cases = load("U: 0.5\n  loss: 1", terms).cases
    assert "2 * adag0^2*a0^2" in str(problem.model(cases[-1].problem["model"]))
    assert [case.paths for case in cases] == [
        {"model.hamiltonian.n0^2": U, "model.jumps.a0": rate} for U in (1, 2) for rate in (3, 4)
    ]


def test_check_writes_the_problem_out(tmp_path):
    text = FILE.replace("modes: 1", "modes: 2\n  detuning: {sweep: [0.25, 1]}")
    done = csp("check", write(tmp_path / "file.yaml", text), cwd=tmp_path)
    assert done.returncode == 0 and [path.name for path in tmp_path.iterdir()] == ["file.yaml"]
    said = [
        "model.detuning over [0.25, 1]",
        "topology: all_to_all",
        "J: 1",
        "adag0*a1",
        "tolerance=0.001",
        "2 run",
    ]
    assert [words for words in said if words not in done.stdout] == []


def test_check_writes_a_circuit_out(tmp_path):
    text = "circuit: [{gate: BeamSplitter, theta: 1}]\nobservables: n0\nsolvers: fock"
    lines = list(understood.lines(experiment.load(write(tmp_path / "file.yaml", text))))
    assert "  BeamSplitter(phi=0, modes=[0, 1], theta=1)" in lines


@pytest.mark.parametrize(
    "keys, labels",
    [
        ("", ["auto"]),
        ("rtol: 1e-4\natol: 1e-9", ["auto(rtol=0.0001, atol=1e-09)"]),
        ("rtol: 0.1\nsolvers: [fock, {solver: auto, rtol: [0.01]}]", ["fock(rtol=0.1)", "auto(rtol=0.01)"]),
        ("solvers: [variational, fock]", ["variational", "fock(tolerance=0.01)"]),
    ],
)
def test_a_file_needs_no_solvers_and_named_ones_keep_their_defaults(keys, labels, load):
    assert [run.label for run in load("solvers: [{solver: variational}]", keys).cases[0].runs] == labels


def test_a_reference_that_is_asked_for_digits_is_refined_by_them(load):
    reference = load("solvers:", "reference: {solver: fock, rtol: 1e-3}\nsolvers:").cases[0].reference
    assert reference.refine and reference.finer().label == "fock(rtol=0.0001)"
