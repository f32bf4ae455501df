"""present figure|table NAME FOLDER OUTPUT...: run one module of figures/."""

import sys
from importlib import import_module
from pathlib import Path

from csp._harness.jobs.sources import figure_module
from figures import style, typeset
from figures.data import Tables

if __name__ == "__main__":
    kind, name, folder, *outputs = sys.argv[1:]
    module, tables = import_module(figure_module(name)), Tables(Path(folder))
    if kind == "figure":
        style.save(module.draw(tables), map(Path, outputs))
    else:
        typeset.save(module.build(tables), map(Path, outputs))
