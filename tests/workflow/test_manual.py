"""A study's pictures and tables go to their marked places in the manual."""

from csp._harness.results.layout import plan_path, read_plan
from csp._support.files import write_json
from tests import made_up
from tests.harness import write
from workflow.scripts.manual import refresh


def test_only_the_studys_own_places_change(tmp_path):
    folder = made_up.folder(tmp_path / "results", made_up.run({"n0": [0, 1]}))
    write_json(plan_path(folder), read_plan(folder) | {"figures": ["map"], "tables": ["ranks"]})
    write(folder / "figures/map.png", "picture")
    write(folder / "tables/ranks.md", "| \\1 |\n")
    picture = write(tmp_path / "images/map.png", "earlier")
    places = (f"<!-- {name} -->\nearlier\n<!-- end -->\n" for name in ("map", "other", "ranks", "processor"))
    page = write(tmp_path / "page.md", "text\n".join(places))
    refresh(folder, page)
    text = page.read_text()
    assert text.count("earlier") == 1 and text.count("text") == 3 and picture.read_text() == "picture"
    assert "(images/map.png)" in text and "| \\1 |" in text and "processor: any." in text
