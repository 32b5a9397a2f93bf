"""Sixteen float32 values as one variable of a kernel.

LLVM maps them to whatever vector registers the processor has. Unlike an automatically
vectorised loop, this keeps sums in registers across an inner loop of unknown length.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from pyNN_vlsi.engine.native import intrinsic

WIDTH = 16
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_WORD = ir.IntType(32)
_WORDS = ir.VectorType(_WORD, WIDTH)
# The multipliers of a low-bias 32-bit mixer, found by the hash-prospector project.
_MIX_1, _MIX_2 = 0x21F0AAAD, 0x735A2D97


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float32x{WIDTH}")


_LANES = _Lanes()


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


def _is_flat(array: Any) -> bool:
    return (array.dtype, array.ndim, array.layout) == (types.float32, 1, "C")


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """The lanes at `start` of a flat float32 array. Bounds are not checked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_LANES(array, types.intp), emit) if _is_flat(array) else None


@intrinsic
def store(_: Any, array: Any, start: Any, value: Any) -> Any:
    """Write lanes at `start` of a flat float32 array. Bounds are not checked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (types.void(array, types.intp, _LANES), emit) if _is_flat(array) else None


@intrinsic
def fill(_: Any, value: Any) -> Any:
    """One number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = ir.Constant(_VECTOR, None)
        for lane in range(WIDTH):
            lanes = builder.insert_element(lanes, arguments[0], ir.IntType(32)(lane))
        return lanes

    return _LANES(types.float32), emit


@intrinsic
def where_above(_: Any, left: Any, right: Any, chosen: Any, otherwise: Any) -> Any:
    """Lane by lane, `chosen` if `left > right`, else `otherwise`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return _LANES(_LANES, _LANES, _LANES, _LANES), emit


@intrinsic
def any_above(_: Any, left: Any, right: Any) -> Any:
    """Whether `left > right` in some lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered(">", *arguments), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", mask, ir.IntType(WIDTH)(0))

    return types.boolean(_LANES, _LANES), emit


@intrinsic
def bits_above(_: Any, left: Any, right: Any) -> Any:
    """A bit for each lane, set if `left > right`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered(">", *arguments), ir.IntType(WIDTH))
        return builder.zext(mask, ir.IntType(64))

    return types.int64(_LANES, _LANES), emit


@intrinsic
def lane_numbers(_: Any) -> Any:
    """0, 1, 2 and so on."""
    return _LANES(), lambda *_: _VECTOR([float(lane) for lane in range(WIDTH)])


@intrinsic
def low_bytes(_: Any, value: Any) -> Any:
    """The number in the lowest eight bits of each lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = builder.and_(builder.bitcast(arguments[0], _WORDS), _WORDS(255))
        return builder.sitofp(words, _VECTOR)

    return _LANES(_LANES), emit


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes, half = arguments[0], WIDTH
        while half := half // 2:
            others = _WORDS([lane ^ half for lane in range(WIDTH)])
            lanes = builder.fadd(lanes, builder.shuffle_vector(lanes, lanes, others))
        return builder.extract_element(lanes, _WORD(0))

    return types.float32(_LANES), emit


@intrinsic
def two_uniforms(_: Any, key: Any, first: Any) -> Any:
    """The draws of a stream from number `first` on, each as two numbers between 0 and 1.

    The first has 24 bits and may be 0. The second has 8, and a mean of one half.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def spread(word: Any) -> Any:
            lanes = builder.insert_element(_WORDS(None), builder.trunc(word, _WORD), _WORD(0))
            return builder.shuffle_vector(lanes, lanes, _WORDS(None))

        def folded(words: Any, shift: int) -> Any:
            return builder.xor(words, builder.lshr(words, _WORDS(shift)))

        key, first = arguments
        words = builder.add(spread(builder.add(key, first)), _WORDS(list(range(WIDTH))))
        words = builder.mul(folded(words, 16), _WORDS(_MIX_1))
        words = builder.xor(words, spread(builder.lshr(key, key.type(32))))
        words = folded(builder.mul(folded(words, 15), _WORDS(_MIX_2)), 15)
        high = builder.sitofp(builder.lshr(words, _WORDS(8)), _VECTOR)
        low = builder.fadd(builder.sitofp(builder.and_(words, _WORDS(255)), _VECTOR), _VECTOR(0.5))
        pair = builder.fmul(high, _VECTOR(2.0**-24)), builder.fmul(low, _VECTOR(2.0**-8))
        return context.make_tuple(builder, signature.return_type, pair)

    return types.UniTuple(_LANES, 2)(types.uint64, types.int64), emit


@intrinsic
def root(_: Any, value: Any) -> Any:
    """The square root of every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f32")
        return builder.call(function, arguments)

    return _LANES(_LANES), emit


def _define(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=["contract"])

        return _LANES(_LANES, _LANES), emit

    @overload(symbol)
    def choose(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        return (lambda left, right: apply(left, right)) if left == right == _LANES else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
