"""Write a table as CSV, LaTeX or Markdown. Cells are text in all three, never markup."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from csp._harness.results.tables import write_table
from csp._support.files import write_text

_SYMBOLS = dict(
    zip(
        "ΔΩαδεκλθ≤×",
        ["Delta", "Omega", "alpha", "delta", "varepsilon", "kappa", "lambda", "theta", "le", "times"],
        strict=True,
    )
)
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"${character}$" for character in "<>|"},
    **{character: f"$\\{name}$" for character, name in _SYMBOLS.items()},
    **{
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "[": "{[}",
        "*": "{*}",
    },
}


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    def text(cell: object) -> str:
        if pd.isna(cell):
            return ""
        if isinstance(cell, float):
            return f"{cell:.0f}" if 1e3 <= abs(cell) < 1e7 else f"{cell:.4g}"
        return " ".join(str(cell).split())

    return table.astype(object).map(text)


def latex(table: pd.DataFrame) -> str:
    """Needs the booktabs package."""
    head, *body = (
        " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in row) + r" \\" for row in _rows(table)
    )
    lines = [rf"\begin{{tabular}}{{{'l' * table.shape[1]}}}", r"\toprule", head, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def markdown(table: pd.DataFrame) -> str:
    def escape(cell: str) -> str:
        return re.sub(r"[\\`*|<>\[\]$&~]|\b_|_\b", r"\\\g<0>", cell)

    head, *body = ("| " + " | ".join(map(escape, row)) + " |" for row in _rows(table))
    return "\n".join([head, "|" + "---|" * table.shape[1], *body, ""])


def _rows(table: pd.DataFrame) -> list[list[str]]:
    return [list(table.columns), *as_text(table).to_numpy().tolist()]


def save(table: pd.DataFrame, paths: Iterable[Path]) -> None:
    for path in paths:
        if path.suffix == ".csv":
            write_table(table, path)
        else:
            write_text(path, latex(table) if path.suffix == ".tex" else markdown(table))
