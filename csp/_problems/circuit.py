"""A circuit: gates in order, grouped into steps."""

from collections.abc import Iterable, Iterator
from itertools import chain, groupby, pairwise
from typing import ClassVar, Literal

from csp._problems.gates import Gate, Kerr, Squeeze
from csp._support import checks as check
from csp._support.public import public

KERR_AFTER_SQUEEZING = (
    "a Kerr gate cannot follow squeezing, and nor can loss, unless it is a one-mode Squeeze that Variational "
    "fits: squeezed branches are not coherent. Put other squeezing after the last Kerr or Loss gate"
)


@public
class Circuit:
    """Gates on `modes` modes, applied first to last.

    `steps` groups the gates: a Trotter step for a model, otherwise everything up to the end of a run of
    Kerr gates. `times` holds the time before the first step and after each; without a model it counts steps.
    """

    kind: ClassVar[Literal["circuit"]] = "circuit"

    def __init__(self, modes: int, gates: Iterable[Gate] = ()) -> None:
        self.modes = check.integer("modes", modes, 1, check.MAX_DENSE_MODES)
        if not isinstance(gates, Iterable):
            raise ValueError(f"gates must be a list of gates, got {gates!r}")
        self.gates = tuple(gates)
        self._check_gates()
        kerr = [isinstance(gate, Kerr) for gate in self.gates]
        ends = [i for i in range(1, len(kerr)) if kerr[i - 1] and not kerr[i]]
        cuts = [0, *ends, len(kerr)] if kerr else []
        self.steps = tuple(self.gates[start:end] for start, end in pairwise(cuts))
        self.times = tuple(map(float, range(len(self.steps) + 1)))

    @classmethod
    def _from_steps(cls, modes: int, steps: list[tuple[Gate, ...]], times: Iterable[float]) -> "Circuit":
        """For a model's own gates, which need no checks."""
        circuit = cls(modes)
        circuit.gates, circuit.steps = tuple(chain.from_iterable(steps)), tuple(steps)
        circuit.times = tuple(times)
        return circuit

    def _distinct_gates(self) -> list[Gate]:
        """The gates in order, but those of a step that a model repeats only once."""
        return [gate for step in {id(step): step for step in self.steps}.values() for gate in step]

    def _check_gates(self) -> None:
        squeezed = False
        for index, gate in enumerate(self.gates):
            check.instance(f"gates[{index}]", gate, Gate)
            try:
                gate._check_fits(self.modes)
                if squeezed and (isinstance(gate, Kerr) or gate._loses):
                    raise ValueError(KERR_AFTER_SQUEEZING)
            except ValueError as error:
                raise ValueError(f"gate {index} ({type(gate).__name__}): {error}") from None
            squeezed |= gate._squeezes and not isinstance(gate, Squeeze)

    def __len__(self) -> int:
        return len(self.gates)

    def __iter__(self) -> Iterator[Gate]:
        return iter(self.gates)

    def __repr__(self) -> str:
        return f"Circuit(modes={self.modes}, gates={len(self.gates)}, steps={len(self.steps)})"


def layers(gates: Iterable[Gate]) -> Iterator[Gate | list[Kerr]]:
    """The gates in order, with each run of neighbouring Kerr gates as one list."""
    for is_kerr, run in groupby(gates, lambda gate: isinstance(gate, Kerr)):
        if is_kerr:
            yield [gate for gate in run if isinstance(gate, Kerr)]
        else:
            yield from run


def angles_by_mode(layer: list[Kerr]) -> dict[int, float]:
    """The total Kerr angle on each mode that has one; the gates commute."""
    total: dict[int, float] = {}
    for gate in layer:
        total[gate.mode] = total.get(gate.mode, 0.0) + gate.kappa
    return {mode: kappa for mode, kappa in total.items() if kappa}
