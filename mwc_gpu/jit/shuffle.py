"""Looks up 64 bytes at once in a table of 16, with whatever instruction the target has for it."""

import functools
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.registry import cpu_target

from mwc_gpu.jit.lanes import LanesType
from mwc_gpu.jit.primitive import I1, I32, call_llvm, primitive
from mwc_gpu.jit.record import PointerType

_BYTE = ir.IntType(8)
_INTRINSICS = {64: "llvm.x86.avx512.pshuf.b.512", 32: "llvm.x86.avx2.pshuf.b"}


@functools.cache
def shuffle_width() -> int:
    """How many bytes one instruction looks up; 0 if there is none, and `look_up` is slow."""
    features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    widths = {"+avx512bw": 64, "+avx2": 32, "+ssse3": 16, "+neon": 16}
    return max(widths.get(feature, 0) for feature in features)


@primitive(types.boolean)
def can_shuffle(builder: Any) -> Any:
    return I1(shuffle_width() > 0)


@primitive(None, LanesType, PointerType)
def look_up(builder: Any, indices: Any, table: Any) -> Any:
    """An index is under 128, and only its low four bits count."""
    width = max(16, shuffle_width())
    entries = builder.load(builder.bitcast(table, ir.VectorType(_BYTE, 16).as_pointer()), align=1)
    entries = _pick(builder, entries, entries, [lane % 16 for lane in range(width)])
    parts = [
        _shuffle(builder, entries, _pick(builder, indices, indices, range(start, start + width)))
        for start in range(0, 64, width)
    ]
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [_pick(builder, low, high, range(2 * low.type.count)) for low, high in pairs]
    return parts[0]


def _pick(builder: Any, low: Any, high: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(low, high, ir.VectorType(I32, len(lanes))(list(lanes)))


def _shuffle(builder: Any, entries: Any, indices: Any) -> Any:
    if name := _INTRINSICS.get(entries.type.count):
        return call_llvm(builder, name, entries.type, entries, indices)
    indices, found = builder.and_(indices, indices.type([15] * 16)), entries
    for lane in map(I32, range(16)):
        entry = builder.extract_element(entries, builder.extract_element(indices, lane))
        found = builder.insert_element(found, entry, lane)
    return found
