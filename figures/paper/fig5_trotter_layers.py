"""Fig. 5: Trotter layers, drawn from the gates of the three-mode circuit."""

from typing import Any

from matplotlib.figure import Figure

from csp._harness.files.problem import build
from csp._problems.circuit import layers
from csp._problems.gates import Gate
from figures.data import Tables
from figures.paper import diagram

_WIDTH = 1.5


def draw(tables: Tables) -> Figure:
    circuit, _ = build(tables.problem("three_mode"))
    modes, count = circuit.modes, len(circuit.steps)
    shown = sorted({0, min(1, count - 1), count - 1})
    span = _WIDTH * len(list(layers(circuit.steps[0])))
    end = len(shown) * (span + 0.2) + 0.9
    figure, ax = diagram.canvas(7.0, 0.6 + 0.58 * modes, (-1.2, end + 0.1), (-modes - 0.1, 0.45))
    diagram.wires(ax, list(range(modes)), -0.1, end)
    for place, index in enumerate(shown):
        x = 0.1 + place * (span + 0.2) + 0.7 * (index > place)
        _step(ax, x, circuit.steps[index], modes)
        diagram.bracket(ax, x + 0.05, x + span - 0.05, 0.45 - modes, f"step {index + 1} of {count}")
        for mode in range(modes * (index > place)):
            diagram.text(ax, x - 0.42, -mode, r"$\cdots$", backgroundcolor="white")
    for mode in range(modes):
        diagram.text(ax, -0.2, -mode, f"mode {mode}", ha="right")
    return figure


def _step(ax: Any, start: float, gates: tuple[Gate, ...], modes: int) -> None:
    for place, layer in enumerate(layers(gates)):
        x = start + (place + 0.5) * _WIDTH
        if isinstance(layer, list):
            for gate in layer:
                diagram.box(
                    ax, x, 1.2, gate.mode, gate.mode, f"Kerr\n$\\kappa={gate.kappa:.3g}$", diagram.KERR
                )
        else:
            label = f"{type(layer).__name__}\n$J,\\ \\Delta,\\ \\Omega$\n$\\delta t={vars(layer)['t']:.3g}$"
            diagram.box(ax, x, 1.2, 0, modes - 1, label, diagram.LINEAR)
