"""Lanes from entries that lie apart in memory. See lanes.py."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from csp._support.compiled import inlined
from csp._support.simd.lanes import _INT32, _LANES, _PANELS, _SHUFFLES, LANES, Lanes

_ONE_NUMBER = ir.VectorType(ir.DoubleType(), 2)
_PLACES = types.uint32[:, ::1]
_ARGUMENTS = (_PANELS, types.intp, _PLACES, types.intp)


@inlined
def gather(M: np.ndarray, offset: int, places: np.ndarray, row: int, panel: int) -> Lanes:
    """The entries of M, counted as if it were flat, at `offset` plus one panel of a row of `places`."""
    return _gather(M, offset, places, row * places.shape[1] + panel * LANES)


def _gather(M: np.ndarray, offset: int, places: np.ndarray, first: int) -> Lanes:
    return M.reshape(-1)[offset + places.reshape(-1)[first : first + LANES].astype(int)]


type_callable(_gather)(lambda context: lambda M, offset, places, first: _LANES(*_ARGUMENTS))


@lower_builtin(_gather, *_ARGUMENTS)
def _emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    M, offset, places, first = values
    entries = builder.gep(context.make_array(_PANELS)(context, builder, M).data, [offset])
    chosen, numbers = builder.gep(context.make_array(_PLACES)(context, builder, places).data, [first]), []
    for lane in range(LANES):
        place = builder.zext(builder.load(builder.gep(chosen, [_INT32(lane)])), first.type)
        address = builder.bitcast(builder.gep(entries, [place]), _ONE_NUMBER.as_pointer())
        numbers.append(builder.load(address, align=8))
    while len(numbers) > 2:  # join them into the two halves that `load` would have read
        both = list(range(2 * numbers[0].type.count))
        numbers = [_picked(builder, numbers[k : k + 2], both) for k in range(0, len(numbers), 2)]
    return cgutils.pack_array(builder, [_picked(builder, numbers, order) for order in _SHUFFLES])


def _picked(builder: Any, two: list[Any], order: list[int]) -> Any:
    return builder.shuffle_vector(*two, ir.Constant(ir.VectorType(_INT32, len(order)), order))
