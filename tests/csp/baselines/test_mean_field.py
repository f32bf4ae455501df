import numpy as np
import pytest

import csp
from csp._baselines import mean_field
from csp._interface.solver import Timeline


def values(gates, state, observables):
    circuit = gates if isinstance(gates, csp.Circuit) else csp.Circuit(state.modes, gates)
    *_, snapshot = mean_field.evolve(circuit, state)
    return snapshot.expect(observables)


def test_brightness_and_squeezing_cost_no_digits():
    bright = values([], csp.coherent(1e6), ["P0^6", "P0^8", "var(n0)", "var(X0)", "g2(0)", "parity(0)"])
    assert bright == pytest.approx([1.875, 6.5625, 1e12, 0.5, 1, 0], rel=1e-12)
    assert values([csp.Squeeze(5)], csp.vacuum(1), ["X0^6"]) == pytest.approx([15 * np.exp(-30) / 8], 1e-9, 0)
    assert np.isnan(values([], csp.vacuum(1), ["g2(0)"])).all()


def test_a_squeezed_state_loses_photons_exactly():
    r, kept = 0.6, 0.7
    n, narrow, wide = np.sinh(r) ** 2, *(kept * np.exp([-2 * r, 2 * r]) + 1 - kept)
    found = values([csp.Squeeze(r), csp.Loss(kept)], csp.vacuum(1), ["n0", "var(X0)", "g2(0)", "parity(0)"])
    assert found == pytest.approx([kept * n, narrow / 2, 3 + 1 / n, 1 / np.sqrt(narrow * wide)])


def test_squeezing_before_a_kerr_gate_and_number_states_are_refused():
    with pytest.raises(ValueError, match="squeezed state through a Kerr gate"):
        values([csp.Squeeze(0.1), csp.Kerr(0.1)], csp.vacuum(1), ["n0"])
    with pytest.raises(ValueError, match="number state"):
        values([], csp.fock([1] * 7), ["n0"])


def test_a_short_pulse_on_a_lossy_mode_has_its_closed_form():
    pulse = csp.Pulse([5, 5, 5.01, 5.01], [0, 100, 100, 0])
    timeline = Timeline(csp.BoseHubbard(1, drive=pulse, loss=0.4), [0, 4, 7])
    found = [snapshot.expect(["a0"])[0] for snapshot in mean_field.integrate(timeline, csp.vacuum(1))]
    assert found == pytest.approx([0, 0, -500j * (np.exp(-0.2 * 1.99) - np.exp(-0.2 * 2))])


def test_a_pumped_lossy_resonator_settles_on_the_classical_branch():
    """|U (n + 1/2) - detuning - i loss/2| = |pump|."""
    model, start = csp.BoseHubbard(1, U=1, detuning=0.3, pump=-2, loss=1), csp.coherent(1)
    photons = np.sqrt(4 - 0.25) + 0.3 - 0.5
    *_, snapshot = mean_field.integrate(Timeline(model, [0, 40]), start)
    assert snapshot.expect(["n0"]) == pytest.approx([photons])
    assert values(model.trotter(20, 200, order=2), start, ["n0"]) == pytest.approx([photons], abs=2e-2)


def test_evolve_returns_the_coherent_ket():
    run = csp.evolve(csp.BoseHubbard(1, drive=1), csp.vacuum(1), [0, 2], solver="mean_field")
    assert run.state.full()[:3, 0] == pytest.approx(np.exp(-2) * np.array([1, -2j, -4 / np.sqrt(2)]))
