"""Machine code for the primitives of `primitives`. Importing this module imports Numba."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
)

from hullframe.kernels.runtime import primitives

_INT32, _INT64 = ir.IntType(32), ir.IntType(64)
_ADDRESS = ir.IntType(8).as_pointer()
_CACHE_LINE = 64
_CHUNK = _INT64(4096)  # bytes; small arrays share one allocation


class LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.count = 256 // dtype.bitwidth
        super().__init__(name=f"Lanes({dtype})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


def _implements(primitive: Any, typer: Callable[..., Any], *argument_types: Any) -> Any:
    """Register `typer` for the result type, and the decorated function to emit the code."""
    type_callable(primitive)(lambda context: typer)
    return lower_builtin(primitive, *argument_types)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(
        vector, vector, ir.Constant(ir.VectorType(_INT32, len(order)), order)
    )


def _integer(context: Any, builder: Any, signature: Any, values: Any, position: int) -> Any:
    return context.cast(builder, values[position], signature.args[position], types.int64)


def _lanes_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = context.get_value_type(LanesType(signature.args[0].dtype))
    address = builder.gep(values[0], [_integer(context, builder, signature, values, 1)])
    return builder.bitcast(address, vector.as_pointer())


@_implements(primitives.new_heap, lambda: types.CPointer(types.int64))
def _new_heap(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    # The address of the latest chunk, and the start and end of what is free in it.
    heap = cgutils.alloca_once(builder, _INT64, size=3)
    for field in range(3):
        builder.store(_INT64(0), builder.gep(heap, [_INT64(field)]))
    return heap


@_implements(
    primitives.allocate,
    lambda heap, count, dtype: types.CPointer(dtype.instance_type),
    *(types.CPointer, types.Integer, types.NumberClass),
)
def _allocate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    heap, item = values[0], _INT64(signature.return_type.dtype.bitwidth // 8)
    free, end = (builder.gep(heap, [_INT64(field)]) for field in (1, 2))
    size = _next_line(builder, builder.mul(_integer(context, builder, signature, values, 1), item))
    room = builder.sub(builder.load(end), builder.load(free))
    with builder.if_then(builder.icmp_unsigned(">", size, room), likely=False):
        usable = builder.select(builder.icmp_unsigned(">", size, _CHUNK), size, _CHUNK)
        # Python's raw allocator needs no GIL, and tracemalloc sees it.
        whole = builder.add(usable, _INT64(_CACHE_LINE))
        chunk = _call(builder, "PyMem_RawCalloc", _ADDRESS, whole, _INT64(1))
        with builder.if_then(cgutils.is_null(builder, chunk), likely=False):
            context.call_conv.return_user_exc(builder, MemoryError, ("out of memory",))
        # Each chunk starts with the address of the one before.
        builder.store(builder.load(heap), builder.bitcast(chunk, _INT64.as_pointer()))
        builder.store(builder.ptrtoint(chunk, _INT64), heap)
        builder.store(_next_line(builder, builder.load(heap)), free)
        builder.store(builder.add(builder.load(free), usable), end)
    start = builder.load(free)
    builder.store(builder.add(start, size), free)
    return builder.inttoptr(start, context.get_value_type(signature.return_type))


def _next_line(builder: Any, value: Any) -> Any:
    """The least multiple of a cache line above a size or address."""
    return builder.add(builder.or_(value, _INT64(_CACHE_LINE - 1)), _INT64(1))


@_implements(primitives.release, lambda heap: types.none, types.CPointer)
def _release(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    test, body, done = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    latest = builder.load(values[0])
    builder.cbranch(cgutils.is_null(builder, latest), done, body)
    builder.position_at_end(body)
    builder.store(builder.load(builder.inttoptr(latest, _INT64.as_pointer())), values[0])
    _call(builder, "PyMem_RawFree", ir.VoidType(), builder.inttoptr(latest, _ADDRESS))
    builder.branch(test)
    builder.position_at_end(done)
    return context.get_dummy_value()


@_implements(primitives.shift, lambda memory, offset: memory, types.CPointer, types.Integer)
def _shift(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.gep(values[0], [_integer(context, builder, signature, values, 1)])


@_implements(primitives.prefetch, lambda memory, offset: types.none, types.CPointer, types.Integer)
def _prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = builder.bitcast(_shift(context, builder, signature, values), _ADDRESS)
    # For reading, into all levels of the cache, as data.
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _INT32(0), _INT32(3), _INT32(1))
    return context.get_dummy_value()


@_implements(primitives.lane_count, lambda memory: types.int64, types.CPointer)
def _lane_count(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _INT64(LanesType(signature.args[0].dtype).count)


@_implements(
    primitives.load, lambda memory, offset: LanesType(memory.dtype), types.CPointer, types.Integer
)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_lanes_address(context, builder, signature, values), align=4)


@_implements(
    primitives.store,
    lambda memory, offset, lanes: types.none,
    types.CPointer,
    types.Integer,
    LanesType,
)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _lanes_address(context, builder, signature, values), align=4)
    return context.get_dummy_value()


@_implements(
    primitives.splat, lambda like, value: LanesType(like.dtype), types.CPointer, types.Number
)
def _splat(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes = signature.return_type
    value = context.cast(builder, values[1], signature.args[1], lanes.dtype)
    vector = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    return _shuffle(builder, builder.insert_element(vector, value, _INT32(0)), [0] * lanes.count)


@_implements(
    primitives.pick, lambda left, right, if_greater, otherwise: otherwise, *[LanesType] * 4
)
def _pick(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", *values[:2]), *values[2:])


@_implements(
    primitives.store_singles,
    lambda memory, offset, lanes: types.none,
    *(types.CPointer, types.Integer, LanesType),
)
def _store_singles(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    singles = builder.fptrunc(values[2], ir.VectorType(ir.FloatType(), 4))
    address = builder.gep(values[0], [_integer(context, builder, signature, values, 1)])
    builder.store(singles, builder.bitcast(address, singles.type.as_pointer()), align=4)
    return context.get_dummy_value()


@_implements(primitives.lanes_of, lambda a, b, c, d: LanesType(a), *[types.float64] * 4)
def _lanes_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
    for index, value in enumerate(values):
        vector = builder.insert_element(vector, value, _INT32(index))
    return vector


@_implements(primitives.greater_bits, lambda left, right: types.int64, LanesType, LanesType)
def _greater_bits(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", *values), ir.IntType(signature.args[0].count))
    return builder.zext(bits, _INT64)


def _unary(primitive: Any, function: str) -> None:
    @_implements(primitive, lambda lanes: lanes, LanesType)
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = signature.return_type
        name = f"llvm.{function}.v{lanes.count}f{lanes.dtype.bitwidth}"
        return _call(builder, name, values[0].type, values[0])


_unary(primitives.magnitude, "fabs")
_unary(primitives.rounded_down, "floor")


@_implements(primitives.total, lambda lanes: lanes.dtype, LanesType)
def _total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pair = builder.fadd(_shuffle(builder, values[0], [0, 1]), _shuffle(builder, values[0], [2, 3]))
    return builder.fadd(*(builder.extract_element(pair, _INT32(index)) for index in (0, 1)))


@_implements(primitives.top_lane, lambda lanes: types.int64, LanesType)
def _top_lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    count = signature.args[0].count
    top, distance = values[0], count // 2
    while distance:
        other = _shuffle(builder, top, [index ^ distance for index in range(count)])
        top = builder.select(builder.fcmp_ordered(">", top, other), top, other)
        distance //= 2
    winners = builder.bitcast(builder.fcmp_ordered("==", values[0], top), ir.IntType(count))
    # The last lane's bit keeps the index in range should a lane hold NaN.
    winners = builder.or_(builder.zext(winners, _INT64), _INT64(1 << (count - 1)))
    return builder.cttz(winners, ir.IntType(1)(1))


@_implements(primitives.lane, lambda lanes, index: types.float64, LanesType, types.Integer)
def _lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = builder.extract_element(values[0], values[1])
    return context.cast(builder, value, signature.args[0].dtype, types.float64)


@_implements(primitives.bits_of, lambda value: types.int64, types.float64)
def _bits_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(values[0], _INT64)


@_implements(primitives.bit_count, lambda word: types.int64, types.Integer)
def _bit_count(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.ctpop(_integer(context, builder, signature, values, 0))


def _lanewise(operation: Any, instruction: str) -> None:
    @_implements(
        operation,
        lambda left, right: left if isinstance(left, LanesType) and left == right else None,
        *[LanesType] * 2,
    )
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*values)


_lanewise(operator.add, "fadd")
_lanewise(operator.sub, "fsub")
_lanewise(operator.mul, "fmul")
_lanewise(operator.truediv, "fdiv")


def pointer_type(kind: Any) -> Any:
    """A nest of tuples as kernels see it, with a bare address for each array."""
    if isinstance(kind, types.Array):
        return types.CPointer(kind.dtype)
    if isinstance(kind, types.BaseTuple):
        members = [pointer_type(member) for member in kind]
        return types.BaseTuple.from_types(members, getattr(kind, "instance_class", None))
    return kind


def _pointer_value(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    if isinstance(kind, types.BaseTuple):
        members = [
            _pointer_value(context, builder, member, builder.extract_value(value, index))
            for index, member in enumerate(kind)
        ]
        return context.make_tuple(builder, pointer_type(kind), members)
    return value


@intrinsic
def as_pointers(typing_context: Any, arguments: Any) -> Any:
    """Replace each array in a nest of tuples by the address of its data."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _pointer_value(context, builder, arguments, values[0])

    return pointer_type(arguments)(arguments), emit
