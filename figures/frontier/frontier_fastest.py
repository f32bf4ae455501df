"""The fastest solver for each problem and accuracy."""

import pandas as pd

from figures.data import KEY, Tables

BENCHMARKS = ("three_mode", "six_mode", "bright_three_mode")
_ACCURACIES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
_SOLVERS = ["variational", "fock_displaced", "fock_total", "fock", "tdvp", "finite_fourier", "mean_field"]


def contenders(tables: Tables) -> pd.DataFrame:
    """Every run but the references, whose own error is not known, with its worst error."""
    errors = tables.read("observables").groupby(KEY)["abs_error"].max().rename("error")
    runs = tables.runs().join(errors, on=KEY)
    return runs[runs["run"] != runs["reference_run"]]


def build(tables: Tables) -> pd.DataFrame:
    rows = []
    for (experiment, case), runs in contenders(tables).groupby(["experiment", "case"], sort=False):
        for accuracy in _ACCURACIES if experiment in BENCHMARKS else [1e-4]:
            good = runs[runs["error"] <= accuracy].sort_values("seconds")
            best = good["run"].iloc[0].removeprefix(f"{case}: ") if len(good) else "none"
            problem = f"{experiment}: {case}" if case else experiment
            times = good.groupby("solver")["seconds"].min().to_dict()
            rows.append({"problem": problem, "error at most": accuracy, "fastest": best, **times})
    return pd.DataFrame(rows, columns=["problem", "error at most", "fastest", *_SOLVERS])
