"""GeneralKerr's true error and branch count against tolerance and depth."""

from itertools import product

import csp
from workflow.measurements.common import Rows, kerr_chain, true_errors


def measure() -> Rows:
    state = csp.coherent([0.8, 0.6j])
    photons = csp.expect(state, "n0 + n1")  # the mixers are passive, so no mode ever holds more
    for gates, tolerance in product((1, 2, 3, 4), (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)):
        circuit = kerr_chain(2, 0.7, gates)
        result = csp.propagate(circuit, state, csp.GeneralKerr(tolerance))
        (error,) = true_errors(circuit, state, [result], cutoff=26)
        setting = {"gates": gates, "tolerance": tolerance, "photons": photons}
        yield {
            **setting,
            "branches": len(result.state),
            "error_bound": result.error_bound,
            "true_error": error,
        }
