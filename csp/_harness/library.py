"""What the harness offers to programs. pandas loads only when it is called."""

from os import PathLike
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from csp._harness.results.frames import Results


def read_results(folder: str | PathLike[str]) -> "Results":
    """The tables of a result folder as pandas frames, by name: `results["runs"]` or `results.runs`."""
    from csp._harness.results import frames

    return frames.read_results(folder)
