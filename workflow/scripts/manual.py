"""manual FOLDER [PAGE]: put a study's pictures and tables into the manual, by default into its benchmarks.

The page marks each place with a line <!-- NAME --> and a later line <!-- end -->.
"""

import re
import shutil
import sys
from pathlib import Path

from csp._harness.results.layout import read_plan
from csp._harness.results.tables import read_table
from csp._support.files import write_text
from csp._support.places import ROOT

_PLACE = re.compile(r"^(<!-- (?!end )(\w+) -->\n).*?^(?=<!-- end -->)", re.MULTILINE | re.DOTALL)


def refresh(folder: Path, page: Path) -> None:
    plan = read_plan(folder)
    processors = " and ".join(read_table(folder / "tables" / "details.csv")["cpu"].unique())

    def filled(place: re.Match) -> str:
        mark, name = place.groups()
        if name in plan["figures"]:
            shutil.copy(folder / "figures" / f"{name}.png", page.parent / "images")
            return f"{mark}![{name.replace('_', ' ')}](images/{name}.png)\n"
        if name in plan["tables"]:
            return f"{mark}\n{(folder / 'tables' / f'{name}.md').read_text(encoding='utf-8')}\n"
        if name == "processor" and processors:
            return f"{mark}The map comes from one run on this processor: {processors}.\n"
        return place[0]

    write_text(page, _PLACE.sub(filled, page.read_text(encoding="utf-8")))


if __name__ == "__main__":
    refresh(Path(sys.argv[1]), Path(sys.argv[2]) if sys.argv[2:] else ROOT / "docs" / "benchmarks.md")
