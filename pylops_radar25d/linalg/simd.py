"""The few operations on vector registers of which all kernels are made.

Numba alone would not keep a tile of complex sums in registers. These write LLVM's
portable vector instructions, for registers of any width. A register holds complex
numbers as NumPy does, with real and imaginary parts in turn.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from .compiling import intrinsic, processor

# The address of an array's item. It is indexed like a flat array, without any check.
Pointer = Any
# The rows of the tallest tile. Its sums and operands then fill 16 registers.
TALLEST = 5

_INDEX, _LANE = cgutils.intp_t, ir.IntType(32)


class Registers:
    """Writes operations on registers that hold `size` complex numbers each."""

    def __init__(self, builder: Any, number: Any, size: int | None = None) -> None:
        features = processor()[2].split(",")
        bits = 512 if "+avx512f" in features else 256 if "+avx" in features else 128
        self.builder, self.size = builder, size or bits // number.bitwidth
        self._bits, self._lanes = number.bitwidth // 2, 2 * self.size
        self._real = ir.DoubleType() if self._bits == 64 else ir.FloatType()
        self._type = ir.VectorType(self._real, self._lanes)
        self.zero = self._type(None)

    def mask(self, count: Any) -> Any:
        """The lanes of the first `count` numbers."""
        numbers = ir.VectorType(_LANE, self._lanes)(
            [lane // 2 for lane in range(self._lanes)]
        )
        count = self._spread(self.builder.trunc(count, _LANE))
        return self.builder.icmp_signed("<", numbers, count)

    def load(self, pointer: Any, mask: Any = None) -> Any:
        pointer = self.builder.bitcast(pointer, self._type.as_pointer())
        if mask is None:
            return self.builder.load(pointer, align=1, typ=self._type)
        return self._call("masked.load", self._type, pointer, _LANE(1), mask, self.zero)

    def store(self, value: Any, pointer: Any, mask: Any = None) -> None:
        pointer = self.builder.bitcast(pointer, self._type.as_pointer())
        if mask is None:
            self.builder.store(value, pointer, align=1)
        else:
            self._call("masked.store", ir.VoidType(), value, pointer, _LANE(1), mask)

    def parts(self, pointer: Any) -> list:
        """The real part of one number in every lane, and the imaginary part."""
        fields = (cgutils.gep_inbounds(self.builder, pointer, 0, i) for i in (0, 1))
        return [self._spread(self.builder.load(field)) for field in fields]

    def times_i(self, value: Any) -> Any:
        lanes = self._lanes
        order = [lane - 1 if lane % 2 else lanes + lane + 1 for lane in range(lanes)]
        return self.builder.shuffle_vector(
            value, self.builder.fneg(value), ir.VectorType(_LANE, lanes)(order)
        )

    def multiply_add(self, a: Any, b: Any, c: Any) -> Any:
        return self._call("fmuladd", self._type, a, b, c)

    def _spread(self, value: Any) -> Any:
        empty = ir.VectorType(value.type, self._lanes)(None)
        first = self.builder.insert_element(empty, value, _LANE(0))
        zeros = ir.VectorType(_LANE, self._lanes)(None)
        return self.builder.shuffle_vector(first, empty, zeros)

    def _call(self, name: str, result: Any, *values: Any) -> Any:
        name = f"llvm.{name}.v{self._lanes}f{self._bits}" + ".p0" * ("masked" in name)
        kind = ir.FunctionType(result, [value.type for value in values])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, values)


@intrinsic
def at(typing: Any, items: Any, offset: Any) -> Any:
    """A pointer `offset` items on from a pointer, or into a contiguous array."""
    is_array = isinstance(items, types.Array)
    if is_array and items.layout != "C":
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Loops that use pointers are short, or explicit in their vectors. To unroll
        # them takes half as long again to compile, and gains nothing.
        builder.function.attributes.add("optsize")
        start, offset = values
        if is_array:
            start = context.make_array(items)(context, builder, start).data
        return builder.gep(start, [offset])

    return types.CPointer(items.dtype)(items, types.intp), emit


def _along_a_row(combine: Callable[[Registers, Callable, Callable], Any]) -> Any:
    """An operation (target, source, count) that stores what `combine` gives."""

    @intrinsic
    def operation(typing: Any, target: Any, source: Any, count: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
            registers = Registers(builder, target.dtype)

            def step(offset: Any, mask: Any) -> None:
                to, of = (builder.gep(pointer, [offset]) for pointer in values[:2])
                old, new = (lambda p=p: registers.load(p, mask) for p in (to, of))
                registers.store(combine(registers, old, new), to, mask)

            whole = builder.and_(values[2], _INDEX(-registers.size))
            stride = _INDEX(registers.size)
            with cgutils.for_range_slice(builder, _INDEX(0), whole, stride) as (i, _):
                step(i, None)
            rest = builder.sub(values[2], whole)
            with builder.if_then(builder.icmp_signed(">", rest, _INDEX(0))):
                step(whole, registers.mask(rest))

        return types.void(target, target, types.intp), emit

    return operation


add_row = _along_a_row(lambda registers, old, new: registers.builder.fadd(old(), new()))
copy_row = _along_a_row(lambda registers, old, new: new())
# Its source is not read.
clear_row = _along_a_row(lambda registers, old, new: registers.zero)


@intrinsic
def band(
    typing: Any, height: Any, width: Any, depth: Any, a: Any, b: Any, c: Any, add: Any
) -> Any:
    """`products.product` for up to `TALLEST` rows, a tile of sums at a time."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        height, width, depth, *matrices, add = values
        operands = [cgutils.unpack_tuple(builder, each) for each in matrices]
        wide, single = (Registers(builder, c[0].dtype, size) for size in (None, 1))
        size = _INDEX(wide.size)
        whole = builder.and_(width, _INDEX(-2 * wide.size))
        rest = builder.sub(width, whole)
        done = builder.append_basic_block()
        switch = builder.switch(height, done)
        for rows in range(1, TALLEST + 1):
            builder.position_at_end(builder.append_basic_block())
            switch.add_case(_INDEX(rows), builder.block)
            shared = rows, depth, operands, add
            stride = _INDEX(2 * wide.size)
            with cgutils.for_range_slice(builder, _INDEX(0), whole, stride) as (j, _):
                _tile(wide, j, [None, None], *shared)
            with builder.if_else(builder.icmp_signed(">", rest, size)) as (two, fewer):
                with two:
                    masks = [None, wide.mask(builder.sub(rest, size))]
                    _tile(wide, whole, masks, *shared)
                with fewer:
                    with builder.if_then(builder.icmp_signed(">", rest, _INDEX(1))):
                        _tile(wide, whole, [wide.mask(rest)], *shared)
                    with builder.if_then(builder.icmp_signed("==", rest, _INDEX(1))):
                        _tile(single, whole, [None], *shared)
            builder.branch(done)
        builder.position_at_end(done)

    return types.void(types.intp, types.intp, types.intp, a, b, c, types.boolean), emit


def _tile(
    registers: Registers,
    column: Any,
    masks: list,
    height: int,
    depth: Any,
    operands: list,
    add: Any,
) -> None:
    """Write the product for `height` rows, and one register for each of `masks`."""
    builder = registers.builder
    (a, down, across), b, c = operands

    def row(matrix: list, index: Any) -> list:
        start, rows, stride = matrix
        number = builder.sext(builder.load(builder.gep(rows, [index])), _INDEX)
        start = builder.gep(start, [builder.add(builder.mul(number, stride), column)])
        return [
            (builder.gep(start, [_INDEX(j * registers.size)]), mask)
            for j, mask in enumerate(masks)
        ]

    sums = [
        [cgutils.alloca_once_value(builder, registers.zero) for _ in masks]
        for _ in range(height)
    ]
    with cgutils.for_range(builder, depth) as loop:
        values = [registers.load(*place) for place in row(b, loop.index)]
        turned = [registers.times_i(value) for value in values]
        factors = builder.gep(a, [builder.mul(loop.index, across)])
        for i, totals in enumerate(sums):
            parts = registers.parts(
                builder.gep(factors, [builder.mul(_INDEX(i), down)])
            )
            for part, vectors in zip(parts, (values, turned), strict=True):
                for total, vector in zip(totals, vectors, strict=True):
                    value = registers.multiply_add(part, vector, builder.load(total))
                    builder.store(value, total)
    places = [place for i in range(height) for place in row(c, _INDEX(i))]
    results = [total for totals in sums for total in totals]
    with builder.if_then(add):
        for total, place in zip(results, places, strict=True):
            value = builder.fadd(builder.load(total), registers.load(*place))
            builder.store(value, total)
    for total, place in zip(results, places, strict=True):
        registers.store(builder.load(total), *place)
