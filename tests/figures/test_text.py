"""A user's text is never markup."""

import pandas as pd
import pytest

from csp._harness.results.tables import read_table, write_table
from figures import style, typeset

AWKWARD = ["=1+1", "-X0", "@a", "'quoted", 'a,"b"\nc', "NA", "null", "007", "é"]


def test_csv_cells_come_back_unchanged_and_start_no_formula(tmp_path):
    write_table(pd.DataFrame({"run": AWKWARD, "value": -1.5}), path := tmp_path / "table.csv")
    assert read_table(path).to_dict("list") == {"run": AWKWARD, "value": [-1.5] * len(AWKWARD)}
    assert not pd.read_csv(path, keep_default_na=False)["run"].str.match("[-=+@]").any()


def test_latex_and_markdown_escape_their_markup():
    table = pd.DataFrame({"a_b": [r"\input{x} 5% & $y^2$ #", "<i>|*"]})
    assert r"\textbackslash{}input\{x\} 5\% \& \$y\textasciicircum{}2\$ \# \\" in typeset.latex(table)
    assert r"a\_b \\" in typeset.latex(table)
    assert r"| \<i\>\|\* |" in typeset.markdown(table)


@pytest.mark.parametrize("text", [r"$\nonsense{$", r"\$ $ $", "a$b$c", "$" * 200, r"\\$\x$"])
def test_a_label_is_drawn_as_text(text, tmp_path):
    figure, (ax,) = style.panels(7, 2)
    label = ax.set_title(style.plain(text))
    style.save(figure, [tmp_path / "label.png"])
    assert label._preprocess_math(label.get_text())[1] is False
