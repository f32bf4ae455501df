"""Lanes: as many complex numbers as a vector register holds, treated as one value.

Each operation is first written in NumPy, which defines it and runs under NUMBA_DISABLE_JIT=1. In a kernel it
becomes the LLVM instructions below it. Unlike an array, a value stays in registers through a loop.

Arrays here are C-contiguous and complex, with shape (panels, rows, LANES). Indices are not checked.
"""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import lower_builtin, models, register_model, type_callable


def _has_wide_registers() -> bool:
    features = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    return "+avx512f" in features


LANES = 8 if _has_wide_registers() else 4

Lanes = np.ndarray


def load(M: np.ndarray, panel: int, row: int) -> Lanes:
    return M[panel, row].copy()


def store(M: np.ndarray, panel: int, row: int, value: Lanes) -> None:
    M[panel, row] = value


def spread(M: np.ndarray, panel: int, row: int, lane: int) -> Lanes:
    """One entry, in every lane."""
    return np.full(LANES, M[panel, row, lane])


def constant(z: complex) -> Lanes:
    return np.full(LANES, complex(z))


def conjugate(u: Lanes) -> Lanes:
    return u.conj()


def multiply(u: Lanes, v: Lanes) -> Lanes:
    return u * v


def add_product(total: Lanes, u: Lanes, v: Lanes) -> Lanes:
    return total + u * v


def subtract(u: Lanes, v: Lanes) -> Lanes:
    return u - v


def lane_sum(u: Lanes) -> complex:
    return u.sum()


# To LLVM, lanes are a vector of real parts and a vector of imaginary parts.
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_PAIR = ir.ArrayType(_VECTOR, 2)
# Memory alternates the parts. These shuffles, each a single instruction, separate them and join them again.
# They also reorder the lanes, which none of the operations can tell.
_SHUFFLES = [[i + part + side for i in range(0, LANES, 2) for side in (0, LANES)] for part in (0, 1)]
_INT32 = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _PAIR)


_LANES, _INDEX, _PANELS = _LanesType(), types.intp, types.complex128[:, :, ::1]


def _instructions(function: Callable, result: Any, *arguments: Any) -> Callable[[Callable], None]:
    """Tell numba that `function` has these types, and that the decorated one emits its code."""

    def typer(*given: Any) -> Any:
        return result(*arguments)

    typer.pysig = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda context: typer)

    def register(emit: Callable) -> None:
        @lower_builtin(function, *arguments)
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            if arguments[0] is _PANELS:
                values = context.make_array(_PANELS)(context, builder, values[0]), *values[1:]
            return emit(builder, *values) or context.get_dummy_value()

    return register


def _parts(builder: Any, pair: Any) -> list[Any]:
    return [builder.extract_value(pair, part) for part in (0, 1)]


def _shuffle(builder: Any, one: Any, two: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(one, two, ir.Constant(ir.VectorType(_INT32, LANES), order))


def _address(builder: Any, M: Any, panel: Any, row: Any) -> Any:
    rows_before = builder.add(builder.mul(panel, builder.extract_value(M.shape, 1)), row)
    return builder.gep(M.data, [builder.mul(rows_before, row.type(LANES))], inbounds=True)


def _halves(builder: Any, M: Any, panel: Any, row: Any) -> list[Any]:
    first = builder.bitcast(_address(builder, M, panel, row), _VECTOR.as_pointer())
    return [first, builder.gep(first, [_INT32(1)])]


def _repeated(builder: Any, z: Any) -> Any:
    blank = _VECTOR(ir.Undefined)
    firsts = [builder.insert_element(blank, part, _INT32(0)) for part in _parts(builder, z)]
    return cgutils.pack_array(builder, [_shuffle(builder, first, blank, [0] * LANES) for first in firsts])


def _fused(builder: Any, x: Any, y: Any, z: Any) -> Any:
    """x y + z."""
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f64"), [x, y, z]
    )


@_instructions(load, _LANES, _PANELS, _INDEX, _INDEX)
def _load(builder: Any, M: Any, panel: Any, row: Any) -> Any:
    one, two = (builder.load(half, align=8) for half in _halves(builder, M, panel, row))
    return cgutils.pack_array(builder, [_shuffle(builder, one, two, order) for order in _SHUFFLES])


@_instructions(store, types.none, _PANELS, _INDEX, _INDEX, _LANES)
def _store(builder: Any, M: Any, panel: Any, row: Any, value: Any) -> None:
    real, imag = _parts(builder, value)
    for half, order in zip(_halves(builder, M, panel, row), _SHUFFLES, strict=True):
        builder.store(_shuffle(builder, real, imag, order), half, align=8)


@_instructions(spread, _LANES, _PANELS, _INDEX, _INDEX, _INDEX)
def _spread(builder: Any, M: Any, panel: Any, row: Any, lane: Any) -> Any:
    return _repeated(builder, builder.load(builder.gep(_address(builder, M, panel, row), [lane])))


_instructions(constant, _LANES, types.complex128)(_repeated)


@_instructions(conjugate, _LANES, _LANES)
def _conjugate(builder: Any, u: Any) -> Any:
    real, imag = _parts(builder, u)
    return cgutils.pack_array(builder, [real, builder.fneg(imag)])


@_instructions(multiply, _LANES, _LANES, _LANES)
def _multiply(builder: Any, u: Any, v: Any) -> Any:
    return _add_product(builder, _PAIR([_VECTOR([-0.0] * LANES)] * 2), u, v)  # adding -0 is optimised away


def _add_product(builder: Any, total: Any, u: Any, v: Any) -> Any:
    (real, imag), (a, b), (x, y) = (_parts(builder, value) for value in (total, u, v))
    real = _fused(builder, builder.fneg(b), y, _fused(builder, a, x, real))
    imag = _fused(builder, b, x, _fused(builder, a, y, imag))
    return cgutils.pack_array(builder, [real, imag])


_instructions(add_product, _LANES, _LANES, _LANES, _LANES)(_add_product)


@_instructions(subtract, _LANES, _LANES, _LANES)
def _subtract(builder: Any, u: Any, v: Any) -> Any:
    return cgutils.pack_array(builder, list(map(builder.fsub, _parts(builder, u), _parts(builder, v))))


@_instructions(lane_sum, types.complex128, _LANES)
def _lane_sum(builder: Any, u: Any) -> Any:
    sums = []
    for part in _parts(builder, u):
        for distance in (4, 2, 1) if LANES == 8 else (2, 1):
            part = builder.fadd(part, _shuffle(builder, part, part, [i ^ distance for i in range(LANES)]))
        sums.append(builder.extract_element(part, _INT32(0)))
    return cgutils.make_anonymous_struct(builder, sums)
