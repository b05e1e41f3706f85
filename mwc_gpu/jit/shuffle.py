"""Looks up 64 bytes at once in a table of 16, with whatever instruction the target has for it."""

from typing import Any

from llvmlite import ir

from mwc_gpu.jit.primitive import (
    AS_FIRST,
    BOOL,
    I1,
    I32,
    I64,
    POINTER,
    VECTOR,
    call_llvm,
    primitive,
)
from mwc_gpu.jit.targets import Target

_BYTE = ir.IntType(8)
_X86 = {64: "avx512.pshuf.b.512", 32: "avx2.pshuf.b", 16: "ssse3.pshuf.b.128"}


@primitive(BOOL)
def can_shuffle(builder: Any) -> Any:
    """If not, `look_up` is slow."""
    return call_llvm(builder, "mwc_can_shuffle", I1)


@primitive(AS_FIRST, VECTOR, POINTER)
def look_up(builder: Any, indices: Any, table: Any) -> Any:
    """An index is under 128, and only its low four bits count."""
    return call_llvm(builder, "mwc_look_up", indices.type, indices, table)


def definitions(target: Target) -> Any:
    """Of those two, which are all that differs between targets."""
    module, vector = ir.Module(), ir.VectorType(_BYTE, 64)

    def define(name: str, result: Any, *parameters: Any) -> Any:
        function = ir.Function(module, ir.FunctionType(result, parameters), name)
        function.attributes.add("alwaysinline")
        return ir.IRBuilder(function.append_basic_block())

    define("mwc_can_shuffle", I1).ret(I1(target.shuffle_width > 0))
    builder = define("mwc_look_up", vector, vector, I64.as_pointer())
    builder.ret(_look_up(builder, target, *builder.function.args))
    return module


def _look_up(builder: Any, target: Target, indices: Any, table: Any) -> Any:
    width = max(16, target.shuffle_width)
    entries = builder.load(builder.bitcast(table, ir.VectorType(_BYTE, 16).as_pointer()), align=1)
    entries = _pick(builder, entries, entries, [lane % 16 for lane in range(width)])
    parts = [
        _shuffle(
            builder, target, entries, _pick(builder, indices, indices, range(start, start + width))
        )
        for start in range(0, 64, width)
    ]
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [_pick(builder, low, high, range(2 * low.type.count)) for low, high in pairs]
    return parts[0]


def _pick(builder: Any, low: Any, high: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(low, high, ir.VectorType(I32, len(lanes))(list(lanes)))


def _shuffle(builder: Any, target: Target, entries: Any, indices: Any) -> Any:
    if "ssse3" in target.features:
        return call_llvm(
            builder, f"llvm.x86.{_X86[entries.type.count]}", entries.type, entries, indices
        )
    indices, found = builder.and_(indices, indices.type([15] * 16)), entries
    if "neon" in target.features:
        return call_llvm(builder, "llvm.aarch64.neon.tbl1.v16i8", entries.type, entries, indices)
    for lane in map(I32, range(16)):
        entry = builder.extract_element(entries, builder.extract_element(indices, lane))
        found = builder.insert_element(found, entry, lane)
    return found
