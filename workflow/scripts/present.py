"""present figure|table NAME FOLDER OUTPUT...: run one module of figures/."""

import sys
from importlib import import_module
from pathlib import Path

from figures import style, typeset
from figures.data import Tables

if __name__ == "__main__":
    kind, name, folder, *outputs = sys.argv[1:]
    module, tables = import_module(f"figures.{name}"), Tables(Path(folder))
    if kind == "figure":
        style.save(module.draw(tables), map(Path, outputs))
    else:
        typeset.save(module.build(tables), map(Path, outputs))
