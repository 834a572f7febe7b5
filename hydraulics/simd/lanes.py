"""A Numba type for WIDTH numbers that are worked on at once, backed by an LLVM vector.

Kernels use the ordinary operators on it, so they read like scalar code and never depend on the
auto-vectoriser. A scalar operand is spread over the lanes, and float32 that meets float64 becomes
float64. LLVM splits the vector to fit the CPU.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

WIDTH = 16
TABLE = 8  # the entries that AVX2 can pick among in one instruction

Vector = Any  # in annotations: a value of a Lanes type
_I32 = ir.IntType(32)
_FLAGS = ("contract", "nsz")


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes_{dtype}")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


WIDE, NARROW = Lanes(types.float64), Lanes(types.float32)
WHOLE, BYTE, MASK = Lanes(types.int32), Lanes(types.uint8), Lanes(types.boolean)


def zeros(shape: tuple[int, ...], dtype: Any = np.float64) -> Any:
    """An array of [*shape, lane], aligned to a cache line."""
    size = int(np.prod(shape)) * WIDTH * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(*shape, WIDTH)


def primitive(function: Any, typer: Any, emit: Any, *patterns: Any) -> Any:
    """Teach Numba a function that is a few LLVM instructions.

    `typer` maps argument types to the result type and the types to convert the arguments to, or
    to None where it does not apply. `emit` takes the builder and the converted arguments.
    """

    class Template(AbstractTemplate):
        key = function

        def generic(self, given: Any, keywords: Any) -> Any:
            typed = typer(*given)
            return None if typed is None else typed[0](*given)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wanted = typer(*signature.args)[1:]
        pairs = zip(values, signature.args, wanted, strict=True)
        return emit(builder, *(convert(context, builder, *pair) for pair in pairs))

    for pattern in [(Lanes, types.VarArg(types.Any)), (types.Number, Lanes), *patterns]:
        lower_builtin(function, *pattern)(lower)
    infer_global(function, types.Function(Template))
    return function


def convert(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    """Cast a value, spreading a scalar over the lanes."""
    if not isinstance(wanted, Lanes) or given == wanted:
        return context.cast(builder, value, given, wanted)
    if isinstance(given, Lanes):
        change = {BYTE: "zext", WHOLE: "sitofp", NARROW: "fpext", WIDE: "fptrunc"}[given]
        return getattr(builder, change)(value, context.get_value_type(wanted))
    scalar = context.cast(builder, value, given, wanted.dtype)
    empty = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    first = builder.insert_element(empty, scalar, _I32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_I32, WIDTH), None))


def _common(*given: Any) -> Lanes | None:
    """The Lanes type of a result, for operands that are lanes or numbers."""
    found = {kind for kind in given if not isinstance(kind, types.Number | types.Boolean)}
    kind = WIDE if found == {WIDE, NARROW} else found.pop() if len(found) == 1 else None
    return kind if isinstance(kind, Lanes) else None


def _same(*given: Any) -> Any:
    return (kind := _common(*given)) and (kind, *[kind] * len(given))


def _comparing(*given: Any) -> Any:
    return (kind := _common(*given)) and (MASK, kind, kind)


def _is_real(value: Any) -> bool:
    return not isinstance(value.type.element, ir.IntType)


def _llvm(name: str, builder: Any, value: Any, result: Any = None) -> Any:
    element = value.type.element
    suffix = {"double": "f64", "float": "f32"}.get(str(element), str(element))
    signature = ir.FunctionType(result or value.type, [value.type])
    full_name = f"llvm.{name}.v{WIDTH}{suffix}"
    function = cgutils.get_or_insert_function(builder.module, signature, full_name)
    return builder.call(function, [value])


def _arithmetic(real: str, whole: str) -> Any:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        if _is_real(left):
            return getattr(builder, real)(left, right, flags=_FLAGS)
        return getattr(builder, whole)(left, right)

    return emit


def _compare(symbol: str) -> Any:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        compare = builder.fcmp_ordered if _is_real(left) else builder.icmp_signed
        return compare(symbol, left, right)

    return emit


def _extreme(symbol: str) -> Any:
    # One instruction on x86. Where either is NaN, it gives the right operand.
    return lambda builder, left, right: builder.select(
        _compare(symbol)(builder, left, right), left, right
    )


for _name, _real, _whole in [
    ("add", "fadd", "add"),
    ("sub", "fsub", "sub"),
    ("mul", "fmul", "mul"),
    ("truediv", "fdiv", "sdiv"),
    ("and", "", "and_"),
    ("or", "", "or_"),
    ("lshift", "", "shl"),
    ("rshift", "", "ashr"),
]:
    for _operator in (f"__{_name}__", f"__i{_name}__"):
        primitive(getattr(operator, _operator), _same, _arithmetic(_real, _whole))
for _name, _symbol in [("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")]:
    primitive(getattr(operator, _name), _comparing, _compare(_symbol))
primitive(operator.neg, _same, lambda builder, value: builder.fneg(value))
primitive(operator.invert, _same, lambda builder, mask: builder.not_(mask))
primitive(abs, _same, lambda builder, value: _llvm("fabs", builder, value))


def _new(name: str, typer: Callable[..., Any], emit: Callable[..., Any]) -> Any:
    def function(*arguments: Any) -> Any:
        raise TypeError(f"{name} only exists inside a kernel")

    function.__name__ = function.__qualname__ = name
    return primitive(function, typer, emit, (types.Number,))


def _reinterpret(given: Lanes, target: Lanes, element: Any) -> tuple[Any, Any]:
    vector = ir.VectorType(element, WIDTH)
    return lambda _: (target, given), lambda builder, value: builder.bitcast(value, vector)


def _fold(combine: Any) -> tuple[Any, Any]:
    def emit(builder: Any, value: Any) -> Any:
        while (half := value.type.count // 2) > 0:
            picks = ir.VectorType(_I32, half)
            low, high = (
                builder.shuffle_vector(value, value, picks(list(range(start, start + half))))
                for start in (0, half)
            )
            value = combine(builder, low, high)
        return builder.extract_element(value, _I32(0))

    return lambda given: (given.dtype, given), emit


def _across_mask(name: str) -> tuple[Any, Any]:
    return (
        lambda _: (types.boolean, MASK),
        lambda builder, mask: _llvm(f"vector.reduce.{name}", builder, mask, ir.IntType(1)),
    )


def _count_set(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.ctpop(builder.bitcast(mask, ir.IntType(WIDTH))), ir.IntType(64))


def _selecting(mask: Any, *choices: Any) -> Any:
    return (kind := _common(*choices)) and (kind, MASK, kind, kind)


wide = _new("wide", lambda _: (WIDE, WIDE), lambda _, value: value)  # as float64
narrow = _new("narrow", lambda _: (NARROW, NARROW), lambda _, value: value)  # as float32
whole = _new("whole", lambda _: (WHOLE, WHOLE), lambda _, value: value)  # as int32
bits_of = _new("bits_of", *_reinterpret(NARROW, WHOLE, _I32))
from_bits = _new("from_bits", *_reinterpret(WHOLE, NARROW, ir.FloatType()))
larger = _new("larger", _same, _extreme(">"))
smaller = _new("smaller", _same, _extreme("<"))
root = _new("root", _same, lambda builder, value: _llvm("sqrt", builder, value))
where = _new("where", _selecting, lambda builder, *operands: builder.select(*operands))
in_lane = _new(
    "in_lane",
    lambda given, _: (given.dtype, given, types.int32),
    lambda builder, value, lane: builder.extract_element(value, lane),
)
total = _new("total", *_fold(_arithmetic("fadd", "add")))
largest = _new("largest", *_fold(_extreme(">")))
any_lane = _new("any_lane", *_across_mask("or"))
all_lanes = _new("all_lanes", *_across_mask("and"))
count_lanes = _new("count_lanes", lambda _: (types.int64, MASK), _count_set)
