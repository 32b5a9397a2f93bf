"""Machine code from a Trace, through the LLVM that Numba brings.

A kernel is a task (see `tasks.task`) whose argument is a table of int64: the number of cells, the
direction in which it goes through them, the address of the scalars, and for each array its address,
its number of rows and the bytes in a row. Step s uses row s modulo that number. Arrays are padded
to whole vectors.
"""

import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba.core.compiler_lock import global_compiler_lock

from pyNN_vlsi.chips.ideal.equations.trace import Operation

# LLVM splits a vector into as many registers as the processor needs. Two of the widest keep its
# units busy while a result is pending.
VECTOR_BYTES = 128
# Going to and fro, a step begins with the cells that are still in the cache.
FORWARDS, BACKWARDS, TO_AND_FRO = range(3)
_FLUSH_DENORMALS = 0x8040  # the FTZ and DAZ bits of an x86 processor's control word

_INT = ir.IntType(64)
_REGISTERS = 20  # scalars that are loaded once, before the loop over the cells
_ARITHMETIC = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_LOGIC = {"&": "and_", "|": "or_", "~": "not_", "where": "select"}


class Kernel:
    """Compiled code, which lives as long as this object."""

    def __init__(self, module: ir.Module) -> None:
        with global_compiler_lock:  # LLVM is not thread-safe, and Numba uses it too
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(str(module)), _machine())
            self._engine.finalize_object()
            self.address: int = self._engine.get_function_address("update")


@functools.lru_cache(maxsize=256)
def compiled(operations: tuple[Operation, ...], dtype: np.dtype) -> Kernel:
    """The kernel that applies the operations to every cell."""
    return Kernel(_Emitter(dtype).module(operations))


def _machine() -> llvm.TargetMachine:
    """The processor that Numba compiles for, so that NUMBA_CPU_NAME holds here too."""
    target = numba.core.registry.cpu_target.target_context
    triple, name, features = target.codegen().magic_tuple()
    return llvm.Target.from_triple(triple).create_target_machine(name, features, opt=2, jit=True)


class _Emitter:
    """Writes one kernel. Each operation without an LLVM instruction of its own is a method."""

    def __init__(self, dtype: np.dtype) -> None:
        self.format = np.finfo(dtype)
        self.lanes = VECTOR_BYTES // dtype.itemsize
        self.real = ir.DoubleType() if dtype.itemsize == 8 else ir.FloatType()
        self.vector = ir.VectorType(self.real, self.lanes)
        self.integers = ir.VectorType(ir.IntType(32), self.lanes)
        self.mask = ir.IntType(self.lanes)
        signature = ir.FunctionType(ir.VoidType(), [_INT] * 4)
        self.function = ir.Function(ir.Module(), signature, "update")
        self.builder = ir.IRBuilder(self.function.append_basic_block())
        self.values: list[Any] = []  # the result of each operation
        self.loops: list[tuple[ir.Block, ir.Block, list[ir.PhiInstr]]] = []

    def module(self, operations: Sequence[Operation]) -> ir.Module:
        with self._without_denormals():
            self._cell_loop(operations)
        self.builder.ret_void()
        return self.function.module

    @contextmanager
    def _without_denormals(self) -> Iterator[None]:
        """Decaying variables end as denormal numbers, on which x86 alone is very slow."""
        if not llvm.get_process_triple().startswith("x86_64"):
            yield
            return
        b, word, pointer = self.builder, ir.IntType(32), ir.IntType(8).as_pointer()
        read, write = (
            ir.Function(b.module, ir.FunctionType(ir.VoidType(), [pointer]), f"llvm.x86.sse.{name}")
            for name in ("stmxcsr", "ldmxcsr")
        )
        callers, ours = b.alloca(word), b.alloca(word)
        b.call(read, [b.bitcast(callers, pointer)])
        b.store(b.or_(b.load(callers), word(_FLUSH_DENORMALS)), ours)
        b.call(write, [b.bitcast(ours, pointer)])
        yield
        b.call(write, [b.bitcast(callers, pointer)])

    def _cell_loop(self, operations: Sequence[Operation]) -> None:
        b = self.builder
        count, direction, self.scalars = map(self._argument, range(3))
        arrays = {op[1] for op in operations if op[0] in ("load", "store", "drain", "flag")}
        self.rows = {array: self._row(array) for array in sorted(arrays)}
        scalars = [op[1] for op in operations if op[0] == "scalar"]
        self.hoisted = {index: self._broadcast(index) for index in scalars[:_REGISTERS]}
        turns = b.icmp_unsigned("==", direction, _INT(TO_AND_FRO))
        backwards = b.trunc(b.select(turns, self.function.args[1], direction), ir.IntType(1))
        last = b.and_(b.sub(count, _INT(1)), _INT(-self.lanes))
        first = b.select(backwards, last, _INT(0))
        stride = b.select(backwards, _INT(-self.lanes), _INT(self.lanes))
        before, cells = self._enter_block()
        self.cell = b.phi(_INT)
        for name, *operands in operations:
            self.values.append(self._emit(name, operands))
        following = b.add(self.cell, stride)
        self.cell.add_incoming(first, before)
        self.cell.add_incoming(following, b.block)
        self._repeat_if(b.icmp_unsigned("<", following, count), cells)

    def _emit(self, name: str, operands: list[int]) -> Any:
        if name in ("scalar", "load", "store", "drain", "flag"):  # the first operand is no value
            return getattr(self, name)(operands[0], *[self.values[i] for i in operands[1:]])
        values = [self.values[i] for i in operands]
        if name in _ARITHMETIC:
            return getattr(self.builder, _ARITHMETIC[name])(*values, flags=["contract"])
        if name in _LOGIC:
            return getattr(self.builder, _LOGIC[name])(*values)
        if name in ("<", "<="):
            return self.builder.fcmp_ordered(name, *values)
        if name in ("fabs", "sqrt"):
            return self._intrinsic(name, *values)
        return getattr(self, name)(*values)

    def scalar(self, index: int) -> ir.Value:
        return self.hoisted[index] if index in self.hoisted else self._broadcast(index)

    def _broadcast(self, index: int) -> ir.Value:
        b = self.builder
        value = b.load(self._pointer(self.scalars, _INT(index * self.format.bits // 8), self.real))
        first = b.insert_element(self.vector(ir.Undefined), value, _INT(0))
        return b.shuffle_vector(first, first, self.integers(None))

    def load(self, array: int) -> ir.Value:
        return self.builder.load(self._element(array, self.vector, self.format.bits), align=4)

    def store(self, array: int, value: ir.Value) -> None:
        self.builder.store(value, self._element(array, self.vector, self.format.bits), align=4)

    def drain(self, array: int) -> ir.Value:
        value = self.load(array)
        self.store(array, self.vector(None))
        return value

    def flag(self, array: int, condition: ir.Value) -> None:
        bits = self.builder.bitcast(condition, self.mask)
        self.builder.store(bits, self._element(array, self.mask, 1))

    def truncate(self, value: ir.Value) -> ir.Value:
        return self.builder.sitofp(self.builder.fptosi(value, self.integers), self.vector)

    def power_of_two(self, whole: ir.Value) -> ir.Value:
        """Made by writing the exponent's field of a floating-point number."""
        b = self.builder
        words = ir.VectorType(ir.IntType(self.format.bits), self.lanes)
        biased = b.add(b.fptosi(whole, self.integers), self.integers(self.format.maxexp - 1))
        return b.bitcast(b.shl(b.zext(biased, words), words(self.format.nmant)), self.vector)

    def loop(self) -> None:
        self.loops.append((*self._enter_block(), []))

    def carry(self, initial: ir.Value) -> ir.Value:
        before, _, carried = self.loops[-1]
        carried.append(self.builder.phi(self.vector))
        carried[-1].add_incoming(initial, before)
        return carried[-1]

    def again(self, condition: ir.Value, *following: ir.Value) -> None:
        b = self.builder
        _, body, carried = self.loops.pop()
        for variable, value in zip(carried, following, strict=True):
            variable.add_incoming(value, b.block)
        self._repeat_if(b.icmp_unsigned("!=", b.bitcast(condition, self.mask), self.mask(0)), body)

    def _enter_block(self) -> tuple[ir.Block, ir.Block]:
        before, block = self.builder.block, self.function.append_basic_block()
        self.builder.branch(block)
        self.builder.position_at_end(block)
        return before, block

    def _repeat_if(self, condition: ir.Value, body: ir.Block) -> None:
        after = self.function.append_basic_block()
        self.builder.cbranch(condition, body, after)
        self.builder.position_at_end(after)

    def _intrinsic(self, name: str, value: ir.Value) -> ir.Value:
        name = f"llvm.{name}.v{self.lanes}f{self.format.bits}"
        module = self.function.module
        if name not in module.globals:
            ir.Function(module, ir.FunctionType(self.vector, [self.vector]), name)
        return self.builder.call(module.globals[name], [value])

    def _pointer(self, address: ir.Value, offset: ir.Value, kind: ir.Type) -> ir.Value:
        return self.builder.inttoptr(self.builder.add(address, offset), kind.as_pointer())

    def _argument(self, index: int) -> ir.Value:
        return self.builder.load(self._pointer(self.function.args[0], _INT(8 * index), _INT))

    def _row(self, array: int) -> ir.Value:
        b = self.builder
        address, rows, stride = (self._argument(3 + 3 * array + i) for i in range(3))
        return b.add(address, b.mul(b.urem(self.function.args[1], rows), stride))

    def _element(self, array: int, kind: ir.Type, bits: int) -> ir.Value:
        """The pointer to the present cells in an array with so many bits for each cell."""
        b = self.builder
        offset = b.lshr(self.cell, _INT(3)) if bits == 1 else b.mul(self.cell, _INT(bits // 8))
        return self._pointer(self.rows[array], offset, kind)
