"""Named bundles of arrays that reach a kernel as one pointer.

Numba passes a named tuple field by field, seven words to an array, which makes a kernel with
dozens of arrays slow to compile and to call. A Record keeps the addresses in a table instead.
Inside a kernel its arrays are Spans.
"""

import ctypes
import struct
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, Self, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from hydraulics.simd.compiler import intrinsic
from hydraulics.simd.lanes import zeros
from hydraulics.simd.spans import Span

_WORD = ir.IntType(64)
_WORDS_PER_FIELD = 3  # an array's address, length and row length


class RecordType(types.Type):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(name)

    @cached_property
    def key(self) -> Any:
        return self.name, tuple(self.fields.items())


_SCALARS = {int: types.int64, bool: types.int64, float: types.float64}
_NUMBERS = {types.int64: (int, struct.Struct("q")), types.float64: (float, struct.Struct("d"))}
_put_words = struct.Struct("qqq").pack_into
Setter = Callable[["Record", Any], None]


def _setter(name: str, kind: Any, offset: int) -> Setter:
    """Made once for each field: setting fields is most of what a small batch costs in Python."""

    def set_number(record: Record, value: Any) -> None:
        layout.pack_into(record._table, offset, number(value))

    def set_record(record: Record, value: Record) -> None:
        _put_words(record._table, offset, value._address, 0, 0)
        record.__dict__[name] = value

    def set_records(record: Record, value: Any) -> None:
        addresses = np.array([each._address for each in value])
        _put_words(record._table, offset, addresses.ctypes.data, len(value), 1)
        record.__dict__.update({name: value, f"_{name}": addresses})

    def set_array(record: Record, value: Any) -> None:
        array: Any = np.ascontiguousarray(value, kind.dtype)
        shape, ndim = array.shape, kind.ndim
        if shape[ndim:] != kind.lanes or len(shape) < ndim:
            raise ValueError(f"{name} has shape {shape}, which is not a {kind}")
        try:
            address = ctypes.addressof(ctypes.c_char.from_buffer(array))
        except (TypeError, ValueError):  # read-only or empty; NumPy's own way is slower
            address = array.ctypes.data
        _put_words(record._table, offset, address, shape[0], shape[1] if ndim == 2 else 1)
        record.__dict__[name] = array

    if kind in _NUMBERS:
        number, layout = _NUMBERS[kind]
        return set_number
    return (
        set_record if type(kind) is RecordType else set_records if kind.dtype is None else set_array
    )


class Record:
    """Subclass it with annotated fields: arrays, numbers and other records.

    Fields start as zero or empty. A kernel may set numbers and the contents of arrays.
    """

    _numba_type_: ClassVar[RecordType]
    _offsets: ClassVar[dict[str, int]]
    _setters: ClassVar[dict[str, Setter]]
    _numbers: ClassVar[dict[str, struct.Struct]]
    _Table: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        fields = {
            name: _SCALARS.get(hint) or getattr(hint, "_numba_type_", None) or hint.__metadata__[0]
            for name, hint in get_type_hints(cls, include_extras=True).items()
            if not name.startswith("_")
        }
        cls._numba_type_ = RecordType(cls.__name__, fields)
        cls._offsets = {name: 8 * _WORDS_PER_FIELD * slot for slot, name in enumerate(fields)}
        cls._setters = {name: _setter(name, fields[name], at) for name, at in cls._offsets.items()}
        cls._numbers = {x: _NUMBERS[kind][1] for x, kind in fields.items() if kind in _NUMBERS}
        cls._Table = ctypes.c_int64 * (_WORDS_PER_FIELD * max(len(fields), 1))

    def __init__(self, **fields: Any) -> None:
        table, setters = self._Table(), self._setters
        self.__dict__.update(_table=table, _address=ctypes.addressof(table))
        for name, value in fields.items():
            setters[name](self, value)

    def changed(self, **fields: Any) -> Self:
        """A copy, which shares the arrays that it is not given."""
        kept = {name: getattr(self, name) for name in self._offsets if hasattr(self, name)}
        return type(self)(**kept | fields)

    def allocate(self, shapes: dict[str, tuple[int, ...]]) -> None:
        """Give zeros to fields, named with spaces between. The shapes leave out the lanes."""
        for names, shape in shapes.items():
            for name in names.split():
                span = self._numba_type_.fields[name]
                setattr(self, name, (zeros if span.lanes else np.zeros)(shape, span.dtype))

    def __setattr__(self, name: str, value: Any) -> None:
        self._setters[name](self, value)

    def __getattr__(self, name: str) -> Any:
        # Only numbers get here: they live in the table alone, where a kernel may change them.
        if name not in self._numbers:
            raise AttributeError(name)
        return self._numbers[name].unpack_from(self._table, self._offsets[name])[0]


@register_model(RecordType)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, record: RecordType) -> None:
        super().__init__(manager, record, _WORD.as_pointer())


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


@intrinsic
def take_turn(typing: Any, record: Any) -> Any:
    """Add one to a record's first field, and return what it was. No two threads get the same."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", values[0], _WORD(1), "monotonic")

    return types.int64(record), emit
