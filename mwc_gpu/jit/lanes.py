"""512-bit vectors, which LLVM maps to AVX-512, AVX2, NEON or plain words.

A vector holds 8 signed words, 16 signed halves, 32 unsigned shorts or 64 bytes. The bitwise
operators, `+` and `-` act on each lane. A mask is an integer with one bit a lane.
"""

import operator
from typing import Any, TypeAlias

from llvmlite import ir

from mwc_gpu.jit.primitive import (
    ARITHMETIC,
    AS_FIRST,
    I1,
    I32,
    I64,
    INT,
    NOTHING,
    POINTER,
    VECTOR,
    broadcast,
    call_llvm,
    method,
    operation,
    primitive,
)

Lanes: TypeAlias = Any
LANES = 8
HALF_LANES = 16
SHORT_LANES = 32
BYTE_LANES = 64


def _vector(lanes: int) -> Any:
    return ir.VectorType(ir.IntType(512 // lanes), lanes)


def _constructors(lanes: int) -> tuple[Any, Any]:
    vector = _vector(lanes)

    def load(builder: Any, pointer: Any) -> Any:
        return builder.load(builder.bitcast(pointer, vector.as_pointer()), align=1)

    def splat(builder: Any, value: Any) -> Any:
        return broadcast(builder, builder.trunc(value, vector.element), lanes)

    kind = (VECTOR, lanes)
    return primitive(kind, POINTER)(load), primitive(kind, INT)(splat)


load, splat = _constructors(LANES)
load_halves, splat_halves = _constructors(HALF_LANES)
load_shorts, splat_shorts = _constructors(SHORT_LANES)
load_bytes, splat_bytes = _constructors(BYTE_LANES)

for _operator, _emit in ARITHMETIC:
    operation(_operator, AS_FIRST, (VECTOR, VECTOR), _emit)
operation(operator.lshift, AS_FIRST, (VECTOR, VECTOR), ir.IRBuilder.shl)
operation(operator.rshift, AS_FIRST, (VECTOR, VECTOR), ir.IRBuilder.lshr)
operation(operator.invert, AS_FIRST, (VECTOR,), lambda b, a: b.xor(a, a.type([-1] * a.type.count)))


@primitive(AS_FIRST, VECTOR, INT, VECTOR)
def blend(builder: Any, lanes: Any, mask: Any, replacement: Any) -> Any:
    """Replace the lanes whose bit is set in the mask."""
    count = lanes.type.count
    flags = builder.bitcast(builder.trunc(mask, ir.IntType(count)), ir.VectorType(I1, count))
    return builder.select(flags, replacement, lanes)


@primitive(AS_FIRST, VECTOR, VECTOR)
def minimum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(_compare(builder, "<", left, right), left, right)


@primitive(AS_FIRST, VECTOR, VECTOR)
def maximum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(_compare(builder, ">", left, right), left, right)


@primitive((VECTOR, BYTE_LANES), VECTOR, VECTOR)
def low_bytes(builder: Any, first: Any, second: Any) -> Any:
    """Those of two vectors of shorts."""
    joined = builder.shuffle_vector(first, second, ir.VectorType(I32, 64)(list(range(64))))
    return builder.trunc(joined, _vector(BYTE_LANES))


@method("store", NOTHING, VECTOR, POINTER)
def _store(builder: Any, lanes: Any, pointer: Any) -> None:
    builder.store(lanes, builder.bitcast(pointer, lanes.type.as_pointer()), align=8)


@method("nonzero", INT, VECTOR)
def _nonzero(builder: Any, lanes: Any) -> Any:
    return _mask(builder, _compare(builder, "!=", lanes, lanes.type(None)))


@method("equal", INT, VECTOR, VECTOR)
def _equal(builder: Any, left: Any, right: Any) -> Any:
    return _mask(builder, _compare(builder, "==", left, right))


@method("above", INT, VECTOR, VECTOR)
def _above(builder: Any, left: Any, right: Any) -> Any:
    return _mask(builder, _compare(builder, ">", left, right))


@method("least", INT, VECTOR)
def _least(builder: Any, lanes: Any) -> Any:
    count, element = lanes.type.count, lanes.type.element
    name = f"llvm.vector.reduce.{'umin' if count == SHORT_LANES else 'smin'}.v{count}{element}"
    widen = builder.zext if count == SHORT_LANES else builder.sext
    return widen(call_llvm(builder, name, element, lanes), I64)


def _compare(builder: Any, relation: str, left: Any, right: Any) -> Any:
    compare = builder.icmp_unsigned if left.type.count == SHORT_LANES else builder.icmp_signed
    return compare(relation, left, right)


def _mask(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(flags.type.count)), I64)
