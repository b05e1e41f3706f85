"""Operations on one 64-bit word. Words are signed, and Numba assumes that signed arithmetic never
overflows, so whatever may wrap is done here."""

from typing import Any

from llvmlite import ir

from mwc_gpu.jit.primitive import (
    BOOL,
    I1,
    I64,
    INT,
    NOTHING,
    POINTER,
    call_llvm,
    primitive,
)


@primitive(INT, INT)
def lowest(builder: Any, word: Any) -> Any:
    """The position of the lowest set bit, or 64."""
    return call_llvm(builder, "llvm.cttz.i64", I64, word, I1(0))


@primitive(INT, INT)
def bit_length(builder: Any, word: Any) -> Any:
    return builder.sub(I64(64), call_llvm(builder, "llvm.ctlz.i64", I64, word, I1(0)))


@primitive(INT, INT)
def without_lowest(builder: Any, word: Any) -> Any:
    return builder.and_(word, builder.sub(word, I64(1)))


@primitive(INT, INT)
def popcount(builder: Any, word: Any) -> Any:
    return call_llvm(builder, "llvm.ctpop.i64", I64, word)


@primitive(INT, INT)
def bit(builder: Any, position: Any) -> Any:
    """The bit that stands for `position` in its word."""
    return builder.shl(I64(1), builder.and_(position, I64(63)))


@primitive(INT, INT, INT)
def wrapping_add(builder: Any, left: Any, right: Any) -> Any:
    return builder.add(left, right)


@primitive(INT, INT, INT)
def wrapping_sub(builder: Any, left: Any, right: Any) -> Any:
    return builder.sub(left, right)


@primitive(INT, INT)
def next_random(builder: Any, state: Any) -> Any:
    """One step of Knuth's linear congruential generator; only the high bits are any good."""
    return builder.add(builder.mul(state, I64(6364136223846793005)), I64(1442695040888963407))


@primitive(INT, INT, INT)
def scaled_below(builder: Any, state: Any, limit: Any) -> Any:
    """Turn a state from `next_random` into a number under `limit`, which must be under 2^31."""
    return builder.ashr(builder.mul(builder.lshr(state, I64(32)), limit), I64(32))


@primitive(INT, BOOL, INT, INT)
def choose(builder: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """A choice that stays free of branches, for conditions that no processor can predict."""
    choice = builder.select(condition, chosen, otherwise)
    choice.set_metadata("unpredictable", builder.module.add_metadata([]))
    return choice


def _cast(element: str, width: int) -> Any:
    pointer = ir.IntType(width).as_pointer()
    return primitive((POINTER, element), POINTER)(lambda builder, at: builder.bitcast(at, pointer))


as_bytes, as_shorts, as_halves = (_cast(f"uint{width}", width) for width in (8, 16, 32))
as_words = _cast("int64", 64)


@primitive(INT, POINTER)
def read_shared(builder: Any, pointer: Any) -> Any:
    """Read a word that other threads write."""
    return builder.load_atomic(pointer, "monotonic", 8)


@primitive(NOTHING, POINTER, INT)
def raise_shared(builder: Any, pointer: Any, value: Any) -> None:
    builder.atomic_rmw("max", pointer, value, "monotonic")


@primitive(INT, POINTER, INT)
def add_shared(builder: Any, pointer: Any, value: Any) -> Any:
    """Return the sum. No read or write moves across it, in either direction."""
    return builder.add(builder.atomic_rmw("add", pointer, value, "seq_cst"), value)
