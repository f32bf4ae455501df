"""Packs: WIDTH real or complex numbers that a kernel keeps in vector registers and treats as one number.

Packs and plain numbers mix freely in +, - and *. Under NUMBA_DISABLE_JIT=1 a pack is a NumPy array, and the
functions below define the operations. Unlike lanes, packs are stored with all their real parts first, so a
load needs no shuffle, and their width is the same on every processor.

Arrays here are C-contiguous and real. A row holds one pack: WIDTH numbers, or 2 WIDTH if it is complex.
Indices are not checked.
"""

import operator
from collections.abc import Callable
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 4

Pack = np.ndarray


def load(M: np.ndarray, row: int) -> Pack:
    return M[row, :WIDTH] + 1j * M[row, WIDTH:]


def load_real(M: np.ndarray, row: int) -> Pack:
    return M[row].copy()


def store(M: np.ndarray, row: int, value: Pack) -> None:
    M[row] = np.append(value.real, value.imag) if np.iscomplexobj(value) else value


def prefetch(M: np.ndarray, row: int) -> None:
    """A hint that these 64 bytes, the size of a complex pack, will soon be read. They may lie beyond M."""


def filled(x: Any) -> Pack:
    return np.full(WIDTH, x)


def joined(real: Pack, imag: Pack) -> Pack:
    return real + 1j * imag


def real(u: Pack) -> Pack:
    return u.real


def imag(u: Pack) -> Pack:
    return u.imag


def lane_sum(x: Pack) -> float:
    """Of a real pack."""
    return x.sum()


def conjugate(u: Pack) -> Pack:
    return u.conj()


def larger(x: Pack, y: Pack) -> Pack:
    """Of real packs. It is y where either is nan."""
    return np.where(x > y, x, y)


# To LLVM, a pack is a list of parts: a vector of real parts, and one of imaginary parts if it has any.
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FLAGS = ("contract", "nsz", "reassoc")
_INT32 = ir.IntType(32)


class _PackType(types.Type):
    def __init__(self, parts: int) -> None:
        self.parts = parts
        super().__init__(f"pack{parts}")


@register_model(_PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, ir.ArrayType(_VECTOR, numba_type.parts))


_REAL, _COMPLEX = _PackType(1), _PackType(2)
_NUMBERS = (_PackType, types.Float, types.Complex)


def _kind(*given: Any) -> _PackType:
    return _COMPLEX if any(kind == _COMPLEX or isinstance(kind, types.Complex) for kind in given) else _REAL


def _operand(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """An array as it is, an index as a machine word, and a number or a pack as its parts."""
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value)
    if isinstance(kind, types.Integer):
        return context.cast(builder, value, kind, types.intp)
    parts = (
        [value] if isinstance(kind, types.Float) else cgutils.unpack_tuple(builder, value, _kind(kind).parts)
    )
    if isinstance(kind, _PackType):
        return parts
    blank, first = _VECTOR(ir.Undefined), ir.VectorType(_INT32, WIDTH)([0] * WIDTH)
    return [builder.shuffle_vector(builder.insert_element(blank, x, _INT32(0)), blank, first) for x in parts]


def _instructions(function: Callable, result: Any, *classes: Any) -> Callable[[Callable], Callable]:
    """Tell numba that the decorated function emits `function` for arguments of these classes.

    With None for `result`, that is a complex pack if any argument is complex.
    """

    def matched(*given: Any) -> Any:
        return (result or _kind(*given)) if all(map(isinstance, given, classes)) else None

    typers = [lambda x: matched(x), lambda x, y: matched(x, y), lambda x, y, z: matched(x, y, z)]
    type_callable(function)(lambda context: typers[len(classes) - 1])

    def register(emit: Callable) -> Callable:
        @lower_builtin(function, *classes)
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            operands = [
                _operand(context, builder, *each) for each in zip(signature.args, values, strict=True)
            ]
            made = emit(builder, *operands) or context.get_dummy_value()
            return cgutils.pack_array(builder, made) if isinstance(made, list) else made

        return emit

    return register


def _addresses(builder: Any, M: Any, row: Any, parts: int) -> list[Any]:
    first = builder.gep(builder.bitcast(M.data, _VECTOR.as_pointer()), [builder.mul(row, row.type(parts))])
    return [builder.gep(first, [_INT32(part)]) for part in range(parts)]


@_instructions(load, _COMPLEX, types.Array, types.Integer)
def _load(builder: Any, M: Any, row: Any) -> list[Any]:
    return [builder.load(address, align=8) for address in _addresses(builder, M, row, 2)]


@_instructions(load_real, _REAL, types.Array, types.Integer)
def _load_real(builder: Any, M: Any, row: Any) -> list[Any]:
    return [builder.load(address, align=8) for address in _addresses(builder, M, row, 1)]


@_instructions(store, types.none, types.Array, types.Integer, _PackType)
def _store(builder: Any, M: Any, row: Any, u: list[Any]) -> None:
    for part, address in zip(u, _addresses(builder, M, row, len(u)), strict=True):
        builder.store(part, address, align=8)


@_instructions(prefetch, types.none, types.Array, types.Integer)
def _prefetch(builder: Any, M: Any, row: Any) -> None:
    address = builder.bitcast(_addresses(builder, M, row, 2)[0], cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
    hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
    builder.call(hint, [address, _INT32(0), _INT32(2), _INT32(1)])  # to read, into the second cache, as data


_instructions(filled, None, types.Float)(lambda builder, x: x)
_instructions(filled, None, types.Complex)(lambda builder, x: x)
_instructions(joined, _COMPLEX, _PackType, _PackType)(lambda builder, x, y: x + y)
_instructions(real, _REAL, _PackType)(lambda builder, u: u[:1])
_instructions(imag, _REAL, _PackType)(lambda builder, u: u[1:])
_instructions(conjugate, _COMPLEX, _PackType)(lambda builder, u: [u[0], builder.fneg(u[1], flags=_FLAGS)])


@_instructions(lane_sum, types.float64, _PackType)
def _lane_sum(builder: Any, x: list[Any]) -> Any:
    return reduce(builder.fadd, (builder.extract_element(x[0], _INT32(lane)) for lane in range(WIDTH)))


@_instructions(larger, _REAL, _PackType, _PackType)
def _larger(builder: Any, x: list[Any], y: list[Any]) -> list[Any]:
    return [builder.select(builder.fcmp_ordered(">", x[0], y[0]), x[0], y[0])]


def _add(builder: Any, u: list[Any], v: list[Any]) -> list[Any]:
    sums = [builder.fadd(x, y, flags=_FLAGS) for x, y in zip(u, v, strict=False)]
    return sums + u[len(sums) :] + v[len(sums) :]


def _subtract(builder: Any, u: list[Any], v: list[Any]) -> list[Any]:
    return _add(builder, u, [builder.fneg(x, flags=_FLAGS) for x in v])


def _multiply(builder: Any, u: list[Any], v: list[Any]) -> list[Any]:
    terms = [builder.fmul(x, y, flags=_FLAGS) for x in u for y in v]
    if len(terms) < 4:
        return terms
    return [builder.fsub(terms[0], terms[3], flags=_FLAGS), builder.fadd(terms[1], terms[2], flags=_FLAGS)]


for _classes in product(_NUMBERS, repeat=2):
    if _PackType in _classes:
        for _function, _emit in ((operator.add, _add), (operator.sub, _subtract), (operator.mul, _multiply)):
            _instructions(_function, None, *_classes)(_emit)
