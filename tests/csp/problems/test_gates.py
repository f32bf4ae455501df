import subprocess
import sys

import numpy as np
import pytest

import csp
from tests import oracle

EXACT = csp.FiniteFourier(1)  # any method is exact without Kerr gates


@pytest.mark.parametrize("modes", [1, 2, 3])
def test_each_linear_gate_matches_fock_with_its_global_phase(modes):
    rng, fock = np.random.default_rng(modes), oracle.Fock(modes, 22)
    state = oracle.random_state(rng, modes)
    for gate in oracle.linear_gates(rng, modes):
        circuit = csp.Circuit(modes, [gate])
        assert fock.error(circuit, state, csp.propagate(circuit, state, EXACT)) < 1e-9, gate


@pytest.mark.parametrize("gap", [0, 1e-12, 1e-7, 1e-3])
def test_dplo_holds_for_a_singular_or_nearly_singular_matrix(gap):
    chain = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]) + gap * np.eye(3)
    circuit, state = csp.Circuit(3, [csp.DPLO(chain, [0.5, 0.2j, -0.3], 0.9)]), csp.cat([0.5, 0, 0.3j])
    assert oracle.Fock(3, 22).error(circuit, state, csp.propagate(circuit, state, EXACT)) < 1e-10


def test_beam_splitter_and_displacement_conventions():
    gates = [csp.BeamSplitter(0.3, 0.7, (0, 1)), csp.Displace(1 + 2j, 0)]
    state = csp.propagate(csp.Circuit(2, gates), csp.coherent([1, 0])).state
    assert state.amplitudes[0] == pytest.approx([np.cos(0.3) + 1 + 2j, np.exp(0.7j) * np.sin(0.3)])
    assert csp.expect(state, "P0") == pytest.approx(2 * 2**0.5)  # alpha = (q + ip)/sqrt 2


@pytest.mark.parametrize(
    ("topology", "shape", "edges"),
    [
        ("chain", None, {(0, 1), (1, 2), (2, 3)}),
        ("ring", None, {(0, 1), (1, 2), (2, 3), (0, 3)}),
        ("square", None, {(0, 1), (2, 3), (0, 2), (1, 3)}),
        ("square", (1, 4), {(0, 1), (1, 2), (2, 3)}),
        ("all_to_all", None, {(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)}),
    ],
)
def test_topologies(topology, shape, edges):
    K = csp.BoseHubbard(4, J=0.5, topology=topology, shape=shape).trotter(1, 1).gates[0].K
    assert {(j, k): x for (j, k), x in np.ndenumerate(np.triu(K)) if x} == dict.fromkeys(edges, -0.5)


@pytest.mark.parametrize("order", [1, 2])
def test_trotter_error_falls_with_its_order(order):
    U, detuning, drive, hopping = [0.6, 0.9], [0.2, -0.4], [0.5j, 0.3], np.array([[0, 1j], [-1j, 0]])
    fock, model = oracle.Fock(2, 14), csp.BoseHubbard(2, 0.7, U, detuning, drive, hopping)
    start = fock.ket(csp.coherent([0.5, 0.2]))
    linear = fock.exponent(csp.DPLO(-0.7 * hopping - np.diag(detuning), drive))
    exact = oracle.expm_multiply(linear + oracle.sparse.diags_array(-0.5j * np.dot(U, fock.n**2)), start)
    coarse, fine = (np.linalg.norm(fock.evolve(model.trotter(1, n, order), start) - exact) for n in (8, 16))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


def test_trajectory_yields_each_step():
    results = list(csp.trajectory(csp.BoseHubbard(2, U=0.1, drive=1).trotter(2, 4, order=2), csp.vacuum(2)))
    assert [(r.step, r.time) for r in results] == [(0, 0), (1, 0.5), (2, 1), (3, 1.5), (4, 2)]
    assert [r.error_bound for r in results] == list(results[-1].error_bounds)


def test_progress_gives_plain_lines_off_a_terminal(capsys):
    csp.propagate(csp.BoseHubbard(2).trotter(1, 4), csp.vacuum(2), progress=True)
    assert capsys.readouterr().err.splitlines()[-1] == "steps: 4 of 4"


def test_the_library_loads_nothing_of_the_harness():
    code = "import csp, sys; [getattr(csp, n) for n in csp.__all__]; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "numba" in loaded
    assert not {"snakemake", "tenpy", "qutip", "pandas", "matplotlib"} & set(loaded)
