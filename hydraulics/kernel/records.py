"""Named bundles of arrays that reach a kernel as one pointer.

Numba passes a named tuple field by field, seven words to an array, which makes a kernel with
dozens of arrays slow to compile and to call. A Record keeps the addresses in a table instead.
Inside a kernel its arrays are Spans: they have `len` and indexing, and nothing else. An array
of lanes gives a vector for `flow[edge]` and a number for `flow[edge, lane]`.
Set NUMBA_BOUNDSCHECK=1 to have every index checked.
"""

import ctypes
import operator
import struct
from functools import cached_property, partial
from typing import Annotated, Any, ClassVar, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from hydraulics.kernel.compiler import intrinsic
from hydraulics.kernel.lanes import NARROW, TABLE, WHOLE, WIDE, WIDTH, Lanes, convert, zeros

_I32, _WORD = ir.IntType(32), ir.IntType(64)
_WORDS_PER_FIELD = 3  # an array's address, length and row length


class Span(types.Type):
    def __init__(self, item: Any, ndim: int = 1) -> None:
        self.item, self.ndim = item, ndim
        self.lanes = (WIDTH,) if isinstance(item, Lanes) else ()
        is_record = isinstance(item, RecordType)
        self.dtype = None if is_record else np.dtype(str(item.dtype if self.lanes else item))
        super().__init__(f"span{ndim}_{item}")


class RecordType(types.Type):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(name)

    @cached_property
    def key(self) -> Any:
        return self.name, tuple(self.fields.items())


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

_FORMATS = {types.int64: "q", types.float64: "d"}
_SCALARS = {int: types.int64, bool: types.int64, float: types.float64}


class Record:
    """Subclass it with annotated fields: arrays, numbers and other records.

    Fields start as zero or empty. A kernel may set numbers and the contents of arrays.
    """

    _numba_type_: ClassVar[RecordType]
    _offsets: ClassVar[dict[str, int]]

    def __init_subclass__(cls) -> None:
        fields = {
            name: _SCALARS.get(hint) or getattr(hint, "_numba_type_", None) or hint.__metadata__[0]
            for name, hint in get_type_hints(cls, include_extras=True).items()
            if not name.startswith("_")
        }
        cls._numba_type_ = RecordType(cls.__name__, fields)
        cls._offsets = {name: 8 * _WORDS_PER_FIELD * slot for slot, name in enumerate(fields)}

    def __init__(self, **fields: Any) -> None:
        table = ctypes.create_string_buffer(8 * _WORDS_PER_FIELD * len(self._offsets))
        self.__dict__.update(_table=table, _address=ctypes.addressof(table))
        for name, value in fields.items():
            setattr(self, name, value)

    def allocate(self, shapes: dict[str, tuple[int, ...]]) -> None:
        """Give zeros to fields, named with spaces between. The shapes leave out the lanes."""
        for names, shape in shapes.items():
            for name in names.split():
                span = self._numba_type_.fields[name]
                setattr(self, name, (zeros if span.lanes else np.zeros)(shape, span.dtype))

    def __setattr__(self, name: str, value: Any) -> None:
        kind, offset = self._numba_type_.fields[name], self._offsets[name]
        if type(kind) is Span:
            if kind.dtype is None:
                array = self.__dict__[f"_{name}"] = np.array([each._address for each in value])
            else:
                array = value = np.ascontiguousarray(value, kind.dtype)
            if array.shape[kind.ndim :] != kind.lanes or array.ndim < kind.ndim:
                raise ValueError(f"{name} has shape {array.shape}, which is not a {kind}")
            words = array.ctypes.data, len(array), array.shape[1] if kind.ndim == 2 else 1
            struct.pack_into("qqq", self._table, offset, *words)
        elif type(kind) is RecordType:
            struct.pack_into("q", self._table, offset, value._address)
        else:
            number = float(value) if kind is types.float64 else int(value)
            return struct.pack_into(_FORMATS[kind], self._table, offset, number)
        self.__dict__[name] = value

    def __getattr__(self, name: str) -> Any:
        # Only numbers get here: they live in the table alone, where a kernel may change them.
        kind = self._numba_type_.fields.get(name)
        if kind not in _FORMATS:
            raise AttributeError(name)
        return struct.unpack_from(_FORMATS[kind], self._table, self._offsets[name])[0]


@register_model(RecordType)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, record: RecordType) -> None:
        super().__init__(manager, record, _WORD.as_pointer())


@register_model(Span)
class _SpanModel(models.StructModel):
    def __init__(self, manager: Any, span: Span) -> None:
        sizes = [("length", types.int64), ("row_length", types.int64)]
        super().__init__(manager, span, [("data", types.CPointer(span.item)), *sizes])


@unbox(RecordType)
def _unbox(record: RecordType, instance: Any, context: Any) -> Any:
    address = context.pyapi.object_getattr_string(instance, "_address")
    pointer = context.builder.bitcast(context.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    context.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> Any:  # type: ignore[override]
        return record.fields.get(name)


def _word(builder: Any, record: RecordType, table: Any, name: str, word: int, kind: Any) -> Any:
    position = list(record.fields).index(name) * _WORDS_PER_FIELD + word
    return builder.bitcast(builder.gep(table, [_WORD(position)]), kind.as_pointer())


@lower_getattr_generic(RecordType)
def _get_field(context: Any, builder: Any, record: RecordType, table: Any, name: str) -> Any:
    kind = record.fields[name]
    layout = context.get_value_type(kind)
    parts = layout.elements if isinstance(kind, Span) else [layout]
    words = [
        builder.load(_word(builder, record, table, name, word, part))
        for word, part in enumerate(parts)
    ]
    if not isinstance(kind, types.Number):
        for word in words:  # no kernel moves an array, so LLVM may hoist these out of loops
            word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return cgutils.pack_struct(builder, words) if isinstance(kind, Span) else words[0]


@lower_setattr_generic(RecordType)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    record, given = signature.args
    value = context.cast(builder, values[1], given, record.fields[name])
    builder.store(value, _word(builder, record, values[0], name, 0, value.type))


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
def put_bytes(typing: Any, span: Any, start: Any, integers: Any) -> Any:
    """Store each lane's lowest byte, from `start` on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        low = builder.trunc(values[2], ir.VectorType(ir.IntType(8), WIDTH))
        address = _locate(context, builder, signature, values)
        builder.store(low, builder.bitcast(address, low.type.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.none(span, start, integers), emit


@intrinsic
def like(typing: Any, span: Any, value: Any) -> Any:
    """Lanes in the precision of an array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return convert(context, builder, values[1], value, span.item)

    return span.item(span, value), emit


@intrinsic
def four_bytes(typing: Any, span: Any, start: Any) -> Any:
    """As one integer. Numba's processors all put the first byte lowest."""
    return types.int32(span, start), partial(_load_as, _I32)


@intrinsic
def look_up(typing: Any, span: Any, start: Any, picks: Any) -> Any:
    """`span[start + picks]` in each lane whose pick is from 0 to TABLE - 1, and junk in others.

    The array must run on that far.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
        vector = ir.VectorType(result.type.element, TABLE)
        table = _load_as(vector, context, builder, signature, values)
        # LLVM recognises this as a permute, where the processor has one.
        for lane in map(_I32, range(WIDTH)):
            value = builder.extract_element(table, builder.extract_element(values[2], lane))
            result = builder.insert_element(result, value, lane)
        return result

    return Lanes(span.item)(span, start, WHOLE), emit
