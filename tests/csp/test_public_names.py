"""Nothing that users see or store depends on the private layout."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import csp
from tests import oracle

# Written by pickle.dump at commit 92a9cbd.
SAMPLE = oracle.DATA / "objects_v1.pickle"


def test_public_classes_report_csp_as_their_module():
    classes = [value for name in csp.__all__ if isinstance(value := getattr(csp, name), type)]
    assert len(classes) > 20 and {kind.__module__ for kind in classes} == {"csp"}
    assert b"csp._" not in pickle.dumps([csp.cat(2), csp.Kerr(0.1), csp.Variational(), csp.Pulse([0], [1])])


def test_a_released_pickle_loads_in_a_new_process():
    code = f"import pickle; print(pickle.load(open({str(SAMPLE)!r}, 'rb'))['squeezed'])"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "CoherentSum(branches=2, modes=1, squeezed)\n", done.stderr


def test_released_pickles_keep_their_values():
    stored = pickle.loads(SAMPLE.read_bytes())
    assert csp.expect(stored["cat"], "n0") == pytest.approx(4 * np.tanh(4))
    assert csp.expect(stored["squeezed"], "X0^2") == pytest.approx((4.5 + 4 * np.tanh(4)) / np.e)
    photons = csp.expect(stored["result"].state, "n0")
    assert stored["result"].tolerance_met
    for circuit in (stored["circuit"], stored["model"].trotter(1, 4)):
        assert csp.expect(csp.propagate(circuit, csp.vacuum(2)).state, "n0") == pytest.approx(
            photons, abs=1e-3
        )


def test_a_pulsed_model_goes_through_pickle():
    model = csp.BoseHubbard(2, drive=[csp.Pulse([0, 1], [0, 2j]), 1], loss=0.5)
    assert pickle.loads(pickle.dumps(model)).trotter(1, 1).gates[0].eta.tolist() == [1j, 1]


def test_pickles_of_the_second_release_keep_their_values():
    stored = pickle.loads((oracle.DATA / "objects_v2.pickle").read_bytes())
    assert stored["run"].tolerance_met and "n0 at the end: 0.204365" in repr(stored["run"])
    assert csp.expect(stored["squeezed"], "X0^2") == pytest.approx(2.5 / np.exp(0.6))
    photons = csp.expect(stored["result"].state, "n0")
    for circuit in (stored["circuit"], stored["model"].trotter(1, 4, order=2)):
        again = csp.propagate(circuit, csp.vacuum(2), csp.Variational(1e-3))
        assert csp.expect(again.state, "n0") == pytest.approx(photons, abs=1e-4)
