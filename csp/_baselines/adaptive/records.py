"""The tables that Python makes and the kernels read."""

from typing import Annotated, Any, NamedTuple, get_type_hints

import numpy as np
from numba import types

from csp._support.compiled import kernel

Ints = Annotated[np.ndarray, types.int64[::1]]
IntRows = Annotated[np.ndarray, types.int64[:, ::1]]
Reals = Annotated[np.ndarray, types.float64[::1]]
Constants = Annotated[np.ndarray, types.Array(types.float64, 1, "C", readonly=True)]
RealRows = Annotated[np.ndarray, types.float64[:, ::1]]
Numbers = Annotated[np.ndarray, types.complex128[::1]]
NumberRows = Annotated[np.ndarray, types.complex128[:, ::1]]
Panels = Annotated[np.ndarray, types.complex128[:, :, ::1]]
Places = Annotated[np.ndarray, types.uint32[:, ::1]]
Photons = Annotated[np.ndarray, types.int32[:, ::1]]

PARITY = -1  # in the place of both powers of a factor
# The stepper's vectors: 12 stages, the slope at the step's end, 3 stages for times within it, and then these.
END, STAGES, START, TRIAL, SPARE, VECTORS = 12, 16, 16, 17, 18, 19


class Monomials(NamedTuple):
    """Each takes a number state to one other, by adding a shift to its photon numbers. The first is 1."""

    factors: Annotated[np.ndarray, types.int64[:, :, ::1]]  # (mode, p, q) for each, padded with zeros
    shift_of: Ints
    shifts: IntRows  # the first is zero
    levels: Ints  # of each mode
    salts: Ints  # a state's hash is its photon numbers times these
    acting: int  # so many are in the equation; the rest are only read


class Rules(NamedTuple):
    """d rho/dt = G rho + rho G^dag + sum L rho L^dag, in terms of b = a - alpha.

    G and each L are sums of lines, one for each shift. A line is a sum of channels, each a coefficient
    times a monomial. A coefficient is a sum of terms, each a number times some entries of
    z = (alpha, conj(alpha), signals, sqrt(signals)). Channel 0 is G's constant, and line 0 its diagonal.
    """

    term_channel: Ints
    term_value: Numbers
    term_factors: IntRows
    channels: IntRows  # (monomial, line)
    line_shift: Ints
    jump_lines: Ints  # where the lines of each jump begin; those before are G's
    # After the last jump come lines of L^dag L. They only measure the pressure: G takes that from `decays`.
    decays: IntRows  # (e, f, g): the lines e and f of a jump add -conj(f) e/2 to the line g
    frame: IntRows  # (mode, channel of bdag, channel of b) for each mode whose frame moves
    pulls: (
        IntRows  # (mode, channel, factor, monomial): d<a>/dt sums factor times coefficient times <monomial>
    )


class Space(NamedTuple):
    """The `size` states of the basis, and after them those that the equation reaches in one step."""

    states: Photons
    size: int
    source: Places  # [shift, state]: the basis state that it comes from
    weight: RealRows  # [monomial, state]: the matrix element from there, or 0


class Signals(NamedTuple):
    """A polynomial between each two edges, in x from -1 to 1, with the highest power first."""

    edges: Reals
    powers: Annotated[np.ndarray, types.float64[:, :, ::1]]  # [piece, signal, power]


class Focus(NamedTuple):
    """How much each state matters, up to each output time. A dim value rests on unlikely states."""

    probes: Ints  # diagonal monomials
    of_probes: RealRows  # [time, probe]: one over its value
    of_photons: RealRows  # [time, photons in all]; the last column holds for more photons too
    slowest: float  # one over the run's duration
    detunes: bool  # whether a gap in energy keeps a state empty; a coefficient that oscillates can bridge it


class Course(NamedTuple):
    """What a pass is asked for."""

    times: Reals
    stops: Reals  # no step crosses one
    max_step: float
    leak: float  # the weight that may leave the basis in unit time
    error: float  # likewise the integrator's error
    mixed: bool
    varies: bool
    exponential: bool  # which of the two methods takes the steps
    pauses: bool  # whether to return at each output time


class Log(NamedTuple):
    """What a pass has found."""

    gauges: Reals  # see stepper.py
    moments: NumberRows  # [time, monomial]
    frames: NumberRows  # [time, mode]
    escaped: Reals  # [time]: the weight that has pressed against the basis's edge


class Scratch(NamedTuple):
    """The equation at one instant, and room to apply it."""

    z: Numbers
    coefficients: Numbers
    lines: NumberRows  # [line, state]
    line_panels: Panels  # the same memory
    starts: Ints  # G without its zeros, by rows
    columns: Ints
    entries: Numbers
    rho: Panels
    product: Panels
    rows: Panels  # two rows of a matrix for each thread
    flat_rows: NumberRows  # the same memory
    strides: Places  # from the top of a panel to each of its rows


class Room(NamedTuple):
    """For the stepper."""

    vectors: Panels
    flat: NumberRows  # the same memory
    factors: Reals
    weights: Reals  # of the basis's states
    importance: Reals
    found: RealRows  # see growth.set_pressure


class Run(NamedTuple):
    """A pass on its present basis."""

    rules: Rules
    shift_of: Ints
    space: Space
    signals: Signals
    focus: Focus
    course: Course
    log: Log
    scratch: Scratch
    room: Room


def _signature(function: Any) -> Any:
    """A kernel's numba signature, from its annotations."""
    *arguments, result = map(_numba_type, get_type_hints(function, include_extras=True).values())
    return result(*arguments)


def _numba_type(hint: Any) -> Any:
    plain = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.none}
    if hint in plain:
        return plain[hint]
    if hasattr(hint, "__metadata__"):
        return hint.__metadata__[0]
    return types.NamedTuple(list(map(_numba_type, get_type_hints(hint, include_extras=True).values())), hint)


def compiled(function: Any) -> Any:
    """A kernel that makes no array."""
    return kernel(_signature(function), reorder=True, allocates=False)(function)


def allocating(function: Any) -> Any:
    return kernel(_signature(function), reorder=True)(function)
