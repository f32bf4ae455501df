"""The shipped examples give the physics that they describe."""

import mpmath
import pytest

import csp
from csp._harness.files import experiment, problem
from tests.harness import ROOT


def drummond_walls(U, detuning, drive, loss, **_):
    """The steady n and g2 of one driven Kerr mode.

    <adag^k a^k> = |drive/chi|^(2k) 0F2(c + k, c* + k; z) / (|(c)_k|^2 0F2(c, c*; z)),
    with chi = U/2, c = (chi - detuning - i loss/2)/chi and z = 2 |drive/chi|^2.
    """
    chi = U / 2
    c, z = (chi - detuning - 0.5j * loss) / chi, 2 * abs(drive / chi) ** 2
    zeroth, first, second = (
        (z / 2) ** k * mpmath.hyper([], [c + k, c.conjugate() + k], z).real / abs(mpmath.rf(c, k)) ** 2
        for k in range(3)
    )
    return {"n0": float(first / zeroth), "g2(0)": float(second * zeroth / first**2)}


def test_the_formula_agrees_with_an_integrated_master_equation():
    """The values are those of steady_mode in references/recorded/lossy.json."""
    expected = {"n0": 2.960549244, "g2(0)": 0.945303202}
    assert drummond_walls(U=0.1, detuning=0.05, drive=1, loss=1) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("detuning", [-1, 0.2, 2])
def test_the_detuning_sweep_is_the_drummond_walls_curve(detuning):
    cases = experiment.load(ROOT / "config/examples/detuning_sweep.yaml").cases
    (case,) = (case for case in cases if case.swept == {"detuning": detuning})
    timeline, state = problem.build(case.problem)
    run = csp.evolve(timeline.model, state, timeline.times, list(case.observables), **case.runs[0].settings)
    assert run.tolerance_met
    for name, exact in drummond_walls(**case.problem["model"]).items():
        assert abs(run.expect[name][-1] - exact) <= run.errors[name][-1] < 0.1 * exact
