"""Start-up stays quick because nothing loads what it does not use."""

import json
import subprocess
import sys

import pytest

import csp as library
from csp._harness.jobs import plan, sources
from csp._solvers.registry import SOLVERS
from tests.harness import ROOT, SMALL, csp, write

HEAVY = {"snakemake", "tenpy", "qutip", "pandas", "matplotlib"}
SETTINGS = {"M": 2, "tolerance": 0.5, "cutoff": 4, "n_max": 3}


def loaded_by(code, text=""):
    code += "\nimport sys; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], input=text, capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.split())


def test_help_and_version_load_no_numerics():
    assert not loaded_by("import csp._harness.cli") & {*HEAVY, "numpy", "numba"}
    assert library.__version__ in csp("--version").stdout
    assert all(command in csp("--help").stdout for command in ("run", "reproduce", "compare"))


@pytest.mark.parametrize("name", [name for name in SOLVERS if name not in ("auto", "orbitals")])
def test_a_job_loads_only_its_own_solver_and_all_in_its_fingerprint(name, tmp_path, monkeypatch):
    hashed = []
    monkeypatch.setattr(plan, "fingerprint", lambda *modules: hashed.extend(sources._closure(modules)))
    entry = json.dumps(
        {"solver": name}
        | {key: SETTINGS[key] for key in (*SOLVERS[name].required, *SOLVERS[name].either[:1])}
    )
    text = SMALL.replace("steps: 3", "steps: 1").split("reference")[0] + f"repeats: 1\nsolvers: [{entry}]"
    if name in ("variational", "finite_fourier", "positive_p", "adaptive"):  # each way to true time
        text = text.replace("time: 0.5\nsteps: 1", "times: [0, 0.001]")
    (spec,) = plan.plan_file(write(tmp_path / "one.yaml", text))["jobs"].values()
    code = (
        "import json, sys; from csp._harness.jobs import clock, job\n"
        "spec = json.load(sys.stdin); job.run(spec, job.load_solver(spec), clock.Clock(), None)"
    )
    homes = {
        solver: entry.entry.split(":")[0].replace("references", "csp._references")
        for solver, entry in SOLVERS.items()
    }
    own = {homes[name], *{"fock": ["qutip", "matplotlib"], "tdvp": ["tenpy"]}.get(name, [])}  # QuTiP plots
    own |= {homes["auto"]} if SOLVERS[name].samples else set()  # such a job goes the way of `evolve`
    loaded = loaded_by(code, json.dumps(spec))
    assert loaded & {*HEAVY, *homes.values()} == own
    ours = {
        module.replace("csp._references", "references") for module in loaded if module.startswith("csp._")
    }
    unhashed = {module for module in ours - set(hashed) if sources._path(module)}
    assert unhashed <= {"csp._version", "csp._support.public"}
