"""The shipped examples give the physics that they describe."""

import mpmath
import numpy as np
import pandas as pd
import pytest
import qutip

from csp._harness.jobs import job, plan
from csp._harness.jobs.clock import Clock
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


def solved(example, tmp_path, **point):
    """The record of the job for this point of an example."""
    made = plan.plan_file(ROOT / f"config/examples/{example}.yaml")
    specs = made["jobs"].values()
    (spec,) = (spec for spec in specs if point.items() <= spec["problem"].get("model", {}).items())
    record = job.run(spec, job.load_solver(spec), Clock(), tmp_path / "job.json")
    assert not record["message"]
    return spec["problem"].get("model"), record


@pytest.mark.parametrize(
    "example, point",
    [
        ("detuning_sweep", {"detuning": 0.2}),
        ("detuning_sweep", {"detuning": 2}),
        ("photon_blockade", {"detuning": 5}),
        ("photon_blockade", {"detuning": 10}),
        ("gap_closing", {"detuning": 2, "drive": 2}),
    ],
)
def test_the_kerr_resonators_follow_drummond_and_walls(example, point, tmp_path):
    model, record = solved(example, tmp_path, **point)
    assert record["steps"][0]["real"] == pytest.approx(list(drummond_walls(**model).values()), rel=1e-4)


def test_the_bit_flip_rate_is_the_gap_of_a_plain_liouvillian(tmp_path):
    _, record = solved("cat_bit_flips", tmp_path, pump=2)
    a = qutip.destroy(18)
    L = qutip.liouvillian(a**2 + a.dag() ** 2, [a**2, 0.1 * a, 0.1 * a.dag() * a])
    assert record["decay_rates"]["value"] == pytest.approx(
        [np.sort(-np.linalg.eigvals(L.full()).real)[1]], rel=1e-3
    )


def test_the_emission_spectrum_is_mollows(tmp_path):
    """For a loss of 1 and the Rabi frequency R, with n = R^2/(1 + 2 R^2) in the upper level."""
    _, record = solved("emission_spectrum", tmp_path, drive=2)
    w, R = np.array(record["spectrum"]["frequency"]), 4
    below = (w**2 + 1 / 4) * ((R**2 + 1 / 2 - w**2) ** 2 + 9 / 4 * w**2)
    mollow = R**4 / (1 + 2 * R**2) * (w**2 + R**2 / 2 + 1) / below
    assert record["spectrum"]["value"] == pytest.approx(mollow, abs=1e-3 * mollow.max())


def test_the_counts_have_the_moments_of_the_state_and_a_poissonian_total(tmp_path):
    _, record = solved("photon_counts", tmp_path)
    table = pd.DataFrame(record["counts"]).groupby("quantity")
    means = {name: np.average(rows["photons"], weights=rows["count"]) for name, rows in table}
    assert [means["n0"], means["n1"]] == pytest.approx(record["steps"][-1]["real"][:2], abs=0.1)
    assert means["total"] == pytest.approx(30 * 1.5**2, abs=0.3)  # every gate keeps the photon number
