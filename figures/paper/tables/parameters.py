"""The parameters of a benchmark, as its experiment file gave them."""

import pandas as pd

from figures.data import Tables

_MODEL = {
    "J": "Hopping J",
    "U": "Kerr interaction U",
    "detuning": "Detuning Δ",
    "drive": "Drive Ω",
    "modes": "Modes m",
}


def parameter_table(tables: Tables, experiment: str, settings: dict[str, float]) -> pd.DataFrame:
    problem, ours = tables.problem(experiment), tables.run(experiment, "finite_fourier")
    rows = {name: problem["model"][key] for key, name in _MODEL.items()}
    rows |= {"Total time T": problem["time"], "Trotter steps": problem["steps"]}
    rows |= {"Finite-Fourier parameter M": int(ours["M"]), "Branches kept S": int(ours["max_branches"])}
    rows |= {name: int(value) for name, value in settings.items()}
    return pd.DataFrame({"Parameter": list(rows), "Value": [str(value) for value in rows.values()]})
