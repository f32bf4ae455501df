"""Our vector algebra against NumPy's, at sizes that end inside a tile and inside a panel."""

import os
import subprocess
import sys

import numpy as np
import pytest

from csp._support.simd import triangular
from csp._support.simd.panels import adjoint_product, pack, unpack
from tests import oracle

SIZES = [1, 2, 3, 4, 5, 7, 8, 9, 12, 17, 43]


@pytest.mark.parametrize("size", SIZES)
def test_a_product_equals_numpys(size):
    rng = np.random.default_rng(size)
    U, V = oracle.normal(rng, size, size + 2), oracle.normal(rng, size, 2 * size + 1)
    product = unpack(adjoint_product(pack(U), pack(V), size), size + 2, 2 * size + 1)
    assert product == pytest.approx(U.conj().T @ V, abs=1e-12)


@pytest.mark.parametrize("size", SIZES)
def test_a_factor_and_its_solves_equal_numpys(size):
    rng = np.random.default_rng(size)
    root, given, shifts = oracle.normal(rng, size, size), oracle.normal(rng, size, 11), 1 + rng.random(size)
    H = root.conj().T @ root
    U, positive = triangular.cholesky(pack(np.triu(H)), shifts)
    H += np.diag(shifts)
    assert positive
    assert np.triu(unpack(U, size, size)) == pytest.approx(np.linalg.cholesky(H, upper=True), abs=1e-12)
    solution = triangular.backward(U, triangular.forward(U, pack(given), size), size, 11)
    assert solution == pytest.approx(np.linalg.solve(H, given), abs=1e-12)
    assert triangular.inverse(U, size) == pytest.approx(np.linalg.inv(H), abs=1e-12)


@pytest.mark.parametrize("last", [-1e-3, 0, np.nan])
def test_a_matrix_that_is_not_positive_is_reported(last):
    H = np.diag([1, 1, 1, 1, 1, last]).astype(complex)
    assert not triangular.cholesky(pack(H), np.zeros(6))[1]


def run_elsewhere(code, **settings):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_a_processor_with_narrow_registers_gets_the_same_answers(tmp_path):
    code = """if True:
    from csp._support.simd.lanes import LANES
    from tests.csp.support import test_simd as tests
    assert LANES == 4
    for size in tests.SIZES:
        tests.test_a_factor_and_its_solves_equal_numpys(size)
    """
    run_elsewhere(code, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="", NUMBA_CACHE_DIR=str(tmp_path))


def test_the_fit_runs_uncompiled_where_numpy_checks_every_index():
    code = """if True:
    import csp
    from tests import oracle
    start, pump = csp.tensor(csp.cat(0.5), csp.coherent(0.3)), csp.Squeeze(0.05, 0, 1)
    for gates in ([csp.Kerr(0.02, 0), csp.Kerr(0.01, 1)], [pump, csp.Kerr(0.01, 0)]):
        circuit = csp.Circuit(2, gates)
        result = csp.propagate(circuit, start, csp.Variational(0, 9))
        assert oracle.Fock(2, 20).error(circuit, start, result) <= result.error_bound < 1e-3
    lossy = csp.Circuit(1, [csp.Loss(0.9), csp.Kerr(1e-4)])
    assert csp.propagate(lossy, csp.CoherentSum([0.5, 0.5], [[12], [12.3]])).tolerance_met
    """
    run_elsewhere(code, NUMBA_DISABLE_JIT="1")
