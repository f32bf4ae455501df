"""Loss, the pump and squeezers in circuits, against closed forms and plain QuTiP."""

import numpy as np
import pytest
import qutip

import csp
from tests import oracle
from workflow.measurements import devices, plain_qutip

PAPER_METHODS = [csp.FiniteFourier(3), csp.TwoTerm(), csp.GeneralKerr(1e-3)]


def density(state, levels):
    space = oracle.Fock(state.modes, levels)
    kets = np.array([space.ket(csp.coherent(alpha)) for alpha in state.amplitudes])
    return kets.T @ state.matrix @ kets.conj()


def trace_distance(rho, sigma):
    return abs(np.linalg.eigvalsh(rho - sigma)).sum() / 2


@pytest.mark.parametrize(("alpha", "transmission"), [(2, 0.9), (30, 0.9995), (2, 0), (2, 1)])
def test_loss_on_a_cat_is_exact(alpha, transmission):
    result = csp.propagate(csp.Circuit(1, [csp.Loss(transmission)]), csp.cat(alpha))
    coherence = np.exp(-2 * (1 - transmission) * alpha**2)
    expected = np.array([[1, coherence], [coherence, 1]]) / (2 + 2 * np.exp(-2 * alpha**2))
    assert result.state.matrix == pytest.approx(expected, abs=1e-10)
    assert result.state.amplitudes[:, 0] == pytest.approx(transmission**0.5 * np.array([alpha, -alpha]))
    assert result.error_bound < 1e-9


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_holds_on_random_circuits_with_loss_and_squeezing(seed):
    circuit, state = devices.random_circuit(seed)
    result = csp.propagate(circuit, state, csp.Variational(1e-2))
    assert plain_qutip.exact_circuit(circuit, state).distance(result.state) <= result.error_bound <= 1e-2


@pytest.mark.parametrize("order", [1, 2])
def test_a_trotter_step_is_split_as_documented(order):
    drive, pump = csp.Pulse([0, 1], [0, 1j]), csp.Pulse([0, 1], [0.3, -0.8j])
    model = csp.BoseHubbard(1, U=0.7, detuning=lambda t: 0.5 + t, drive=drive, pump=pump, loss=0.3)
    a, dt, rho = qutip.destroy(24), 0.5, qutip.coherent_dm(24, 1, method="analytic")

    def linear(rho, start, length):
        H = drive(start + length / 2) * a.dag()
        options = {"atol": 1e-10, "rtol": 1e-9}
        return qutip.mesolve(H + H.dag(), rho, [0, length], c_ops=[0.3**0.5 * a], options=options).final_state

    for start in (0, dt):
        n, pairs = a.dag() * a, pump(start + dt / 2) * a.dag() ** 2 / 2
        gate = (-1j * dt * (0.35 * n * n - (0.5 + start + dt / 2) * n + pairs + pairs.dag())).expm()
        rho = gate * linear(rho, start, dt / order) * gate.dag()
        rho = linear(rho, start + dt / 2, dt / 2) if order == 2 else rho
    result = csp.propagate(model.trotter(1, 2, order), csp.coherent(1), csp.Variational(1e-3))
    assert trace_distance(density(result.state, 24), rho.full()) <= result.error_bound <= 1e-3


@pytest.mark.parametrize("r", [0.3, 1.0])
def test_a_squeezer_before_a_kerr_gate_is_fitted_with_its_phase(r):
    state = csp.coherent(0.5 + 0.3j)
    gates = [csp.Rotate(0.4), csp.Squeeze(r, 1.1), csp.Displace(0.3j), csp.Kerr(0.02), csp.Rotate(1)]
    whole = csp.propagate(circuit := csp.Circuit(1, gates), state)
    squeezed = csp.propagate(csp.Circuit(1, gates[:3]), state).state
    assert squeezed.squeezed and not whole.state.squeezed
    for result in (whole, csp.propagate(csp.Circuit(1, gates[3:]), squeezed)):
        assert oracle.Fock(1, 160).error(circuit, state, result) <= result.error_bound <= 1e-3


def test_the_bound_scales_with_the_trace():
    circuit = csp.Circuit(1, [csp.Kerr(0.1), csp.Loss(0.8), csp.Kerr(0.1)])
    unit, large = (
        csp.propagate(circuit, csp.CoherentSum([c], [[1.0]]), csp.Variational(0, 3)) for c in (1, 3)
    )
    assert large.state.trace() == pytest.approx(9)
    assert large.error_bound == pytest.approx(9 * unit.error_bound, rel=1e-3)


@pytest.mark.parametrize("method", PAPER_METHODS, ids=repr)
@pytest.mark.parametrize(
    ("circuit", "state", "words"),
    [
        (csp.Circuit(1, [csp.Loss(0.5)]), csp.cat(1), "loss"),
        (csp.BoseHubbard(1, loss=1).trotter(1, 2), csp.cat(1), "loss"),
        (csp.Circuit(1, [csp.Kerr(0.1)]), csp.CoherentMixture([[1]], [[1]]), "mixture"),
        (csp.BoseHubbard(1, pump=1).trotter(1, 2), csp.cat(1), "pump"),
        (csp.Circuit(1, [csp.Squeeze(0.1), csp.Kerr(0.1)]), csp.cat(1), "squeezing"),
    ],
)
def test_the_papers_methods_refuse_and_say_what_to_use(method, circuit, state, words):
    with pytest.raises(ValueError, match=f"{type(method).__name__}.*{words}.*use Variational"):
        csp.propagate(circuit, state, method)


def test_two_mode_squeezing_of_a_mixture_is_refused_by_name():
    with pytest.raises(ValueError, match="TwoModeSqueeze to a mixture"):
        csp.propagate(csp.Circuit(2, [csp.Loss(0.5), csp.TwoModeSqueeze(0.1)]), csp.vacuum(2))


@pytest.mark.parametrize("loss", [0, 0.2])
def test_a_faint_state_gets_the_values_of_a_normalised_one(loss):
    circuit = csp.BoseHubbard(1, U=1, drive=0.5, loss=loss).trotter(1, 4)
    faint, unit = (csp.propagate(circuit, csp.CoherentSum([c], [[1.0]])).state for c in (1e-3, 1))
    assert csp.expect(faint, "X0") == pytest.approx(csp.expect(unit, "X0"), abs=1e-3)
