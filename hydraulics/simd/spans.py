"""Arrays as kernels see them: `len`, indexing, and a few ways to move lanes in and out.

An array of lanes gives a vector for `flow[edge]` and a number for `flow[edge, lane]`.
Set NUMBA_BOUNDSCHECK=1 to have every index checked.
"""

import operator
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from hydraulics.simd.compiler import intrinsic
from hydraulics.simd.lanes import BYTE, NARROW, TABLE, WHOLE, WIDE, WIDTH, Lanes, convert

_I32, _WORD = ir.IntType(32), ir.IntType(64)


class Span(types.Type):
    def __init__(self, item: Any, ndim: int = 1) -> None:
        self.item, self.ndim = item, ndim
        self.lanes = (WIDTH,) if isinstance(item, Lanes) else ()
        number = item.dtype if self.lanes else item
        self.dtype = np.dtype(str(number)) if isinstance(number, types.Number) else None  # records
        super().__init__(f"span{ndim}_{item}")


Bytes = Annotated[Any, Span(types.uint8)]
ByteRows = Annotated[Any, Span(types.uint8, 2)]
Indices = Annotated[Any, Span(types.int32)]
IndexRows = Annotated[Any, Span(types.int32, 2)]
Longs = Annotated[Any, Span(types.int64)]
Singles = Annotated[Any, Span(types.float32)]
SingleRows = Annotated[Any, Span(types.float32, 2)]
Reals = Annotated[Any, Span(types.float64)]
RealRows = Annotated[Any, Span(types.float64, 2)]
WideLanes = Annotated[Any, Span(WIDE)]
WideLaneRows = Annotated[Any, Span(WIDE, 2)]
NarrowLanes = Annotated[Any, Span(NARROW)]
WholeLanes = Annotated[Any, Span(WHOLE)]
ByteLanes = Annotated[Any, Span(BYTE)]


@register_model(Span)
class _SpanModel(models.StructModel):
    def __init__(self, manager: Any, span: Span) -> None:
        sizes = [("length", types.int64), ("row_length", types.int64)]
        super().__init__(manager, span, [("data", types.CPointer(span.item)), *sizes])


def _parts(index: Any) -> list[Any]:
    return list(getattr(index, "types", [index]))


def _indexed(span: Any, index: Any) -> Any:
    """The type of `span[index]`, or None."""
    indices = _parts(index)
    if not isinstance(span, Span) or not all(isinstance(i, types.Integer) for i in indices):
        return None
    lane = span.item.dtype if isinstance(span.item, Lanes) else None
    return {-1: Span(span.item), 0: span.item, 1: lane}.get(len(indices) - span.ndim)


def _locate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address of `span[index]`."""
    span, index = signature.args[:2]
    data, length, row_length = cgutils.unpack_tuple(builder, values[0])
    is_tuple = isinstance(index, types.BaseTuple)
    given = cgutils.unpack_tuple(builder, values[1]) if is_tuple else [values[1]]
    bounds = [*[length, row_length][: span.ndim], _WORD(WIDTH)]
    for axis, (value, kind) in enumerate(zip(given, _parts(index), strict=True)):
        position = context.cast(builder, value, kind, types.int64)
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, position, bounds[axis], axis)
        if axis == span.ndim:
            data = builder.bitcast(data, context.get_value_type(span.item.dtype).as_pointer())
        elif axis < span.ndim - 1:
            position = builder.mul(position, row_length)
        data = builder.gep(data, [position], inbounds=True)
    return data


@infer_global(operator.getitem)
class _Read(AbstractTemplate):
    def generic(self, given: Any, keywords: Any) -> Any:
        result = _indexed(*given)
        return None if result is None else result(*given)


@infer_global(operator.setitem)
class _Write(AbstractTemplate):
    def generic(self, given: Any, keywords: Any) -> Any:
        return None if _indexed(*given[:2]) is None else types.none(*given)


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, given: Any, keywords: Any) -> Any:
        return types.int64(*given) if isinstance(given[0], Span) else None


@lower_builtin(operator.getitem, Span, types.Any)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _locate(context, builder, signature, values)
    if isinstance(signature.return_type, Span):
        row_length = builder.extract_value(values[0], 2)
        return cgutils.pack_struct(builder, [address, row_length, _WORD(1)])
    return builder.load(address, align=1)


@lower_builtin(operator.setitem, Span, types.Any, types.Any)
def _write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = convert(context, builder, values[2], signature.args[2], _indexed(*signature.args[:2]))
    builder.store(value, _locate(context, builder, signature, values), align=1)
    return context.get_dummy_value()


@lower_builtin(len, Span)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 1)


def _load_as(kind: Any, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _locate(context, builder, signature, values)
    return builder.load(builder.bitcast(address, kind.as_pointer()), align=1)


@intrinsic
def window(typing: Any, span: Any, start: Any) -> Any:
    """WIDTH neighbours in a plain array, as lanes. The array must run on that far."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return _load_as(vector, context, builder, signature, values)

    return Lanes(span.item)(span, start), emit


@intrinsic
def put_window(typing: Any, span: Any, start: Any, lanes: Any) -> Any:
    """Store lanes as WIDTH neighbours in a plain array of their type."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _locate(context, builder, signature, values)
        builder.store(values[2], builder.bitcast(address, values[2].type.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.none(span, start, lanes), emit


@intrinsic
def put_bytes(typing: Any, span: Any, start: Any, integers: Any) -> Any:
    """Store each lane's lowest byte, from `start` on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        low = builder.trunc(values[2], ir.VectorType(ir.IntType(8), WIDTH))
        address = _locate(context, builder, signature, values)
        builder.store(low, builder.bitcast(address, low.type.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.none(span, start, integers), emit


@intrinsic
def prefetch(typing: Any, span: Any, index: Any) -> Any:
    """Start to bring an element into the cache. Past the array's end, that does no harm."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.gep(builder.extract_value(values[0], 0), [values[1]])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(address, cgutils.voidptr_t), *map(_I32, (0, 2, 1))])
        return context.get_dummy_value()

    return types.none(span, types.int64), emit


@intrinsic
def like(typing: Any, span: Any, value: Any) -> Any:
    """Lanes in the precision of an array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return convert(context, builder, values[1], value, span.item)

    return span.item(span, value), emit


def _in_picked_rows(context: Any, builder: Any, kinds: Any, values: Any) -> Iterator[Any]:
    """The address of `rows[picks[lane], index]` for each lane, given those three."""
    (rows, picks, index), both = values, types.UniTuple(types.int64, 2)
    index = context.cast(builder, index, kinds[2], types.int64)
    for lane in map(_WORD, range(WIDTH)):
        pick = _locate(context, builder, types.none(kinds[1], types.int64), [picks, lane])
        place = cgutils.pack_array(builder, [builder.sext(builder.load(pick), _WORD), index])
        yield _locate(context, builder, types.none(kinds[0], both), [rows, place])


@intrinsic
def column(typing: Any, rows: Any, picks: Any, index: Any) -> Any:
    """`rows[picks[lane], index]` in each lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
        for lane, address in enumerate(_in_picked_rows(context, builder, signature.args, values)):
            result = builder.insert_element(result, builder.load(address), _I32(lane))
        return result

    return Lanes(rows.item)(rows, picks, index), emit


@intrinsic
def deal_bytes(typing: Any, span: Any, rows: Any, picks: Any, start: Any) -> Any:
    """`span[index] = column(rows, picks, index)` for WIDTH indices from `start`, by shuffles."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        line, half = ir.VectorType(ir.IntType(8), WIDTH).as_pointer(), WIDTH // 2
        addresses = _in_picked_rows(context, builder, signature.args[1:], values[1:])
        square = [builder.load(builder.bitcast(each, line), align=1) for each in addresses]
        zipped = [lane // 2 + lane % 2 * WIDTH for lane in range(2 * WIDTH)]
        masks = [ir.VectorType(_I32, WIDTH)(zipped[at : at + WIDTH]) for at in (0, WIDTH)]
        for _ in range(half.bit_length()):  # perfect shuffles, which end in the transpose
            pairs = zip(square[:half], square[half:], strict=True)
            square = [builder.shuffle_vector(*pair, mask) for pair in pairs for mask in masks]
        first = _locate(context, builder, types.none(span, start), [values[0], values[3]])
        for index, lanes in enumerate(square):
            builder.store(lanes, builder.gep(first, [_WORD(index)]), align=1)
        return context.get_dummy_value()

    return types.none(span, rows, picks, start), emit


def _permute(builder: Any, table: Any, picks: Any) -> Any:
    """AVX2's own instruction needs no mask on the picks, but LLVM would keep one."""
    half = ir.VectorType(_I32, TABLE)
    signature = ir.FunctionType(table.type, [table.type, half])
    permute = cgutils.get_or_insert_function(builder.module, signature, "llvm.x86.avx2.permps")
    low, high = (
        builder.call(permute, [table, builder.shuffle_vector(picks, picks, half(list(lanes)))])
        for lanes in (range(TABLE), range(TABLE, WIDTH))
    )
    return builder.shuffle_vector(low, high, picks.type(list(range(WIDTH))))


@intrinsic
def look_up(typing: Any, span: Any, start: Any, picks: Any) -> Any:
    """`span[start + picks % TABLE]` in each lane, of float32. The array must run on that far."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
        vector = ir.VectorType(result.type.element, TABLE)
        table = _load_as(vector, context, builder, signature, values)
        features = context.codegen().magic_tuple()[2].split(",")
        if "+avx2" in features and "+avx512f" not in features:
            return _permute(builder, table, values[2])
        # LLVM recognises this as a permute, where the processor has one.
        picked = builder.and_(values[2], values[2].type([TABLE - 1] * WIDTH))
        for lane in map(_I32, range(WIDTH)):
            value = builder.extract_element(table, builder.extract_element(picked, lane))
            result = builder.insert_element(result, value, lane)
        return result

    return Lanes(span.item)(span, start, WHOLE), emit
