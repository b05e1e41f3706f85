"""Operations on one 64-bit word. Words are signed, and Numba assumes that signed arithmetic never
overflows, so whatever may wrap is done here."""

from typing import Any

from llvmlite import ir
from numba.core import types

from mwc_gpu.jit.primitive import I1, I64, call_llvm, primitive
from mwc_gpu.jit.record import PointerType

_WORD = types.Integer


@primitive(types.int64, _WORD)
def lowest(builder: Any, word: Any) -> Any:
    """The position of the lowest set bit, or 64."""
    return call_llvm(builder, "llvm.cttz.i64", I64, word, I1(0))


@primitive(types.int64, _WORD)
def bit_length(builder: Any, word: Any) -> Any:
    return builder.sub(I64(64), call_llvm(builder, "llvm.ctlz.i64", I64, word, I1(0)))


@primitive(types.int64, _WORD)
def without_lowest(builder: Any, word: Any) -> Any:
    return builder.and_(word, builder.sub(word, I64(1)))


@primitive(types.int64, _WORD)
def popcount(builder: Any, word: Any) -> Any:
    return call_llvm(builder, "llvm.ctpop.i64", I64, word)


@primitive(types.int64, _WORD)
def bit(builder: Any, position: Any) -> Any:
    """The bit that stands for `position` in its word."""
    return builder.shl(I64(1), builder.and_(position, I64(63)))


@primitive(types.int64, _WORD, _WORD)
def wrapping_add(builder: Any, left: Any, right: Any) -> Any:
    return builder.add(left, right)


@primitive(types.int64, _WORD, _WORD)
def wrapping_sub(builder: Any, left: Any, right: Any) -> Any:
    return builder.sub(left, right)


@primitive(types.int64, _WORD)
def next_random(builder: Any, state: Any) -> Any:
    """One step of Knuth's linear congruential generator; only the high bits are any good."""
    return builder.add(builder.mul(state, I64(6364136223846793005)), I64(1442695040888963407))


@primitive(types.int64, types.Boolean, _WORD, _WORD)
def choose(builder: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """A choice that stays free of branches, for conditions that no processor can predict."""
    choice = builder.select(condition, chosen, otherwise)
    choice.set_metadata("unpredictable", builder.module.add_metadata([]))
    return choice


def _cast(element: Any) -> Any:
    pointer = ir.IntType(element.bitwidth).as_pointer()
    return primitive(PointerType(element), PointerType)(lambda b, at: b.bitcast(at, pointer))


as_bytes, as_shorts, as_halves, as_words = map(
    _cast, (types.uint8, types.uint16, types.uint32, types.int64)
)


@primitive(types.int64, PointerType)
def read_shared(builder: Any, pointer: Any) -> Any:
    """Read a word that other threads write."""
    return builder.load_atomic(pointer, "monotonic", 8)


@primitive(types.none, PointerType, _WORD)
def raise_shared(builder: Any, pointer: Any, value: Any) -> None:
    builder.atomic_rmw("max", pointer, value, "monotonic")


@primitive(types.int64, PointerType, _WORD)
def add_shared(builder: Any, pointer: Any, value: Any) -> Any:
    """Return the sum. No read or write moves across it, in either direction."""
    return builder.add(builder.atomic_rmw("add", pointer, value, "seq_cst"), value)
