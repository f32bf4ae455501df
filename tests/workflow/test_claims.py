"""Load on the machine cannot change a verdict on the paper into another."""

import shutil
from itertools import product

import numpy as np
import pandas as pd
import pytest

import csp
from csp._harness.results.frames import Tables
from csp._harness.results.tables import write_table
from tests.harness import ROOT, table
from workflow.claims import numerical, theorems
from workflow.claims.verdicts import INCONCLUSIVE, timed_verdict
from workflow.measurements import scaling
from workflow.measurements.counting import operations

TIMED = (numerical._speedup, numerical._readout, numerical._four_modes)
IDLE = ["holds with a correction", "holds", "not reproduced"]


@pytest.mark.parametrize("ratio, corrected", [(16, 1), (2500, None)])
def test_stretched_times_give_the_same_verdict_or_none(ratio, corrected):
    printed = 888 if corrected else 1
    found = {timed_verdict(ratio * stretch, printed, corrected) for stretch in np.geomspace(0.01, 100, 41)}
    assert found - {INCONCLUSIVE} == {timed_verdict(ratio, printed, corrected)}


def test_a_ratio_that_no_load_explains_is_not_reproduced():
    assert timed_verdict(1e-3, 1) == "not reproduced" and timed_verdict(np.nan, 1) == INCONCLUSIVE


def test_the_recorded_times_decide_and_a_timeout_does_not(tmp_path):
    folder = shutil.copytree(ROOT / "references/recorded", tmp_path / "copy")
    assert [check(Tables(folder)).verdict for check in TIMED] == IDLE
    runs = table(folder, "runs").assign(status="timeout", evolve_seconds=np.nan)
    write_table(runs, folder / "tables/runs.csv")
    write_table(table(folder, "details").assign(one_observable_seconds=np.nan), folder / "tables/details.csv")
    assert {check(Tables(folder)).verdict for check in TIMED} == {INCONCLUSIVE}


@pytest.mark.parametrize("power, within", [(1, True), (2, False)])
def test_growth_rests_on_counts_and_ignores_times(tmp_path, power, within):
    rows = [
        {
            "variable": variable,
            "size": n,
            "operations": n**power,
            "memory_mb": n,
            "seconds": n ** (5 - 2 * power),
        }
        for variable, n in product("Nm", (10, 20, 40))
    ]
    write_table(pd.DataFrame(rows).assign(task="sampling"), tmp_path / "tables/scaling.csv")
    assert theorems._growth(Tables(tmp_path), "sampling")[0] == within


def test_the_count_tells_quadratic_work_from_linear():
    small, large = (scaling.tasks(N, 2, shots=10) for N in (16, 32))
    assert 3.3 < operations(large["expectation"]) / operations(small["expectation"]) < 4.2
    assert 1.6 < operations(large["sampling"]) / operations(small["sampling"]) < 2.1
    with pytest.raises(RuntimeError, match="no operation"):
        operations(lambda: csp.Kerr(1.0, 0))
