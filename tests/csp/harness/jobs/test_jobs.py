"""Jobs, their queues and their folder, without Snakemake."""

import json
import os
import signal
import time
import warnings
from itertools import islice

import numba
import numpy as np
import pytest

import csp
from csp._harness import commands
from csp._harness.jobs import folder as folders
from csp._harness.jobs import job, plan, sources
from csp._harness.jobs.clock import Clock
from csp._harness.jobs.supervisor import Supervisor
from csp._interface.solver import Snapshot
from tests import made_up
from tests.harness import write

DECAY = """\
model: {modes: 1, loss: 0.5}
initial: {coherent: [2]}
observables: [n0]
repeats: 1
solvers: [{solver: variational}]
"""


def spec_of(tmp_path, text):
    (spec,) = plan.plan_file(write(tmp_path / "one.yaml", text))["jobs"].values()
    return spec


def run(tmp_path, text):
    spec = spec_of(tmp_path, text)
    return job.run(spec, job.load_solver(spec), Clock(), tmp_path / "runs" / "job.json")


def snapshots(task, value=1.0):
    return (Snapshot(lambda names: np.full(len(names), value), dict, None) for _ in task.times)


@pytest.mark.parametrize(("times", "before"), [([0, 1, 2], 1.8), ([0, 1.9, 2], 1.9)])
def test_a_lossy_run_keeps_its_values_shortly_before_the_end(times, before, tmp_path):
    record = run(tmp_path, DECAY + f"times: {times}\nreadout: final")
    (last,) = record["steps"]
    assert last["real"] == pytest.approx([4 * np.exp(-1)]) and len(last["errors"]) == 1
    assert record["before_end"]["time"] == before
    assert record["before_end"]["real"] == pytest.approx([4 * np.exp(-before / 2)])


def test_a_mixture_gives_its_pictures_shots_and_state(tmp_path):
    """A damped cat has the parity (exp(-2 kept) + exp(-2 lost))/(1 + exp(-8)), in mean photons."""
    asked = "save_state: true\nhomodyne: {shots: 4000, save_shots: true}\n"
    asked += "wigner: {x: [-1, 1], p: [-1, 1], points: 3}"
    record = run(tmp_path, DECAY.replace("coherent: [2]", "cat: 2") + "times: [0, 2]\n" + asked)
    kept, lost = 4 * np.exp(-1), 4 * (1 - np.exp(-1))
    parity = (np.exp(-2 * kept) + np.exp(-2 * lost)) / (1 + np.exp(-8))
    assert record["wigner"]["value"][1][1] == pytest.approx(parity / np.pi)
    state = csp.load(tmp_path / record["files"]["state"])
    assert csp.expect(state, "n0") == pytest.approx(kept * np.tanh(4))
    shots = np.loadtxt(tmp_path / record["files"]["shots"], skiprows=1)
    histogram = record["homodyne"]
    assert list(np.histogram(shots, [*histogram["left"], histogram["right"][-1]])[0]) == histogram["count"]
    assert np.mean(shots**2) == pytest.approx(2 * kept + 0.5, rel=0.05)


def test_g2_of_the_vacuum_is_null_but_a_blow_up_fails(tmp_path):
    text = "model: {modes: 1}\ntime: 1\nsteps: 1\nobservables: [n0, g2(0)]\nsolvers: [{solver: variational}]"
    assert run(tmp_path, text + "\nrepeats: 1")["steps"][-1]["real"] == [0, None]
    with pytest.raises(FloatingPointError):
        job.run(spec_of(tmp_path, text), lambda task, state: snapshots(task, np.nan), Clock(), tmp_path)


def moody(task, state):
    """A solver whose output times say how it behaves."""
    end = task.times[-1]
    warnings.warn(f"ran to {end:g}", csp.AccuracyWarning, stacklevel=1)
    if end == 2:
        os.kill(os.getpid(), signal.SIGKILL)
    if end == 3:
        time.sleep(60)
    if end == 4:
        np.ones(20_000_000)
    return snapshots(task, os.getpid())


def test_small_jobs_share_a_process_and_a_bad_one_costs_no_other(tmp_path, monkeypatch):
    monkeypatch.setattr(job, "load_solver", lambda spec: moody)
    supervisor = Supervisor()
    files = [
        DECAY + f"times: [0, {end}]\n" + "limits: {seconds: 0.1}" * (end == 3) for end in (1, 5, 2, 3, 4, 1)
    ]
    first, second, crash, slow, large, last = (
        supervisor.solve(spec_of(tmp_path, f), tmp_path) for f in files
    )
    supervisor.close()
    assert first["steps"][0]["real"] == second["steps"][0]["real"] != [os.getpid()]
    assert (first["message"], second["message"]) == ("ran to 1", "ran to 5")  # and nothing of the warm-up
    assert [each["status"] for each in (crash, slow, large, last)] == ["failed", "timeout", "ok", "ok"]
    assert last["peak_memory_mb"] < large["peak_memory_mb"] - 100


def test_the_clock_stops_while_a_kernel_compiles():
    clock, seen = Clock(), []
    clock.restart()
    with numba.core.event.install_listener("numba:compiler_lock", clock):
        with numba.core.compiler_lock.global_compiler_lock:
            seen.append(clock.used())
        seen.append(clock.used())
    assert seen[0] == -np.inf and seen[1] >= 0


def test_a_fingerprint_covers_relative_and_late_imports(tmp_path, monkeypatch):
    write(tmp_path / "sample/solver.py", "def evolve():\n    from .parts import step")
    write(tmp_path / "sample/parts/__init__.py", "from .inner import step")
    write(tmp_path / "sample/parts/inner.py", "from ..shared import step")
    monkeypatch.setattr(sources, "ROOT", tmp_path)
    prints = set()
    for text in ("step = 1", "step = 2"):
        write(tmp_path / "sample/shared.py", text)
        prints.add(sources.fingerprint.__wrapped__("sample.solver"))
    assert len(prints) == 2


def test_a_folder_without_digests_loses_only_our_unedited_files(tmp_path):
    """As plain Snakemake left it in format 1."""
    names = ["figures/ours.png", "figures/edited.png"]
    write(tmp_path / ".csp/written.json", json.dumps({"format_version": 1, "files": dict.fromkeys(names)}))
    ages = {".csp/plan.json": 100, names[0]: 200, ".csp/passed": 300, names[1]: 400, "figures/mine.png": 200}
    for name, age in ages.items():
        os.utime(write(tmp_path / name, name), (age, age))
    with pytest.raises(ValueError, match="edited.png has been changed"):
        folders.refuse_foreign(tmp_path, names)
    folders.claim(tmp_path, [])
    assert sorted(os.listdir(tmp_path / "figures")) == ["edited.png", "mine.png"]


def test_a_profile_from_the_environment_is_named(monkeypatch, capsys, tmp_path):
    write(tmp_path / "bare/config.yaml", "executor: cluster-generic\ncluster-generic-submit-cmd: qsub")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("SNAKEMAKE_PROFILE", "~/bare")
    assert commands._profile("none") is None and not capsys.readouterr().err
    assert commands._profile(None).submits
    said = capsys.readouterr().err
    assert "SNAKEMAKE_PROFILE" in said and "cluster-generic-status-cmd" in said


@pytest.mark.parametrize("readout, values", [("every_step", [1, 1, None, None]), ("final", [None])])
def test_a_run_that_stops_early_keeps_its_rows_and_draws_no_final_state(readout, values, tmp_path):
    spec = spec_of(tmp_path, DECAY + f"times: [0, 1, 2, 3]\nreadout: {readout}\nhomodyne: {{}}")
    record = job.run(spec, lambda task, state: islice(snapshots(task), 2), Clock(), tmp_path)
    assert [step["real"] for step in record["steps"]] == [[value] for value in values]
    assert "stopped after t = 1" in record["message"] and "homodyne" not in record
    planned, result = made_up.run({"n0": [0, 0]})
    results = csp.read_results(made_up.folder(tmp_path / "out", (planned, result | record)))
    np.testing.assert_array_equal(results.observables["value"], np.array(values, float))
    assert results.details["tolerance_met"].item() == 0


@pytest.mark.parametrize("solvers", ["", "solvers: fock_total"])
def test_a_file_asks_for_digits(solvers, tmp_path):
    """A damped number state, on which the Kerr term does nothing: n = 3 exp(-t), and g2 stays 2/3."""
    text = "model: {modes: 1, hamiltonian: {n0^2: 1}, jumps: {a0: 1}}\ninitial: {fock: 3}\ntimes: [0, 1]\n"
    record = run(tmp_path, f"{text}observables: [n0, g2(0)]\nrtol: 1e-5\nrepeats: 1\n{solvers}")
    last = record["steps"][-1]
    assert last["real"] == pytest.approx([3 * np.exp(-1), 2 / 3], rel=1e-5) and max(last["errors"]) < 3e-5
    assert last["diagnostics"]["tolerance_met"] and record["chosen_solver"] != "auto"


def test_a_state_in_a_number_basis_gives_its_pictures(tmp_path):
    """A thermal mode, displaced by its drive to alpha = -i."""
    text = (
        "model: {modes: 1, drive: 1}\ninitial: {thermal: 0.5}\ntimes: [0, 1]\nobservables: n0\nrepeats: 1\n"
    )
    text += "solvers: {solver: fock_displaced, tolerance: 1e-4}\n"
    text += "wigner: {x: [-1, 1], p: [-sqrt(2), 0], points: 3}\n"
    record = run(tmp_path, text + "homodyne: {angle: pi/3, shots: 40000, save_shots: true}")
    assert record["steps"][-1]["real"] == pytest.approx([1.5], abs=1e-3)
    assert record["wigner"]["value"][0][1] == pytest.approx(1 / (2 * np.pi), abs=1e-4)
    shots = np.loadtxt(tmp_path / record["files"]["shots"], skiprows=1)
    assert [shots.mean(), shots.var()] == pytest.approx([-np.sqrt(1.5), 1], abs=0.025)


def test_a_picture_that_cannot_be_made_costs_no_values(tmp_path):
    spec = spec_of(tmp_path, DECAY + "times: [0, 1]\nwigner: {x: [0, 1], p: [0, 1]}")
    record = job.run(spec, lambda task, state: snapshots(task), Clock(), tmp_path)
    assert len(record["steps"]) == 2 and "wigner was left out" in record["message"]


def test_a_g2_with_no_correct_digit_comes_with_a_warning(tmp_path):
    """The true g2 is 0.039, and the state's tolerance is met by one coherent state."""
    text = (
        "model: {modes: 1, U: 5, detuning: 2.5, loss: 1, drive: 1e-3}\ntimes: [0, 10]\nobservables: g2(0)\n"
    )
    assert "no correct digit in g2(0)" in run(tmp_path, text + "solvers: variational\nrepeats: 1")["message"]
