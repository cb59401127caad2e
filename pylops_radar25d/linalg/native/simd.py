"""The few operations on vector registers of which all kernels are made.

Numba alone would not keep a tile of complex sums in registers. These write LLVM's
portable vector instructions, for registers of any width. A register holds complex
numbers as NumPy does, with real and imaginary parts in turn.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.core.registry import cpu_target

from . import language, products
from .language import TALLEST

_INDEX, _LANE = cgutils.intp_t, ir.IntType(32)


def processor() -> tuple[str, str, str]:
    """The system, the name and the features for which Numba compiles."""
    return cpu_target.target_context.codegen().magic_tuple()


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


def _implements(declared: Callable, signature: Callable) -> Callable:
    """Decorates a function (builder, item, *values) that writes a declared one.

    `signature` gives the call's from its arguments' types. `item` is the type of what
    its first pointer points to.
    """

    def register(write: Callable) -> Callable:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            kinds = (k[0] if isinstance(k, types.Tuple) else k for k in signature.args)
            item = next(k.dtype for k in kinds if isinstance(k, types.CPointer))
            return write(builder, item, *values) or context.get_dummy_value()

        extending.type_callable(declared)(lambda context: signature)
        extending.lower_builtin(declared, types.VarArg(types.Any))(lower)
        return write

    return register


def _of_at(items: Any, offset: Any) -> Any:
    result = items.dtype if isinstance(items.dtype, types.Record) else items
    return result(items, types.intp)


def _of_rows(target: Any, source: Any, count: Any) -> Any:
    return types.void(target, target, types.intp)


def _of_product(shape: Any, a: Any, b: Any, c: Any, mode: Any) -> Any:
    pointer, size = c[0], types.intp
    strided = types.Tuple([pointer, size, size])
    listed = types.Tuple([pointer, types.CPointer(types.int32), size])
    return types.void(types.UniTuple(size, 3), strided, listed, listed, size)


@_implements(language.at, _of_at)
def _at(builder: Any, item: Any, items: Any, offset: Any) -> Any:
    # Loops that use pointers are short, or explicit in their vectors. To unroll them
    # takes half as long again to compile, and gains nothing.
    builder.function.attributes.add("optsize")
    return builder.gep(items, [offset])


@_implements(language.add_row, _of_rows)
def _add_row(builder: Any, number: Any, target: Any, source: Any, count: Any) -> None:
    _along_a_row(builder, number, target, [target, source], count)


@_implements(language.copy_row, _of_rows)
def _copy_row(builder: Any, number: Any, target: Any, source: Any, count: Any) -> None:
    _along_a_row(builder, number, target, [source], count)


@_implements(language.clear_row, lambda target, count: types.void(target, types.intp))
def _clear_row(builder: Any, number: Any, target: Any, count: Any) -> None:
    _along_a_row(builder, number, target, [], count)


def _along_a_row(
    builder: Any, number: Any, target: Any, sources: list, count: Any
) -> None:
    """Store the sum of the `sources`."""

    def step(registers: Registers, offset: Any) -> None:
        terms = [registers.load(builder.gep(of, [offset])) for of in sources]
        total = reduce(builder.fadd, terms or [registers.zero])
        registers.store(total, builder.gep(target, [offset]))

    widest = Registers(builder, number)
    size = widest.size
    whole = builder.and_(count, _INDEX(-size))
    with cgutils.for_range_slice(builder, _INDEX(0), whole, _INDEX(size)) as (i, _):
        step(widest, i)
    # The rest goes in ever narrower registers, since masked stores can be very slow.
    while size := size // 2:
        with builder.if_then(
            cgutils.is_true(builder, builder.and_(count, _INDEX(size)))
        ):
            step(
                Registers(builder, number, size), builder.and_(count, _INDEX(-2 * size))
            )


@_implements(language.product, _of_product)
def _product(builder: Any, number: Any, *values: Any) -> None:
    *tuples, mode = values
    flat = [*(v for each in tuples for v in cgutils.unpack_tuple(builder, each)), mode]
    kind = ir.FunctionType(ir.VoidType(), [value.type for value in flat])
    symbol = products.symbol(number)
    builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), flat)


@_implements(language.band, _of_product)
def _band(builder: Any, number: Any, *values: Any) -> None:
    shape, *operands = (cgutils.unpack_tuple(builder, each) for each in values[:-1])
    (height, depth, width), add = shape, cgutils.as_bool_bit(builder, values[-1])
    wide, single = (Registers(builder, number, size) for size in (None, 1))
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
