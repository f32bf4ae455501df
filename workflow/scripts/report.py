"""report FOLDER: one HTML file that holds its own pictures and needs no network."""

import json
import sys
from base64 import b64encode
from pathlib import Path

import jinja2
import pandas as pd
import yaml

from csp._harness.jobs import machine
from csp._harness.jobs.sources import ROOT
from csp._harness.results.cautions import MOVING
from csp._harness.results.layout import CURVES, PICTURES, read_plan
from csp._harness.results.summary import caveats, final_values, legend, summarise
from csp._harness.results.tables import read_runs, read_table
from csp._support.files import write_text
from figures.typeset import as_text

_TEXTS = ROOT / "workflow" / "report"
_MOST_VALUES = 200  # rows
# Where the paper's outputs take their numbers from. Any other output may show any run.
_EXPERIMENTS = {
    **dict.fromkeys(["fig3_three_mode", "fig6_amplitudes", "table1_runtime"], ["three_mode"]),
    **dict.fromkeys(["fig4_six_mode", "fig4_run_times"], ["six_mode", "six_mode_scan"]),
    **dict.fromkeys(["fig1_circuit", "fig2_branching", "fig5_trotter_layers"], []),
    **dict.fromkeys(["claim_general_kerr", "claim_weak_kerr", "claim_scaling", "claim_histogram"], []),
    **dict.fromkeys(["table2_three_mode", "table3_six_mode"], []),
}


def report(folder: Path) -> str:
    plan, captions = read_plan(folder), yaml.safe_load((_TEXTS / "captions.yaml").read_text(encoding="utf-8"))
    figures = {name: captions[name] for name in plan["figures"]}
    kinds = {name: kind for name, kind in plan.get("plot_kinds", {}).items() if _shows_anything(folder, kind)}
    figures |= {name: captions[kind] for name, kind in kinds.items()}
    pictures = {
        name: b64encode((folder / "figures" / f"{name}.png").read_bytes()).decode() for name in figures
    }
    tables = {name: as_text(read_table(folder / "tables" / f"{name}.csv")) for name in plan["tables"]}
    runs, details = summarise(folder), read_runs(folder)
    template = jinja2.Template((_TEXTS / "report.html").read_text(encoding="utf-8"), autoescape=True)
    return template.render(
        plan=plan,
        captions=captions | figures,
        pictures=pictures,
        tables=tables,
        runs=_informative(runs),
        values=_informative(final_values(folder).head(_MOST_VALUES)) if plan["plots"] else [],
        statuses=runs["status"],
        warned=((runs["status"] == "ok") & (runs["message"] != "")).sum(),
        warnings={name: _warnings(runs, name) for name in [*figures, *tables]},
        legend=legend(details),
        caveats=caveats(details),
        findings=read_table(folder / "tables" / "regression.csv"),
        machines=_machines(folder),
    )


def _shows_anything(folder: Path, kind: str) -> bool:
    if kind != "error":
        return not read_table(
            folder / "tables" / f"{kind if kind in (*CURVES, *PICTURES) else 'observables'}.csv"
        ).empty
    of_states = read_runs(folder)[["error_bound", "distance_estimate", "step_error"]]
    of_values = read_table(folder / "tables" / "observables.csv")["abs_error"]
    return bool((of_states > 0).any(axis=None) or (of_values > 0).any())


def _informative(runs: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that say nothing, to leave room for the messages."""
    if "experiment" in runs and runs["experiment"].nunique() == 1:
        runs = runs.drop(columns="experiment")
    return runs.loc[:, (runs != "").any()]


def _warnings(runs: pd.DataFrame, name: str) -> list[str]:
    """The messages of the runs whose numbers this figure or table shows, wrong numbers first."""
    noted = runs[runs["message"] != ""]
    if name in _EXPERIMENTS:
        noted = noted[noted["experiment"].isin(_EXPERIMENTS[name])]
    noted = noted.sort_values("message", key=lambda texts: texts.str.startswith(MOVING), kind="stable")
    several = runs["experiment"].nunique() > 1
    return [f"{run.experiment}: " * several + f"{run.run}: {run.message}" for run in noted.itertuples()]


def _machines(folder: Path) -> pd.DataFrame:
    """One row for each processor, thread count and commit that a job ran with."""
    jobs = read_table(folder / "tables" / "details.csv")[["cpu", "threads", "commit", "versions"]]
    if jobs.empty:  # a study of measurements alone
        here = machine.describe()
        jobs = pd.DataFrame([here | {"versions": json.dumps(here["versions"])}])

    def listed(texts: pd.Series) -> str:
        return ", ".join(sorted({" ".join(pair) for text in texts for pair in json.loads(text).items()}))

    return jobs.groupby(["cpu", "threads", "commit"], as_index=False)["versions"].agg(listed)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    write_text(folder / "report.html", report(folder))
