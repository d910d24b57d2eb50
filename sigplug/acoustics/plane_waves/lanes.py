"""Eight complex numbers that compiled kernels hold in vector registers, and work on as one value.

numba vectorises long, simple loops, but not a butterfly or a block of sums that must stay in registers. The functions
here say in NumPy what each operation means, and tell numba the vector instructions that it stands for. LLVM fits those
to any processor.

A *split* array is float32 and C-contiguous, of shape (2, rows, columns): real parts, then imaginary parts. Its columns
are a multiple of `LANES`. Nothing checks an index.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from sigplug.lanes import LANES as LANES
from sigplug.lanes import Lanes
from sigplug.model import Complexes, Floats

_CACHE_LINE = 64
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])


def whole(count: int, unit: int = LANES) -> int:
    """`count`, rounded up to a multiple of `unit`."""
    return -(-count // unit) * unit


def empty(*shape: int) -> Floats:
    """An unfilled float32 array that starts on a cache line, so that no load straddles two."""
    size = math.prod(shape)
    room = np.empty(size + _CACHE_LINE // 4, np.float32)
    start = -room.__array_interface__["data"][0] % _CACHE_LINE // 4
    return room[start : start + size].reshape(shape)


def zeros(*shape: int) -> Floats:
    """The same as `empty`, filled with zeros."""
    array = empty(*shape)
    array.fill(0)
    return array


def split(values: Complexes) -> Floats:
    """Complex (rows, columns) as a split array, with columns of zeros added to fill the lanes."""
    rows, columns = values.shape
    parts = zeros(2, rows, whole(columns))
    parts[0, :, :columns], parts[1, :, :columns] = values.real, values.imag
    return parts


def load(array: Floats, row: int, column: int) -> Any:
    """The lanes that start at `column` in a row of a split array, or of a real (rows, columns) one."""
    parts = array[..., row, column : column + LANES]
    return parts + 0j if array.ndim == 2 else parts[0] + 1j * parts[1]


def store(array: Floats, row: int, column: int, lanes: Any) -> None:
    """Puts lanes in a split array."""
    array[:, row, column : column + LANES] = lanes.real, lanes.imag


def store_complex(array: Complexes, row: int, column: int, lanes: Any) -> None:
    """Puts lanes in a complex64 (rows, columns) array."""
    array[row, column : column + LANES] = lanes


def every(number: complex) -> Any:
    """One number in every lane."""
    return np.full(LANES, number, np.complex64)


def store_sums(array: Complexes, row: int, column: int, four: tuple[Any, ...]) -> None:
    """Puts the sums of four sets of lanes side by side in a complex64 (rows, columns) array."""
    array[row, column : column + 4] = np.sum(four, axis=1)


def every_at(array: Complexes | Floats, row: int, column: int) -> Any:
    """One entry of a complex64 or float32 (rows, columns) array in every lane."""
    return every(array[row, column])


def conjugate(lanes: Any) -> Any:
    """Each lane's complex conjugate."""
    return lanes.conj()


def power(lanes: Any) -> Any:
    """Each lane's squared magnitude."""
    return (lanes * lanes.conj()).real + 0j


def scaled(lanes: Any, factor: Any) -> Any:
    """Each lane times the real part of `factor`."""
    return lanes * factor.real


def ratio(above: Any, below: Any) -> Any:
    """The ratio of the real parts."""
    return above.real / below.real + 0j


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("sigplug.Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PAIR))


def _compiled_as(function: Any, result: Any, *kinds: Any) -> Callable[..., Any]:
    """Registers the instructions for `function`. They take and give real and imaginary `Lanes`, or only real."""

    def matches(given: Any, kind: Any) -> bool:
        return isinstance(given, kind) if isinstance(kind, type) else given == kind

    def typed(*given: Any) -> Any:
        return result if all(map(matches, given, kinds)) else None

    typers = {1: lambda a: typed(a), 2: lambda a, b: typed(a, b), 3: lambda a, b, c: typed(a, b, c)}
    type_callable(function)(lambda context: typers.get(len(kinds), lambda a, b, c, d: typed(a, b, c, d)))

    def register(instructions: Callable[..., Any]) -> Callable[..., Any]:
        @lower_builtin(function, *kinds)
        def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            arguments = zip(values, signature.args, kinds, strict=True)
            outcome = instructions(builder, *(_unpacked(context, builder, *argument) for argument in arguments))
            if outcome is None:
                return context.get_dummy_value()
            parts = [*(part.value for part in outcome), _VECTOR(None)]
            return cgutils.make_anonymous_struct(builder, parts[:2])

        return instructions

    return register


def _unpacked(context: Any, builder: Any, value: Any, given: Any, kind: Any) -> Any:
    if kind is types.Array:
        return context.make_array(given)(context, builder, value)
    if kind is types.Integer:
        return context.cast(builder, value, given, types.intp)
    if kind is types.UniTuple:
        return [Lanes(builder, builder.extract_value(value, [at, part])) for at in range(4) for part in range(2)]
    if kind is types.Number:
        return cgutils.unpack_tuple(builder, context.cast(builder, value, given, types.complex64), 2)
    return [Lanes(builder, part) for part in cgutils.unpack_tuple(builder, value, 2)]


def _entry(builder: Any, array: Any, row: Any, column: Any) -> Any:
    columns = cgutils.unpack_tuple(builder, array.shape)[-1]
    return builder.gep(array.data, [builder.add(builder.mul(row, columns), column)])


def _addresses(builder: Any, array: Any, row: Any, column: Any) -> list[Any]:
    *planes, rows, columns = cgutils.unpack_tuple(builder, array.shape)
    first = _entry(builder, array, row, column)
    return [first, builder.gep(first, [builder.mul(rows, columns)])] if planes else [first]


@_compiled_as(load, _LANES, types.Array, types.Integer, types.Integer)
def _load(builder: Any, array: Any, row: Any, column: Any) -> Any:
    return [Lanes.at(builder, address) for address in _addresses(builder, array, row, column)]


@_compiled_as(store, types.none, types.Array, types.Integer, types.Integer, _LANES)
def _store(builder: Any, array: Any, row: Any, column: Any, lanes: Any) -> None:
    for part, address in zip(lanes, _addresses(builder, array, row, column), strict=True):
        part.store(address)


@_compiled_as(store_complex, types.none, types.Array, types.Integer, types.Integer, _LANES)
def _store_complex(builder: Any, array: Any, row: Any, column: Any, lanes: Any) -> None:
    in_turn = [lane + part for lane in range(LANES) for part in (0, LANES)]
    lanes[0].shuffled(lanes[1], in_turn).store(_entry(builder, array, row, column))


@_compiled_as(every, _LANES, types.Number)
def _every(builder: Any, number: Any) -> Any:
    return [Lanes.every(builder, part) for part in number]


@_compiled_as(every_at, _LANES, types.Array, types.Integer, types.Integer)
def _every_at(builder: Any, array: Any, row: Any, column: Any) -> Any:
    entry = builder.load(_entry(builder, array, row, column))
    return _every(builder, [entry] if entry.type == ir.FloatType() else cgutils.unpack_tuple(builder, entry, 2))


@_compiled_as(store_sums, types.none, types.Array, types.Integer, types.Integer, types.UniTuple)
def _store_sums(builder: Any, array: Any, row: Any, column: Any, vectors: Any) -> None:
    """Each round adds the halves of two vectors into one. The orders are those that processors shuffle fastest."""
    within = [0, 2, 8, 10, 4, 6, 12, 14], [1, 3, 9, 11, 5, 7, 13, 15]
    across = [0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]
    for lower, upper in (within, within, across):
        pairs = zip(vectors[::2], vectors[1::2], strict=True)
        vectors = [first.shuffled(second, lower) + first.shuffled(second, upper) for first, second in pairs]
    vectors[0].store(_entry(builder, array, row, column))


_compiled_as(conjugate, _LANES, _LANES)(lambda builder, z: [z[0], -z[1]])
_compiled_as(power, _LANES, _LANES)(lambda builder, z: [z[0] ** 2 + z[1] ** 2])
_compiled_as(scaled, _LANES, _LANES, _LANES)(lambda builder, z, factor: [z[0] * factor[0], z[1] * factor[0]])
_compiled_as(ratio, _LANES, _LANES, _LANES)(lambda builder, above, below: [above[0] / below[0]])
_compiled_as(operator.add, _LANES, _LANES, _LANES)(lambda builder, w, z: [w[0] + z[0], w[1] + z[1]])
_compiled_as(operator.sub, _LANES, _LANES, _LANES)(lambda builder, w, z: [w[0] - z[0], w[1] - z[1]])
_compiled_as(operator.mul, _LANES, _LANES, _LANES)(
    lambda builder, w, z: [w[0] * z[0] - w[1] * z[1], w[0] * z[1] + w[1] * z[0]]
)
