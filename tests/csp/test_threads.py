"""All threads share Python's warning filters, so neither we nor what we call may change them."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import csp
from references import tdvp
from tests.harness import ROOT

RING = csp.BoseHubbard(3, J=1, U=0.1, drive=0.3, topology="ring")
SETTINGS = {"tdvp": {"n_max": 6}, "fock": {"cutoff": 6}}


def run(solver):
    settings = SETTINGS.get(solver, {})
    return csp.evolve(RING, csp.coherent([0.3, 0, 0.1]), [0, 0.1], "n0", solver=solver, **settings)


def test_the_library_names_no_warning_filter():
    files = [path for name in ("csp", "references") for path in (ROOT / name).rglob("*.py")]
    texts = {path: path.read_text("utf-8") for path in files if "_harness" not in path.parts}
    words = ("catch_warnings", "simplefilter", "filterwarnings")
    assert [path for path, text in texts.items() if any(word in text for word in words)] == []


@pytest.mark.parametrize("solver", ["tdvp", "fock", "fock_total", "variational", "gaussian", "mean_field"])
def test_no_solver_makes_a_dependency_touch_the_filters(solver, monkeypatch):
    run(solver)  # imports may
    with monkeypatch.context() as patch:
        patch.delattr(warnings, "catch_warnings")
        run(solver)


def test_a_warning_is_heard_after_runs_on_threads():
    with pytest.warns(csp.AccuracyWarning, match="cutoff"):
        with ThreadPoolExecutor(2) as pool:
            assert len({float(done.expect["n0"][-1].round(9)) for done in pool.map(run, ["tdvp"] * 4)}) == 1
        csp.evolve(csp.BoseHubbard(1, drive=1.1), csp.vacuum(1), [0, 3], "n0", solver="fock", cutoff=4)


@pytest.mark.filterwarnings("error:Catastrophic")
def test_tdvp_adds_a_few_vectors_to_a_large_space_in_silence():
    circuit = csp.BoseHubbard(3, J=1, U=1, topology="chain").trotter(0.01, 1)
    *_, found = tdvp.evolve(circuit, csp.coherent([0.5, 0, 0]), n_max=120)
    assert found.expect(["n0"])[0] == pytest.approx(0.25, abs=1e-3)
