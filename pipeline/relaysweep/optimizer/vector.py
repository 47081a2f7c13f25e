"""Explicit SIMD vectors for Numba kernels.

LLVM's auto-vectorizer gives up on loops that branch, as a search does. These types map straight
to LLVM's own vectors, which it splits to fit any processor. Arithmetic and comparisons work lane
by lane, and a scalar operand is copied to all lanes. Loads and stores check no bounds.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_jitable, register_model

from relaysweep.jit import helper

KEY_RANGE = 1024  # the indices that `keys` can hold
intrinsic: Any = extending.intrinsic  # callers do not pass the first argument, which mypy would ask


class Vector(types.Type):
    """`width` floats, or as many truth values, held in registers."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(name=f"Vector({dtype}, {width})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        truth = vector.dtype == types.boolean
        element = ir.IntType(1) if truth else manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.width))


def _shuffle(builder: Any, value: Any, lanes: list[int]) -> Any:
    picks = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    return builder.shuffle_vector(value, value, picks)


def _widen(context: Any, builder: Any, value: Any, kind: Any, target: Any) -> Any:
    if isinstance(kind, Vector):
        return value
    value = context.cast(
        builder, value, kind, target.dtype if isinstance(target, Vector) else target
    )
    if not isinstance(target, Vector):
        return value
    empty = ir.Constant(context.get_value_type(target), ir.Undefined)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return _shuffle(builder, first, [0] * target.width)


def _widest(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, Vector)), types.float64)


def _operands(context: Any, builder: Any, values: Any, kinds: Any) -> list[Any]:
    pairs = zip(values, kinds, strict=True)
    return [_widen(context, builder, value, kind, _widest(*kinds)) for value, kind in pairs]


def _address(context: Any, builder: Any, signature: Any, args: Any, vector: Vector) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    pointer = context.get_value_type(vector).as_pointer()
    return builder.bitcast(builder.gep(data, [args[1]]), pointer)


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, start: Any, width: Any) -> Any:
    """`width` entries of a contiguous array from flat index `start`; `width` is a constant."""
    if not isinstance(width, types.IntegerLiteral):
        return None
    vector = Vector(array.dtype, width.literal_value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, vector), align=1)

    return vector(array, types.intp, width), emit


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """Write a vector into a contiguous array at flat index `start`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args, vector), align=1)

    return (types.void(array, types.intp, vector), emit) if array.dtype == vector.dtype else None


@intrinsic
def filled(_: Any, like: Any, value: Any) -> Any:
    """A vector of the type of `like` with `value` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _widen(context, builder, args[1], value, like)

    return like(like, value), emit


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c` with one rounding, on vectors or scalars."""
    result = _widest(a, b, c)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = context.get_value_type(result)
        vector = isinstance(result, Vector)
        suffix = f"v{result.width}f{result.dtype.bitwidth}" if vector else "f64"
        declared = ir.FunctionType(kind, [kind] * 3)
        function = cgutils.get_or_insert_function(builder.module, declared, f"llvm.fma.{suffix}")
        return builder.call(function, _operands(context, builder, args, signature.args))

    return result(a, b, c), emit


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes where `mask` holds, `b` in the others."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(args[0], *_operands(context, builder, args[1:], (a, b)))

    return _widest(a, b)(mask, a, b), emit


@intrinsic
def bits(_: Any, mask: Any) -> Any:
    """A mask as an integer, lane 0 in the lowest bit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(mask.width)), ir.IntType(64))

    return types.int64(mask), emit


@intrinsic
def split(_: Any, x: Any) -> Any:
    """`(m, e)` with `x = m * 2**e` and `m` within a factor sqrt(2) of 1, for normal float64 `x`."""
    result = types.UniTuple(x, 2)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole, half = (ir.VectorType(ir.IntType(size), x.width) for size in (64, 32))
        shift, root_half = (whole([value] * x.width) for value in (52, 0x3FE6A09E667F3BCD))
        pattern = builder.bitcast(args[0], whole)
        exponent = builder.ashr(builder.sub(pattern, root_half), shift)
        mantissa = builder.bitcast(builder.sub(pattern, builder.shl(exponent, shift)), args[0].type)
        exponent = builder.sitofp(builder.trunc(exponent, half), args[0].type)
        return context.make_tuple(builder, result, [mantissa, exponent])

    return result(x), emit


@intrinsic
def keys(_: Any, x: Any, start: Any) -> Any:
    """Integers that sort like the non-negative `x`, NaN last, and hold `start + lane`.

    The index takes the place of the lowest bits, so values within 2**-42 count as equal.
    """
    result = Vector(types.uint64, x.width)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = context.get_value_type(result)
        index = builder.add(
            _widen(context, builder, args[1], types.intp, result), whole(list(range(x.width)))
        )
        high = builder.and_(builder.bitcast(args[0], whole), whole([-KEY_RANGE] * x.width))
        return builder.or_(high, index)

    return result(x, types.intp), emit


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_unsigned("<", a, b), a, b)


@intrinsic
def lesser_key(_: Any, a: Any, b: Any) -> Any:
    """The smaller of two keys in each lane."""
    return a(a, b), lambda _c, builder, _s, args: _lesser(builder, *args)


@intrinsic
def least_index(_: Any, key: Any) -> Any:
    """The index that the smallest key holds."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, width = args[0], key.width
        while width > 1:
            width //= 2
            halves = (list(range(first, first + width)) for first in (0, width))
            value = _lesser(builder, *(_shuffle(builder, value, half) for half in halves))
        least = builder.extract_element(value, ir.IntType(32)(0))
        return builder.and_(least, least.type(KEY_RANGE - 1))

    return types.int64(key), emit


@intrinsic
def count_bits(_: Any, value: Any) -> Any:
    """The number of ones in an integer."""
    return value(value), lambda _c, builder, _s, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(_: Any, value: Any) -> Any:
    """The position of an integer's lowest one."""
    return value(value), lambda _c, builder, _s, args: builder.cttz(args[0], cgutils.false_bit)


@register_jitable
def aligned(size: int, dtype: Any) -> Any:
    """A flat array of zeros that starts on a cache line, so that no vector straddles two."""
    buffer = np.zeros(size + 16, dtype)
    start = (-np.int64(buffer.ctypes.data) % 64) // buffer.itemsize
    return buffer[start : start + size]


def _define(python_operator: Any, instruction: str, comparison: str = "") -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            prefix = [comparison] if comparison else []
            operands = _operands(context, builder, args, signature.args)
            return getattr(builder, instruction)(*prefix, *operands)

        vector = _widest(a, b)
        return (Vector(types.boolean, vector.width) if comparison else vector)(a, b), emit

    @overload(python_operator, jit_options={"forceinline": True}, strict=False)
    def _(a: Any, b: Any) -> Any:
        return (lambda a, b: apply(a, b)) if isinstance(_widest(a, b), Vector) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
_define(operator.and_, "and_")
_define(operator.eq, "fcmp_ordered", "==")
_define(operator.lt, "fcmp_ordered", "<")
_define(operator.le, "fcmp_ordered", "<=")
_define(operator.gt, "fcmp_ordered", ">")
_define(operator.ge, "fcmp_ordered", ">=")


@helper
def larger(a: Any, b: Any) -> Any:
    """The maximum in each lane; `b` where either is NaN."""
    return where(a > b, a, b)


@helper
def smaller(a: Any, b: Any) -> Any:
    """The minimum in each lane; `b` where either is NaN."""
    return where(a < b, a, b)
