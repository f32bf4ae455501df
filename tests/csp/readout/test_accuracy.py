"""Every value is right to 1e-8 of max(1, |value|) or warns, and ordinary states never warn."""

import warnings
from functools import partial

import numpy as np
import pytest

import csp
from tests import oracle
from tests.precise import Precise

pytestmark = pytest.mark.filterwarnings("error")


def draw_state(rng, modes, centre):
    """Branches from crowded, with coefficients that cancel, to a million apart."""
    count = rng.integers(1, 5)
    spread = 10 ** rng.uniform(*[(-3, 0), (-0.5, 0.7), (0, 6)][rng.choice(3, p=[0.25, 0.5, 0.25])])
    A = centre + spread * oracle.normal(rng, count, modes)
    if rng.random() < 0.2:
        A[-1] = -A[0]
    A /= max(1, abs(A).max() / 1e6)
    F = oracle.normal(rng, count, rng.choice([1, 1, 2])) * 10 ** rng.uniform(
        -rng.choice([0, 6]), 0, (count, 1)
    )
    if count > 1 and rng.random() < 0.4:
        F -= F.mean(axis=0)
        F *= np.exp(-1j * (A @ A[0].conj()).imag)[:, None]
    return csp.CoherentSum(F[:, 0], A) if F.shape[1] == 1 else csp.CoherentMixture(F @ F.conj().T, A)


def draw_word(rng, modes):
    """Up to three powers, of degree 16 at most."""
    letters, room = [], rng.integers(1, 17)
    for _ in range(rng.integers(1, 4)):
        name = rng.choice(["X", "P", "X", "P", "n", "a", "adag"])
        power = rng.integers(room // 2, room + 1) // (1 + (name == "n"))
        letters += [(name, int(rng.integers(modes)))] * power
        room -= power * (1 + (name == "n"))
    return letters or [("n", 0)]


def trials(seed):
    """(name, our call, the precise value) for one random state."""
    rng = np.random.default_rng(seed)
    modes = int(rng.choice([1, 1, 2]))
    direction = rng.choice([1, 1j, np.exp(7j * rng.random())], modes)
    centre = rng.choice([0, 1e6, *10 ** rng.uniform(-1, 6, 4)]) * direction
    state = draw_state(rng, modes, centre)
    precise, pure = Precise(state), isinstance(state, csp.CoherentSum)
    photons = abs(state.amplitudes[0]) ** 2
    counts = [int(n) for n in np.maximum(0, photons + np.sqrt(1 + photons) * rng.normal(size=modes))]
    yield "probability", partial(csp.probability, state, counts), precise.probability(counts)
    if pure:
        moved = state.amplitudes * (1 - 2e-6) + 0.5 * oracle.normal(rng, len(state), modes)
        other = csp.CoherentSum(10 ** rng.uniform(0, 4) * state.coefficients, moved)
        yield "overlap", partial(csp.overlap, state, other), precise.overlap(Precise(other))
    if pure and rng.random() < 0.6:
        r, phi = min(6, rng.uniform(0, 7)), rng.choice([0, rng.uniform(0, 7)])
        shift = rng.choice([0, 10 ** rng.uniform(0, 6)])
        gates = [(csp.Squeeze, csp.TwoModeSqueeze)[modes - 1](r, phi), csp.Displace(shift)]
        state = csp.propagate(csp.Circuit(modes, gates), state, csp.TwoTerm()).state
        precise.squeeze(r, phi)
        precise.displace(shift)
    for letters in (draw_word(rng, modes), draw_word(rng, modes)[:3]):
        text = "*".join(f"{name}{mode}" for name, mode in letters)
        yield f"expect {text}", partial(csp.expect, state, text), precise.word(letters)
    near = precise.A[-1] if rng.random() < 0.5 else precise.A[0]
    beside = [a + complex(*rng.normal(0, 0.4, 2)) for a in near]
    x, p = (float(value.real) for value in precise.mean(precise.A[0], beside))
    yield "wigner", lambda: csp.wigner(state, 0, x, p)[0, 0], precise.wigner(x, p)


def outcomes(seeds):
    """(seed, name, error relative to max(1, |value|), whether it warned)."""
    for seed in seeds:
        for name, call, exact in trials(seed):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", csp.AccuracyWarning)
                value = call()
            yield seed, name, abs(value - exact) / max(1, abs(exact)), bool(caught)


def test_each_value_is_right_or_warns():
    results = list(outcomes(range(60)))
    assert [result for result in results if not (result[2] <= 1e-8 or result[3])] == []
    assert 0 < np.mean([warned for *_, warned in results]) < 0.15


def fitted(name):
    circuit, state, _ = oracle.benchmark(name)
    return csp.propagate(circuit, state, csp.Variational(1e-3)).state


ORDINARY = {
    "three-mode fit": lambda: fitted("three_mode"),
    "six-mode fit": lambda: fitted("six_mode"),
    "paper's method": lambda: (
        csp.propagate(*oracle.benchmark("three_mode")[:2], csp.FiniteFourier(3, 250)).state
    ),
    "cats": lambda: csp.tensor(csp.cat(4), csp.cat(0.1, -1)),
    "number state": lambda: csp.fock([40, 1]),
    "bright": lambda: csp.coherent([1e6, 1e6j]),
    "squeezed": lambda: csp.propagate(csp.Circuit(2, [csp.TwoModeSqueeze(2)]), csp.cat([2, 1])).state,
    "sum |c| of 1000": lambda: csp.tensor(csp.cat(1e-3, -1), csp.coherent(10)),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_state_never_warns(name):
    state = ORDINARY[name]()
    asked = ["X0*X1", "X0*P0 + P0*X0", "X0^4", "P0^4", "n0^2", "g2(0)", "g2(0, 1)", "var(n1)", "parity(1)"]
    assert np.isfinite(csp.expect(state, asked)).all()
    assert csp.overlap(state, state) == pytest.approx(state.norm() ** 2)
    assert abs(csp.wigner(state, 0, [0, 1], [0])).max() <= (1 + 1e-8) / np.pi
    assert state.squeezed or 0 <= csp.probability(state, [1] * state.modes) <= 1
