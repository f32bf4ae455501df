import numpy as np
import pandas as pd
import yaml

import csp
from csp._harness.files import experiment, problem
from csp._solvers.registry import SOLVERS
from csp._support.places import ROOT
from figures.frontier import ranking
from workflow.measurements import cat_trajectories


class Tables:
    """One problem of the family "cat inputs", from (solver, seconds, error, error_bound, tolerance)."""

    def __init__(self, *runs):
        table = pd.DataFrame(
            [("fock", 1e-3, 0, 1e-9, 1e-8), *runs],
            columns=["solver", "seconds", "abs_error", "error_bound", "tolerance"],
        )
        unknown = ("distance_estimate", "step_error", "refinement_change", "discarded_weight")
        labels = {"experiment": "cat", "case": "", "status": "ok", "reference_run": "run 0"}
        self.table = table.assign(
            run=[f"run {n}" for n in table.index], **labels, **dict.fromkeys(unknown, np.nan)
        )

    def read(self, name):
        return self.table

    def runs(self):
        return self.table


RUNS = Tables(
    ("mean_field", 0.01, 0.3, np.nan, np.nan),
    ("fock_total", 0.1, 1e-5, 5e-3, np.nan),  # at a cutoff that someone had to find
    ("fock_total", 0.4, 1e-5, 5e-3, 1e-2),
    ("variational", 0.2, 1e-5, 5e-3, 1e-2),
    ("general_kerr", 0.15, 1e-3, 0.5, 1e-2),  # it missed its tolerance
)


def test_equal_error_and_equal_bound_can_have_different_winners():
    by_error, by_bound = ranking.at_equal_error(RUNS).iloc[0], ranking.at_equal_bound(RUNS).iloc[0]
    assert (by_error["fastest"], by_bound["fastest"]) == ("run 2", "run 4")
    assert by_error["in place of the exact answer"] == "run 0; bound 1.0e-09"


def test_the_families_that_are_won_are_counted():
    total = ranking.families(RUNS).iloc[-1]
    assert "win 0 of 1 families" in total["fastest at equal error"]
    assert "win 1 of 1 families" in total["fastest to a distance of 0.01"]


def test_a_win_that_rests_on_the_rivals_search_for_a_cutoff_is_shown():
    family = ranking.families(RUNS).iloc[0]
    assert family["fastest to a distance of 0.01"].startswith("coherent states")
    assert family["the same, with sizes chosen beforehand"].startswith("a rival")


def test_a_near_tie_or_a_lucky_loose_tolerance_wins_nothing():
    runs = Tables(
        ("fock_total", 0.14, 1e-5, 5e-3, 1e-2),
        ("variational", 0.1, 1e-5, 5e-3, 1e-2),
        ("variational", 0.01, 1e-3, 9e-3, 1e-1),
    )
    family = ranking.families(runs).iloc[0]
    assert family["fastest to a distance of 0.01"] == "neither (won 0, lost 0)"


def test_the_ranking_knows_every_solver_and_its_side():
    assert {name for name, solver in SOLVERS.items() if solver.coherent or solver.samples} == ranking.COHERENT
    assert {name for name, solver in SOLVERS.items() if solver.evolves} <= ranking.SOLVERS.keys()


def test_auto_is_on_neither_side():
    runs = Tables(("variational", 0.1, 1e-5, 5e-3, 1e-2), ("auto", 0.01, 1e-5, 5e-3, 1e-2))
    assert ranking.families(runs).iloc[0]["fastest at equal error"].startswith("coherent states")


def test_quantum_trajectories_solve_the_cats_of_the_map():
    case = experiment.load(ROOT / "config/frontier/lossy_cats.yaml").cases[1]
    timeline, state = problem.build(case.problem)
    texts = ["n0", "X0^2", "parity(0)"]
    run = csp.evolve(timeline.model, state, timeline.times, texts, solver="variational", tolerance=1e-2)
    found = cat_trajectories.trajectories(2, 36)
    gaps = abs(np.real(found.average_expect)[:, -1] - [run.expect[text][-1] for text in texts])
    assert (gaps < 1e-2 + 3 * cat_trajectories.spread(found) / 6).all()


def test_every_frontier_file_loads_and_has_a_family():
    files = yaml.safe_load((ROOT / "config" / "studies.yaml").read_text())["frontier"]["experiments"]
    assert {experiment.load(ROOT / "config" / file).name for file in files} == set(ranking.TARGETS)
