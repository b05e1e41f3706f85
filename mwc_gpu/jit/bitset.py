"""Sets of vertices, one bit each.

A `Bitset` is held in registers: `& pointer` intersects it with words in memory, and it has
`any()` and `first()`. The functions at the end serve sets of any width, in memory.
"""

import operator
from functools import reduce
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import types
from numba.extending import models, register_model

from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.primitive import I64, method, operation, primitive
from mwc_gpu.jit.record import PointerType, Words
from mwc_gpu.jit.word import bit, bit_length, choose, lowest, popcount, without_lowest

Bitset: TypeAlias = Any


class BitsetType(types.Type):
    def __init__(self, words: int) -> None:
        self.words = words
        super().__init__(f"bitset of {words} words")


def _llvm_type(words: int) -> Any:
    # Scalar registers find the first member in half the time, while there are enough of them.
    return (ir.ArrayType if words <= 4 else ir.VectorType)(I64, words)


@register_model(BitsetType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _llvm_type(kind.words))


def _is_vector(bitset: Any) -> bool:
    return isinstance(bitset.type, ir.VectorType)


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
    return primitive(BitsetType(words), PointerType)(lambda b, pointer: _read(b, pointer, words))


load_64, load_128, load_192, load_256, load_512 = map(_loader, (1, 2, 3, 4, 8))


def _intersect(builder: Any, bitset: Any, pointer: Any) -> Any:
    other = _read(builder, pointer, bitset.type.count)
    if _is_vector(bitset):
        return builder.and_(bitset, other)
    return _join(builder, list(map(builder.and_, _split(builder, bitset), _split(builder, other))))


for _operator in (operator.and_, operator.iand):
    operation(_operator, None, (BitsetType, PointerType), _intersect)


def _occupied_words(builder: Any, vector: Any) -> Any:
    flags = builder.icmp_signed("!=", vector, vector.type(None))
    return builder.zext(builder.bitcast(flags, ir.IntType(vector.type.count)), I64)


@method("words", types.int64, BitsetType)
def _words(builder: Any, bitset: Any) -> Any:
    return I64(bitset.type.count)


@method("any", types.boolean, BitsetType)
def _any(builder: Any, bitset: Any) -> Any:
    if _is_vector(bitset):
        return builder.icmp_signed("!=", _occupied_words(builder, bitset), I64(0))
    return builder.icmp_signed("!=", reduce(builder.or_, _split(builder, bitset)), I64(0))


@method("first", types.int64, BitsetType)
def _first(builder: Any, bitset: Any) -> Any:
    if _is_vector(bitset):
        index = lowest(builder, _occupied_words(builder, bitset))
        word = builder.extract_element(bitset, index)
        return builder.add(lowest(builder, word), builder.shl(index, I64(6)))
    found = None
    for index, word in reversed(list(enumerate(_split(builder, bitset)))):
        here = builder.add(lowest(builder, word), I64(64 * index))
        occupied = builder.icmp_signed("!=", word, I64(0))
        found = here if found is None else choose(builder, occupied, here, found)
    return found


def _word_of(builder: Any, bitset: Any, vertex: Any) -> Any:
    return builder.gep(bitset, [builder.ashr(vertex, I64(6))])


@primitive(types.boolean, PointerType, types.Integer)
def holds(builder: Any, bitset: Any, vertex: Any) -> Any:
    word = builder.load(_word_of(builder, bitset, vertex))
    return builder.icmp_signed("!=", builder.and_(word, bit(builder, vertex)), I64(0))


@primitive(types.none, PointerType, types.Integer)
def insert(builder: Any, bitset: Any, vertex: Any) -> None:
    word = _word_of(builder, bitset, vertex)
    builder.store(builder.or_(builder.load(word), bit(builder, vertex)), word)


@primitive(types.none, PointerType, types.Integer)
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
