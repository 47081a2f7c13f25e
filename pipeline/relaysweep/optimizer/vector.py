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

from relaysweep.support.jit import helper

KEY_RANGE = 1024  # the indices that `keys` can hold
_MANTISSA_BITS = 52
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD  # sqrt(1/2) as a float64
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
    """A vector of these lanes of `value`."""
    picks = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    return builder.shuffle_vector(value, value, picks)


def _widen(context: Any, builder: Any, value: Any, kind: Any, target: Any) -> Any:
    """Cast a scalar of type `kind` to `target`, in all its lanes. A vector stays as it is."""
    if isinstance(kind, Vector):
        return value
    if not isinstance(target, Vector):
        return context.cast(builder, value, kind, target)
    value = context.cast(builder, value, kind, target.dtype)
    empty = ir.Constant(context.get_value_type(target), ir.Undefined)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return _shuffle(builder, first, [0] * target.width)


def _widest(*kinds: Any) -> Any:
    """The first vector type among these, or float64 if all are scalars."""
    return next((kind for kind in kinds if isinstance(kind, Vector)), types.float64)


def _operands(context: Any, builder: Any, values: Any, kinds: Any) -> list[Any]:
    """The values, all converted to the widest of their types."""
    target = _widest(*kinds)
    pairs = zip(values, kinds, strict=True)
    return [_widen(context, builder, value, kind, target) for value, kind in pairs]


def _address(context: Any, builder: Any, signature: Any, args: Any, vector: Vector) -> Any:
    """A pointer to the vector in the array `args[0]` at the flat index `args[1]`."""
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
    if array.dtype != vector.dtype:
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args, vector), align=1)

    return types.void(array, types.intp, vector), emit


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
        floats = args[0].type
        int64s = ir.VectorType(ir.IntType(64), x.width)
        int32s = ir.VectorType(ir.IntType(32), x.width)
        shift = int64s([_MANTISSA_BITS] * x.width)
        root_half = int64s([_ROOT_HALF_BITS] * x.width)
        pattern = builder.bitcast(args[0], int64s)
        exponent = builder.ashr(builder.sub(pattern, root_half), shift)
        mantissa = builder.bitcast(builder.sub(pattern, builder.shl(exponent, shift)), floats)
        exponent = builder.sitofp(builder.trunc(exponent, int32s), floats)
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
        first = _widen(context, builder, args[1], types.intp, result)
        index = builder.add(first, whole(list(range(x.width))))
        high = builder.and_(builder.bitcast(args[0], whole), whole([-KEY_RANGE] * x.width))
        return builder.or_(high, index)

    return result(x, types.intp), emit


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_unsigned("<", a, b), a, b)


@intrinsic
def lesser_key(_: Any, a: Any, b: Any) -> Any:
    """The smaller of two keys in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _lesser(builder, *args)

    return a(a, b), emit


@intrinsic
def least_index(_: Any, key: Any) -> Any:
    """The index that the smallest key holds."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = args[0]
        width = key.width
        while width > 1:
            width //= 2
            lower = _shuffle(builder, value, list(range(width)))
            upper = _shuffle(builder, value, list(range(width, 2 * width)))
            value = _lesser(builder, lower, upper)
        least = builder.extract_element(value, ir.IntType(32)(0))
        return builder.and_(least, least.type(KEY_RANGE - 1))

    return types.int64(key), emit


@intrinsic
def count_bits(_: Any, value: Any) -> Any:
    """The number of ones in an integer."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return value(value), emit


@intrinsic
def lowest_bit(_: Any, value: Any) -> Any:
    """The position of an integer's lowest one."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.false_bit)

    return value(value), emit


@register_jitable
def aligned(size: int, dtype: Any) -> Any:
    """A flat array of zeros that starts on a cache line, so that no vector straddles two."""
    buffer = np.zeros(size + 16, dtype)
    start = (-np.int64(buffer.ctypes.data) % 64) // buffer.itemsize
    return buffer[start : start + size]


def _define(python_operator: Any, instruction: str, comparison: str = "") -> None:
    """Overload a Python operator for vectors with an LLVM instruction."""

    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            operands = _operands(context, builder, args, signature.args)
            if comparison:
                return getattr(builder, instruction)(comparison, *operands)
            return getattr(builder, instruction)(*operands)

        vector = _widest(a, b)
        result = Vector(types.boolean, vector.width) if comparison else vector
        return result(a, b), emit

    @overload(python_operator, jit_options={"forceinline": True}, strict=False)
    def _(a: Any, b: Any) -> Any:
        if not isinstance(_widest(a, b), Vector):
            return None
        return lambda a, b: apply(a, b)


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
