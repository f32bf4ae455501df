import copy
import dataclasses
import pickle

import numpy as np
import pytest
import qutip

import csp
from csp import BoseHubbard, Model, Pulse
from csp._problems.classical import ClassicalEquation
from csp._problems.timeline import Timeline

RAMP = Pulse([0, 1], [0, 1 + 2j])


def matrix(operator, a):
    one = qutip.qeye_like(a[0])
    return sum(
        x * np.prod([one, *(a[j].dag() ** p * a[j] ** q for j, p, q in key)]) for key, x in operator.items()
    )


def ladders(levels):
    return [qutip.expand_operator(qutip.destroy(levels), [levels] * 2, j) for j in range(2)]


def test_a_model_is_the_hamiltonian_that_was_written():
    terms = {"a0^2*adag1 + h.c.": 1 - 2j, "adag1+H.c.": RAMP, "n0^2*n1": np.cos, "X0*P1": 0.3}
    a, b = ladders(5)
    upper = (1 - 2j) * a**2 * b.dag() + (0.5 + 1j) * b.dag()
    H = upper + upper.dag() + np.cos(0.5) * (a.dag() * a) ** 2 * b.dag() * b
    H += 0.3 * (a + a.dag()) * 1j * (b.dag() - b) / 2
    assert (matrix(Model(2, terms)._equation.hamiltonian(0.5), [a, b]) - H).norm() < 1e-11


def test_bose_hubbard_is_a_model_and_models_add():
    one = BoseHubbard(2, J=0.5, U=2, detuning=[1, np.sin], drive=RAMP, pump=[0, 1j], loss=2, thermal=0.25)
    written = {"adag0*a1 + h.c.": -0.5, "n0^2 + n1^2 - n0": 1, "-n1": np.sin, "adag1^2 + h.c.": 0.5j}
    other = Model(2, written, {"a0": 2.5, "2*a1": 0.625}) + Model(
        2, {"adag0 + adag1 + h.c.": RAMP}, {"adag0": 0.5, "adag1": 0.5}
    )
    assert isinstance(one, Model)
    assert one._equation.hamiltonian(0.3) == pytest.approx(other._equation.hamiltonian(0.3))
    for name in ("U", "loss", "gain", "dense_hopping", "pumped"):
        assert getattr(one._lattice, name) == pytest.approx(getattr(other._lattice, name))
    np.testing.assert_allclose(one._lattice.controls(0.3), other._lattice.controls(0.3), atol=1e-15)


def test_the_classical_equation_is_the_rate_of_a_in_a_coherent_state():
    terms = {"a0^2*adag1 + h.c.": 1 - 2j, "adag1 + h.c.": RAMP, "n0^2*n1": np.cos, "adag0*a1 + h.c.": 1j}
    model = Model(2, terms, {"n0": 0.3, "a0^2 - 2*a1 + 1j": np.exp, "adag1": 0.2})
    alpha, (a, b) = np.array([0.3 + 0.2j, -0.4j]), ladders(14)
    jumps = [0.3**0.5 * a.dag() * a, np.exp(0.25) * (a**2 - 2 * b + 1j), 0.2**0.5 * b.dag()]
    rho = qutip.ket2dm(qutip.tensor([qutip.coherent(14, x) for x in alpha]))
    rate = qutip.liouvillian(matrix(model._equation.hamiltonian(0.5), [a, b]), jumps)(rho)
    assert ClassicalEquation(model._equation)(0.5, alpha) == pytest.approx([(x * rate).tr() for x in (a, b)])


@pytest.mark.parametrize(("shape", "neighbours"), [((3, 4), 4), ((2, 3), 3), ((2, 2), 2), ((1, 5), 2)])
def test_on_a_torus_every_site_has_the_same_neighbours(shape, neighbours):
    T = -BoseHubbard(np.prod(shape), topology="torus", shape=shape)._lattice.dense_hopping
    assert (T == T.T).all()
    assert set(T.ravel()) == {0, 1}
    assert set(T.sum(axis=0)) == {neighbours}


def test_couplings_are_stored_sparsely():
    assert BoseHubbard(10_000, topology="torus")._lattice.hopping.nnz == 40_000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, {"a0": 1}), "not Hermitian: the term 'a0'"),
        ((1, {"n0": 1j}), "not Hermitian: the term 'n0'"),
        ((1, {"a0": 1, "adag0": 1.001}), "not Hermitian"),
        ((1, {"a0": np.cos}), "not Hermitian: the term 'a0'"),
        ((1, {"n0": RAMP}), "not Hermitian at t = 1: the term 'n0'"),
        ((1, {}, {"a0": -1}), "rate of 'a0' cannot be negative"),
        ((1, {}, {"a0": Pulse([0, 1], [1, -1])}), "rate of 'a0' cannot be negative"),
        ((1, {}, {"a0": 1j}), "rate of 'a0' must be real"),
        ((1, {"n1": 1}), "'n1': mode 1 is out of range"),
        ((1, {}, {"a3": 1}), "'a3': mode 3 is out of range"),
        ((1, {"n0": "1"}), "coefficient of 'n0' must be numeric"),
        ((1, {"n0": np.nan}), "must be finite"),
        ((1, {3: 1}), "must be text"),
        ((1, ["n0"]), "must map operators to numbers"),
        ((1, {"a0 + h.c. + n0": 1}), "at the very end"),
        ((1, {"n0^9": 1}), "degree 18 is beyond the limit"),
        ((1, {}, {"a0^9": 1}), "degree 9, beyond the limit"),
        (
            (16, {"(X0 + X1 + X2 + X3 + X4)^2*" + "*".join(f"P{j}" for j in range(2, 16)): 1}),
            "limit of 200,000",
        ),
        ((250_001,), "at most 250000"),
        ((2, {"a1*adag1": 1}, {}, [None, 2]), "mode 1 has only 2 levels"),
        ((2, {}, {"X1^2": 1}, 3), "mode 1 has only 3 levels"),
        ((2, {}, {}, [2]), "one for each of 2 modes"),
        ((1, {}, {}, 1), "levels must be at least 2"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        Model(*arguments)


def test_functions_are_checked_at_each_time():
    pair = Model(1, {"a0": lambda t: np.exp(1j * t), "adag0": lambda t: np.exp(-1j * min(t, 1))})
    assert pair._equation.hamiltonian(0.5)[((0, 0, 1),)] == pytest.approx(np.exp(0.5j))
    with pytest.raises(ValueError, match="not Hermitian at t = 2"):
        pair._equation.signals(2)
    with pytest.raises(ValueError, match="rate of 'a0' at t = 2 cannot be negative"):
        Model(1, jumps={"a0": np.cos})._equation.signals(2)


def test_levels_join_when_models_add():
    qubits = BoseHubbard(2, levels=[2, None])
    assert (qubits + Model(2, {"n0^2*X1^2": 1})).levels == (2, None)
    for other, message in [(Model(2, {"X0^2": 1}), "ambiguous"), (Model(2, levels=3), "and 3 in the other")]:
        with pytest.raises(ValueError, match=message):
            qubits + other
    with pytest.raises(ValueError, match="2 modes cannot be added to one of 1"):
        qubits + Model(1)


def test_models_pickle_and_cannot_be_changed():
    lattice = dataclasses.replace(BoseHubbard(2, drive=RAMP, loss=1, levels=3), thermal=0.1)
    for model in (lattice, sum([lattice, Model(2, {"n0*n1": np.cos}), Model(2, jumps={"a0*a1": 1})])):
        assert str(pickle.loads(pickle.dumps(model))) == str(copy.deepcopy(model)) == str(model)
        with pytest.raises(AttributeError):
            model.modes = 3


def test_a_solver_refuses_a_term_by_its_name():
    with pytest.raises(ValueError, match=r"variational cannot simulate the term adag0\^2\*a1; use one of"):
        csp.evolve(Model(2, {"adag0^2*a1 + h.c.": 1}), csp.vacuum(2), [0, 1], solver="variational")
    with pytest.raises(ValueError, match="no gate for dephasing"):
        BoseHubbard(1, dephasing=1).trotter(1, 1)


def test_pulses_add_and_scale():
    step, ramp = Pulse([0, 1, 1, 3], [1, 2, 0, 1]), Pulse([0.5, 2, 2], [0, 3j, 1])
    t = np.r_[np.linspace(-1, 4, 51), 1 - 1e-12, 2 - 1e-12]
    total = np.float64(2) * step - ramp / 2 + 1
    assert isinstance(total, Pulse)
    assert total(t) == pytest.approx(2 * step(t) - ramp(t) / 2 + 1)
    assert sum([step, step])(t) == pytest.approx((0 - step * -2)(t))


def test_the_jumps_of_a_function_are_stops():
    model = BoseHubbard(1, drive=lambda t: np.sin(3 * t) + 1e-3 * (t % 1 < 0.49))
    stops = Timeline(model, [0, 1.25, 2], max_step=0.25).stops()
    assert stops == pytest.approx([0, 0.49, 1, 1.25, 1.49, 2], abs=1e-13)
    assert len(Timeline(BoseHubbard(1, drive=np.sin), [0, 50], max_step=1).stops()) == 2


@pytest.mark.parametrize("samples", [10_001, 100_001])
def test_a_smooth_pulse_has_few_stops_and_a_spike_has_its_own(samples):
    x = np.linspace(0, 1000, samples)
    values = 0.006 * np.sin(np.pi * x / 1000) ** 2
    assert len(Timeline(BoseHubbard(1, drive=Pulse(x, values)), [0, 1000]).stops()) < 20
    values[3333] += 0.01
    stops = Timeline(BoseHubbard(1, drive=Pulse(x, values)), [0, 1000]).stops()
    assert x[3333] in stops
    assert len(stops) < 60
