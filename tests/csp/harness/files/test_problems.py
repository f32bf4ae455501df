"""The problems that files describe: devices in true time, and sweeps of any number."""

import numpy as np
import pytest
import yaml

import csp
from csp._harness.files import experiment, problem, sweeps
from tests.harness import write

DEVICE = """\
model:
  modes: 2
  U: 0.2
  loss: [1, 0.5]
  pump: {pulse: {times: [0, 2], values: [0, 4j]}}
  detuning: 0.3
  drive: [{pulse: {times: [0, 1], values: [0, 0.5]}}, 2]
initial: {coherent: [1, 0]}
times: {from: 0, to: 1, points: 11}
observables: [n0]
solvers: [{solver: variational}]
"""
CIRCUIT = """\
initial: {cat: 1}
circuit: [{gate: Kerr, kappa: 0.1}, {gate: Loss, transmission: 0.5}]
observables: [n0]
solvers: [{solver: variational}]
"""
TIMES = "times: {from: 0, to: 1, points: 11}"


@pytest.fixture
def cases(tmp_path):
    def load(text, old="", new=""):
        assert old in text
        return experiment.load(write(tmp_path / "file.yaml", text.replace(old, new, 1))).cases

    return load


def test_a_device_in_true_time(cases):
    (case,) = cases(DEVICE + "max_step: 0.05\nsave_state: true\nhomodyne: {save_shots: true}")
    timeline, _ = problem.build(case.problem)
    controls = timeline.lattice.controls(0.5)
    assert list(timeline.times) == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
    assert (timeline.max_step, list(timeline.model.loss)) == (0.05, [1, 0.5])
    assert (list(controls.drive), list(controls.pump)) == ([0.25, 2], [1j, 1j])
    assert case.options["save_state"] and case.options["homodyne"] == {"save_shots": True}


def test_a_case_may_keep_time_in_the_other_way(cases):
    true, split = cases(DEVICE + "cases: [{name: true time}, {name: split, time: 1, steps: 4}]")
    assert [len(problem.build(case.problem)[0].times) for case in (true, split)] == [11, 5]


def test_a_mixture_is_normalised(cases):
    (case,) = cases(CIRCUIT, "{cat: 1}", "{mixture: {matrix: [[1, 0], [0, 3]], amplitudes: [[2], [1j]]}}")
    assert problem.build(case.problem)[1].matrix == pytest.approx(np.diag([0.25, 0.75]))


def test_a_random_interferometer_is_seeded_and_covers_all_modes(cases):
    gate = "[{gate: Interferometer, random: {sweep: [1, 2]}}, {gate: Kerr, kappa: 0.1, mode: 2}"
    points = cases(CIRCUIT.replace("{cat: 1}", "vacuum"), "[{gate: Kerr, kappa: 0.1}", gate)
    first, again, second = (problem.build(points[k].problem)[0].gates[0].unitary for k in (0, 0, 1))
    assert first.shape == (3, 3) and np.array_equal(first, again) and not np.allclose(first, second)


def test_planning_never_builds_the_branches_of_a_number_state(cases):
    """They would not fit in any memory."""
    text = f"model: {{modes: 20, U: 1}}\ninitial: {{fock: {[1] * 20}}}\ntime: 1\nsteps: 10\nobservables: n0\n"
    (case,) = cases(text + "solvers: [{solver: tdvp, n_max: 3}, {solver: mean_field}]")
    with pytest.raises(csp.TooLargeError):
        _ = problem.build(case.problem)[1].coefficients


@pytest.mark.parametrize(
    "text, old, path",
    [
        (DEVICE, "detuning: 0.3", "model.detuning"),
        (DEVICE, "loss: [1", "model.loss.0"),
        (DEVICE, "values: [0, 0.5", "model.drive.0.pulse.values.1"),
        (DEVICE, "times: [0, 2", "model.pump.pulse.times.1"),
        (DEVICE, "coherent: [1", "initial.coherent.0"),
        (DEVICE, "to: 1", "times.to"),
        (CIRCUIT, "kappa: 0.1", "circuit.0.kappa"),
        (CIRCUIT, "transmission: 0.5", "circuit.1.transmission"),
        (CIRCUIT, "cat: 1", "initial.cat"),
    ],
    ids=lambda value: value[:30].split("\n")[0],
)
def test_any_number_sweeps_as_if_it_were_typed(text, old, path, cases):
    stem = old.rstrip("0123456789.")
    swept = cases(text, old, stem + "{sweep: {from: 0.1, to: 0.4, points: 4}}")
    assert [case.paths for case in swept] == [{path: value} for value in (0.1, 0.2, 0.3, 0.4)]
    assert swept[2].name == f"{path.removeprefix('model.')}=0.3"
    assert swept[2].problem == cases(text, old, stem + "0.3")[0].problem


@pytest.mark.parametrize(
    "span, values",
    [
        ({"from": 1, "to": -0.2, "points": 5}, [1, 0.7, 0.4, 0.1, -0.2]),
        ({"from": 1e-4, "to": 1, "points": 5, "scale": "log"}, [1e-4, 1e-3, 1e-2, 0.1, 1]),
        ({"from": -8, "to": -64, "points": 4, "scale": "log"}, [-8, -16, -32, -64]),
        ({"from": 0, "to": "1.0+2.0j", "points": 3}, [0, "0.5+1.0j", "1.0+2.0j"]),
    ],
)
def test_ranges_have_clean_values(span, values):
    assert repr(sweeps.spaced(span)) == repr(values)


def test_released_labels_groups_and_repeats(cases):
    text = DEVICE.replace(TIMES, "time: {sweep: [1, 2]}\nsteps: 2").replace("0.2", "{sweep: [0.5, [1, 2]]}")
    text = text.replace("variational", "variational, max_branches: {sweep: geomspace(8, 32, 3)}")
    found = cases(
        text + "cases: [{name: a}, {name: b, repeats: 3}, {name: c, reference: {solver: mean_field}}]"
    )
    assert [case.name for case in found[1:3]] == ["a, U=0.5, time=2", "a, U=[1, 2], time=1"]
    assert found[1].swept == {"U": 0.5, "time": 2} and found[1].paths == {"model.U": 0.5, "time": 2}
    assert [run.label for run in found[0].runs] == [f"variational(max_branches={n})" for n in (8, 16, 32)]
    assert [(case.group, case.options["repeats"]) for case in found[::4]] == [("a", 1), ("b", 3), ("c", None)]


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("[1, 0.5]", "-1", "line 1: model: loss .* negative"),
        ("[1, 0.5]", "{sweep: [1, -1]}", "loss .* negative, got -1"),
        ("[1, 0.5]", "{pulse: {times: [0], values: [1]}}", "model.loss: only drive"),
        ("times: [0, 1]", "times: [1, 0]", r"line 7: model.drive\[0\]: .* sorted"),
        ("0.3", "{times: [0], values: [1]}", "a pulse is written"),
        ("0.3", "{pulse: {times: [0], values: [1j]}}", "detuning.*real number"),
        (TIMES, "times: [0, 2, 1]", "line 9: times: .* 2 is followed by 1"),
        (TIMES, "times: 2", "initial time"),
        (TIMES, TIMES + "\nsteps: 3", "steps: times .* keep one"),
        (TIMES, "time: 1\nsteps: 3\nmax_step: 1", "max_step goes with times"),
        (TIMES, "time: 1\nsteps: {sweep: {from: 1, to: 2, points: 3}}", "whole number, got 1.5"),
        ("solver: variational", "solver: two_term", r"solvers\[0\]: two_term cannot simulate loss"),
        ("solver: variational", "solver: fock, cutoff: 4, tolerance: 0.1", "exactly one of"),
        ("0.3", "{sweep: {from: 0, to: 1, points: 3, scale: log}}", "model.detuning: a log scale"),
        ("0.3", "{sweep: {from: 1, to: 1, points: 3}}", "two different ends"),
        ("0.3", "{sweep: {from: 0, to: 1, points: 1e9}}", "limit of 10,000"),
        ("points: 11", "points: {sweep: linspace(99901, 100000, 100)}", "2,000,000 times"),
        ("0.3", "{sweep: [{sweep: [1]}]}", "another sweep"),
        ("[1, 0]", "[&a {sweep: linspace(0, 1, 101)}, *a]", "10,201 runs"),
    ],
)
def test_faults(old, new, message, cases):
    with pytest.raises(ValueError, match=message):
        cases(DEVICE, old, new)


def canonical(text):
    return problem.with_defaults({"initial": "vacuum"} | yaml.safe_load(text))


@pytest.mark.parametrize(
    "short, long, other",
    [
        ("drive: 1}", "drive: [1, 1], J: 1, loss: 0, topology: all_to_all}", "drive: [1, 0]}"),
        ("}", "}, order: 1, initial: {coherent: [0, 0]}", "}, order: 2"),
        ("}", "}, initial: {tensor: [vacuum, {fock: 0}]}", "}, initial: {fock: [0, 1]}"),
        ("}, initial: {coherent: 2}", "}, initial: {coherent: [2, 2]}", "}, initial: {coherent: [2, 2j]}"),
    ],
)
def test_defaults_of_a_model(short, long, other):
    short, long, other = (
        canonical(f"{{time: 1, steps: 2, model: {{modes: 2, {text}}}") for text in (short, long, other)
    )
    assert short == long != other


def test_defaults_of_a_circuit():
    short = "{circuit: [{gate: Squeeze, r: 1}, {gate: DPLO, K: [[1]]}], initial: {cat: 2}}"
    long = """{circuit: [{gate: Squeeze, r: 1, phi: 0, mode: 0}, {gate: DPLO, K: [[1]], eta: [0], t: 1}],
               modes: 1, initial: {cat: {alpha: [2], parity: 1}}}"""
    assert canonical(short) == canonical(long) != canonical(long.replace("parity: 1", "parity: -1"))


def test_cases_given_by_name_are_shown_the_right_spelling(cases):
    with pytest.raises(ValueError, match="cases is a list.*- name: bright"):
        cases(DEVICE + "cases: {bright: {initial: {coherent: 2}}}")


def test_a_list_meant_as_a_sweep_is_shown_the_right_spelling(cases):
    with pytest.raises(ValueError, match=r"line 6: model.detuning: .* but has 3; to sweep it, write \{sweep"):
        cases(DEVICE, "detuning: 0.3", "detuning: [-1, 0, 1]")
