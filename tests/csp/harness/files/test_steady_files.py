"""Files with `times: steady`: what they ask, what is refused before any job starts, and what a job gives."""

import numpy as np
import pytest

import csp
from csp._harness import understood
from csp._harness.files import experiment
from csp._harness.jobs import job, plan
from csp._harness.jobs.clock import Clock
from csp._harness.results.plots import kinds
from tests.harness import write

FILE = """\
model: {modes: 1, detuning: -2, loss: 1, thermal: 0.5}
times: steady
observables: [n0, g2(0)]
decay_rates: 2
spectrum: {frequencies: [2, -2, 2]}
correlation: {kind: [g1(0), g2(0)], delays: {to: 1, points: 2}}
"""


def load(tmp_path, old="", new=""):
    assert old in FILE
    return experiment.load(write(tmp_path / "file.yaml", FILE.replace(old, new, 1)))


@pytest.mark.parametrize("solvers", ["", "solvers: fock"])
def test_a_thermal_mode_has_its_closed_forms(solvers, tmp_path):
    text = f"{FILE}rtol: 1e-3\nrepeats: 1\nsave_state: true\n{solvers}".replace("0.5", "0.1")
    (spec,) = plan.plan_file(write(tmp_path / "file.yaml", text))["jobs"].values()
    record = job.run(spec, job.load_solver(spec), Clock(), tmp_path / "runs/job.json")
    g1 = np.exp(2j - 0.5)
    assert record["steps"][0]["real"] == pytest.approx([0.1, 2], rel=1e-3)
    assert record["decay_rates"]["value"] == pytest.approx([0.5, 1], rel=1e-3)
    assert record["spectrum"]["value"] == pytest.approx([0.1 / 16.25, 0.1 / 0.25], abs=4e-4)
    assert record["correlation"]["value"] == pytest.approx(
        [1, g1.real, 0, g1.imag, 2, 1 + abs(g1) ** 2], abs=2e-3
    )
    assert record["curves_met"] and not record["message"]
    assert csp.expect(csp.load(tmp_path / record["files"]["state"]), "n0") == pytest.approx(0.1, rel=1e-3)


@pytest.mark.parametrize("word", ["Steady", "steady state", "steady_state", "inf"])
def test_other_words_for_steady(word, tmp_path):
    assert load(tmp_path, "steady", word) == load(tmp_path)


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("loss: 1", "loss: 0", "line 1: model: the model has no loss"),
        ("loss: 1", "loss: {sweep: [1, 0]}", "no loss"),
        ("-2", "{pulse: {times: [0, 1], values: [0, 1]}}", "depends on time"),
        ("detuning: -2", "pump: 3", "unstable"),
        ("steady", "stedy", "line 2: times: expected .* or steady"),
        ("rates: 2", "rates: true", "decay_rates: expected the number of rates"),
        ("rates: 2", "rates: 1000", "decay_rates: .* limit"),
        ("{frequencies", "{operator: a1, frequencies", "line 5: spectrum.operator: .* out of range"),
        ("frequencies", "wlist", "did you mean 'frequencies'"),
        ("[2, -2, 2]", "{from: 0, to: 1, points: 1e6}", "limit of 10,000"),
        ("g1(0)", "g3(0)", "line 6: correlation.kind: kind must be like"),
        ("times", "solvers: variational\ntimes", r"solvers\[0\]: variational cannot simulate a steady state"),
        ("times", "solvers: {solver: fock, tolerance: 0.1}\ntimes", "takes rtol"),
        ("times", "steps: 3\ntimes", "keep one or the other"),
        (FILE[FILE.index("observables") :], "", "'observables' is missing"),
    ],
)
def test_faults(old, new, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        load(tmp_path, old, new)


def test_an_initial_state_is_noted_and_makes_no_runs(tmp_path):
    loaded = load(tmp_path, "times", "initial: {coherent: {sweep: [1, 2]}}\ntimes")
    assert len(loaded.cases) == 1 and "initial is not used" in loaded.notes[0]


def test_a_case_may_evolve_beside_the_steady_state(tmp_path):
    loaded = load(
        tmp_path, "times", "initial: {fock: 1}\ncases: [{name: end}, {name: way, times: [0, 1]}]\ntimes"
    )
    end, way = loaded.cases
    assert "initial" not in end.problem and way.problem["initial"] == {"fock": 1} and not loaded.notes
    assert (
        end.options["spectrum"] == {"operator": ["a0"], "frequencies": [-2, 2]}
        and not way.options["spectrum"]
    )
    assert kinds(loaded) == ["trajectory", "decay_rates", "spectrum", "correlation"]
    assert "  times: steady" in list(understood.lines(loaded))
