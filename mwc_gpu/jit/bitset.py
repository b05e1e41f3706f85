"""Sets of vertices, one bit each.

A `Bitset` is held in registers, and a step is compiled for each width that it is called with. It
has `any()`, `first()`, `store()` and the bitwise operators, and `& pointer` intersects it with
words in memory. `+` and `-` carry within each word only. The functions at the end serve sets of any
width, in memory.
"""

import operator
from functools import partial, reduce
from typing import Any, TypeAlias

from llvmlite import ir

from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.primitive import (
    ARITHMETIC,
    AS_FIRST,
    BITSET,
    BOOL,
    I64,
    INT,
    NOTHING,
    POINTER,
    method,
    operation,
    primitive,
)
from mwc_gpu.jit.record import Words
from mwc_gpu.jit.word import bit, bit_length, choose, lowest, popcount, without_lowest

Bitset: TypeAlias = Any


def _llvm_type(words: int) -> Any:
    return ir.ArrayType(I64, words)


def _split(builder: Any, bitset: Any) -> list[Any]:
    return [builder.extract_value(bitset, index) for index in range(bitset.type.count)]


def _join(builder: Any, words: list[Any]) -> Any:
    bitset = _llvm_type(len(words))(ir.Undefined)
    for index, word in enumerate(words):
        bitset = builder.insert_value(bitset, word, index)
    return bitset


def _read(builder: Any, pointer: Any, words: int) -> Any:
    return builder.load(builder.bitcast(pointer, _llvm_type(words).as_pointer()), align=8)


def _loader(words: int) -> Any:
    """`load_3` reads a bitset of three words."""
    return primitive((BITSET, words), POINTER)(lambda b, pointer: _read(b, pointer, words))


load_1, load_2, load_3, load_4, load_5, load_6, load_7, load_8 = map(_loader, range(1, 9))


@primitive(AS_FIRST, BITSET, POINTER)
def load_like(builder: Any, bitset: Any, pointer: Any) -> Any:
    """Read another bitset of the same width."""
    return _read(builder, pointer, bitset.type.count)


@primitive(INT, BITSET)
def width_of(builder: Any, bitset: Any) -> Any:
    return I64(bitset.type.count)


def _by_word(emit: Any, builder: Any, *bitsets: Any) -> Any:
    columns = zip(*(_split(builder, bitset) for bitset in bitsets), strict=True)
    return _join(builder, [emit(builder, *words) for words in columns])


def _intersect(builder: Any, bitset: Any, pointer: Any) -> Any:
    return _by_word(ir.IRBuilder.and_, builder, bitset, load_like(builder, bitset, pointer))


for _operator in (operator.and_, operator.iand):
    operation(_operator, AS_FIRST, (BITSET, POINTER), _intersect)
for _operator, _emit in ARITHMETIC:
    operation(_operator, AS_FIRST, (BITSET, BITSET), partial(_by_word, _emit))
operation(operator.invert, AS_FIRST, (BITSET,), partial(_by_word, ir.IRBuilder.not_))


@primitive(AS_FIRST, BITSET, BOOL)
def only_if(builder: Any, bitset: Any, condition: Any) -> Any:
    """Return the bitset, or else an empty one; with no branch."""
    mask = builder.sext(condition, I64)
    return _join(builder, [builder.and_(word, mask) for word in _split(builder, bitset)])


@method("any", BOOL, BITSET)
def _any(builder: Any, bitset: Any) -> Any:
    return builder.icmp_signed("!=", reduce(builder.or_, _split(builder, bitset)), I64(0))


@method("first", INT, BITSET)
def _first(builder: Any, bitset: Any) -> Any:
    return _first_among(builder, _split(builder, bitset), 0)


def _first_among(builder: Any, words: list[Any], start: int) -> Any:
    if len(words) == 1:
        return builder.add(lowest(builder, words[0]), I64(64 * start))
    half = len(words) // 2
    early = builder.icmp_signed("!=", reduce(builder.or_, words[:half]), I64(0))
    later = _first_among(builder, words[half:], start + half)
    return choose(builder, early, _first_among(builder, words[:half], start), later)


@method("store", NOTHING, BITSET, POINTER)
def _store(builder: Any, bitset: Any, pointer: Any) -> None:
    builder.store(bitset, builder.bitcast(pointer, bitset.type.as_pointer()), align=8)


@primitive(INT, BITSET)
def size_of(builder: Any, bitset: Any) -> Any:
    return reduce(builder.add, (popcount(builder, word) for word in _split(builder, bitset)))


@primitive(AS_FIRST, BITSET)
def without_first(builder: Any, bitset: Any) -> Any:
    words, borrow = [], I64(1)
    for word in _split(builder, bitset):
        words.append(builder.and_(word, builder.sub(word, borrow)))
        borrow = builder.zext(builder.icmp_unsigned("<", word, borrow), I64)
    return _join(builder, words)


@primitive(AS_FIRST, BITSET, BITSET)
def or_else(builder: Any, bitset: Any, other: Any) -> Any:
    """The first, unless it is empty; with no branch."""
    has_any = builder.icmp_signed("!=", reduce(builder.or_, _split(builder, bitset)), I64(0))
    pairs = zip(_split(builder, bitset), _split(builder, other), strict=True)
    return _join(builder, [choose(builder, has_any, *pair) for pair in pairs])


def _word_of(builder: Any, bitset: Any, vertex: Any) -> Any:
    return builder.gep(bitset, [builder.ashr(vertex, I64(6))])


@primitive(BOOL, POINTER, INT)
def holds(builder: Any, bitset: Any, vertex: Any) -> Any:
    word = builder.load(_word_of(builder, bitset, vertex))
    return builder.icmp_signed("!=", builder.and_(word, bit(builder, vertex)), I64(0))


@primitive(NOTHING, POINTER, INT)
def insert(builder: Any, bitset: Any, vertex: Any) -> None:
    word = _word_of(builder, bitset, vertex)
    builder.store(builder.or_(builder.load(word), bit(builder, vertex)), word)


@primitive(NOTHING, POINTER, INT)
def remove(builder: Any, bitset: Any, vertex: Any) -> None:
    word = _word_of(builder, bitset, vertex)
    builder.store(builder.and_(builder.load(word), builder.not_(bit(builder, vertex))), word)


@inline
def copy(target: Words, source: Words, words: int) -> None:
    for index in range(words):
        target[index] = source[index]


@inline
def clear(bitset: Words, words: int) -> None:
    for index in range(words):
        bitset[index] = 0


@inline
def count(bitset: Words, words: int) -> int:
    total = 0
    for index in range(words):
        total += popcount(bitset[index])
    return total


@inline
def first(bitset: Words, words: int) -> int:
    """The lowest member, or -1."""
    for index in range(words):
        if bitset[index]:
            return 64 * index + lowest(bitset[index])
    return -1


@inline
def last(bitset: Words, words: int) -> int:
    """The highest member, or -1."""
    for index in range(words - 1, -1, -1):
        if bitset[index]:
            return 64 * index + bit_length(bitset[index]) - 1
    return -1


@inline
def list_members(members: Words, bitset: Words, words: int) -> int:
    """Write the members in rising order, and return how many there are."""
    size = 0
    for index in range(words):
        word = bitset[index]
        while word:
            members[size] = 64 * index + lowest(word)
            size += 1
            word = without_lowest(word)
    return size
