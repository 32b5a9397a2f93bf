"""Machine operations that Numba has no name for."""

import ctypes
import sys
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

_INT = ir.IntType(64)
intrinsic: Any = extending.intrinsic  # its own annotations count the typing context as an argument


def yield_address() -> int:
    """The address of the system's function that lets another thread have this core."""
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0


@intrinsic
def call(typing: Any, function: Any, arguments: Any) -> Any:
    """Call the C function at an address with a tuple of integers or addresses."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        words = [builder.extract_value(values[1], i) for i in range(len(arguments))]
        kind = ir.FunctionType(ir.VoidType(), [_INT] * len(words))
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), words)

    return types.void(types.int64, arguments), generate


@intrinsic
def trailing_zeros(typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


@intrinsic
def rarely(typing: Any, condition: Any) -> Any:
    """The condition, with a hint to keep the code that it guards out of the usual path."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bit = ir.IntType(1)
        kind = ir.FunctionType(bit, [bit, bit])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
        return builder.call(function, [values[0], bit(0)])

    return types.boolean(types.boolean), generate


@intrinsic
def publish(typing: Any, address: Any, value: Any) -> Any:
    """Store an int64 so that a thread that observes it also sees all earlier writes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store_atomic(
            values[1], builder.inttoptr(values[0], _INT.as_pointer()), "release", 8
        )

    return types.void(types.int64, types.int64), generate


@intrinsic
def observe(typing: Any, address: Any) -> Any:
    """Load an int64 that another thread publishes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(builder.inttoptr(values[0], _INT.as_pointer()), "acquire", 8)

    return types.int64(types.int64), generate


@intrinsic
def prefetch(typing: Any, pointer: Any, index: Any) -> Any:
    """Start fetching an entry of a pointer or an array. An index out of bounds does no harm."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        start = values[0]
        if isinstance(pointer, types.Array):
            start = context.make_array(pointer)(context, builder, start).data
        address = builder.bitcast(builder.gep(start, [values[1]]), byte)
        builder.call(function, [address, word(0), word(3), word(1)])  # to read, keep, as data

    return types.void(pointer, types.int64), generate
