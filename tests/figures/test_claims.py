"""Load on the machine cannot change a verdict on the paper into another."""

import shutil
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest

import csp
from csp._harness.results.frames import Tables
from csp._harness.results.tables import write_table
from figures.claims import numerical, theorems
from figures.claims.verdicts import INCONCLUSIVE, timed_verdict
from tests.harness import ROOT, table
from workflow.measurements import facts, scaling
from workflow.measurements.counting import operations

TIMED = (numerical._speedup, numerical._readout, numerical._four_modes)
IDLE = ["holds with a correction", "holds", "not reproduced"]


@pytest.fixture
def recorded(tmp_path):
    folder = shutil.copytree(ROOT / "references/recorded", tmp_path / "copy")
    counted = pd.DataFrame(_counted_costs(), columns=["quantity", "x", "value"])
    write_table(counted, folder / "tables/facts.csv")
    return folder


@cache
def _counted_costs():
    return list(facts._evolution_costs())


def verdicts(folder):
    return [check(Tables(folder)).verdict for check in TIMED]


def test_the_recorded_times_decide(recorded):
    assert verdicts(recorded) == IDLE


@pytest.mark.parametrize("solver, stretch", list(product(["fock", "finite_fourier"], [5, 2000])))
def test_stretched_times_give_the_same_verdict_or_none(recorded, solver, stretch):
    for name, column in (("runs", "evolve_seconds"), ("details", "one_observable_seconds")):
        rows = table(recorded, name)
        rows.loc[rows["run"].str.startswith(solver), column] *= stretch
        write_table(rows, recorded / f"tables/{name}.csv")
    assert all(found in (idle, INCONCLUSIVE) for found, idle in zip(verdicts(recorded), IDLE, strict=True))


def test_a_timeout_decides_nothing(recorded):
    write_table(table(recorded, "runs").assign(status="timeout"), recorded / "tables/runs.csv")
    assert verdicts(recorded)[-1] == INCONCLUSIVE


def test_only_a_ratio_that_no_load_explains_is_not_reproduced():
    assert timed_verdict(1e-3) == "not reproduced"
    assert {timed_verdict(ratio) for ratio in (0.05, 2, np.nan)} == {INCONCLUSIVE}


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
