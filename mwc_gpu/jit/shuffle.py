"""Looks up and multiplies 64 bytes at once, with the instructions that each target has."""

from typing import Any

from llvmlite import ir

from mwc_gpu.jit.primitive import (
    AS_FIRST,
    BOOL,
    I1,
    I32,
    I64,
    INT,
    POINTER,
    VECTOR,
    call_llvm,
    primitive,
)
from mwc_gpu.jit.targets import Target

_BYTE = ir.IntType(8)
_BYTES, _SHORTS = ir.VectorType(_BYTE, 64), ir.VectorType(ir.IntType(16), 32)
# By the bytes that each takes.
_X86_SHUFFLE = {64: "avx512.pshuf.b.512", 32: "avx2.pshuf.b", 16: "ssse3.pshuf.b.128"}
_X86_MULTIPLY = {64: "avx512.pmaddubs.w.512", 32: "avx2.pmadd.ub.sw", 16: "ssse3.pmadd.ub.sw.128"}


@primitive(BOOL)
def can_shuffle(builder: Any) -> Any:
    """If not, `look_up` is slow."""
    return call_llvm(builder, "mwc_can_shuffle", I1)


@primitive(AS_FIRST, VECTOR, POINTER)
def look_up(builder: Any, indices: Any, table: Any) -> Any:
    """Read a table of 16 bytes. An index is under 128, and only its low four bits count."""
    return call_llvm(builder, "mwc_look_up", indices.type, indices, table)


@primitive(INT, VECTOR, VECTOR)
def weigh(builder: Any, members: Any, weights: Any) -> Any:
    """Add up the bits of a vector, each at the weight in the same byte of another."""
    counts = call_llvm(builder, "llvm.ctpop.v64i8", _BYTES, builder.bitcast(members, _BYTES))
    sums = call_llvm(builder, "mwc_multiply_pairs", _SHORTS, weights, counts)
    while (half := sums.type.count // 2) >= 4:  # a quarter of the bits cannot overflow a short
        sums = builder.add(*_parts(builder, sums, half))
    wide = builder.zext(sums, ir.VectorType(I32, 4))
    return builder.zext(call_llvm(builder, "llvm.vector.reduce.add.v4i32", I32, wide), I64)


def definitions(target: Target) -> Any:
    """Return a module of the few functions whose code differs between targets."""
    module = ir.Module()

    def define(name: str, result: Any, *parameters: Any) -> Any:
        function = ir.Function(module, ir.FunctionType(result, parameters), name)
        function.attributes.add("alwaysinline")
        return ir.IRBuilder(function.append_basic_block())

    define("mwc_can_shuffle", I1).ret(I1(target.shuffle_width > 0))
    builder = define("mwc_look_up", _BYTES, _BYTES, I64.as_pointer())
    builder.ret(_look_up(builder, target, *builder.function.args))
    builder = define("mwc_multiply_pairs", _SHORTS, _BYTES, _BYTES)
    builder.ret(_multiply_pairs(builder, target, *builder.function.args))
    return module


def _multiply_pairs(builder: Any, target: Target, weights: Any, counts: Any) -> Any:
    """Multiply the bytes, and add each two products into a short."""
    if "ssse3" in target.features:
        width = target.shuffle_width
        name, kind = f"llvm.x86.{_X86_MULTIPLY[width]}", ir.VectorType(_SHORTS.element, width // 2)
        pairs = zip(_parts(builder, weights, width), _parts(builder, counts, width), strict=True)
        return _joined(builder, [call_llvm(builder, name, kind, *pair) for pair in pairs])
    wide = ir.VectorType(_SHORTS.element, 64)
    products = builder.mul(builder.zext(weights, wide), builder.zext(counts, wide))
    return builder.add(*(_pick(builder, products, products, range(odd, 64, 2)) for odd in (0, 1)))


def _look_up(builder: Any, target: Target, indices: Any, table: Any) -> Any:
    width = max(16, target.shuffle_width)
    entries = builder.load(builder.bitcast(table, ir.VectorType(_BYTE, 16).as_pointer()), align=1)
    entries = _pick(builder, entries, entries, [lane % 16 for lane in range(width)])
    parts = _parts(builder, indices, width)
    return _joined(builder, [_shuffle(builder, target, entries, part) for part in parts])


def _parts(builder: Any, vector: Any, lanes: int) -> list[Any]:
    starts = range(0, vector.type.count, lanes)
    return [_pick(builder, vector, vector, range(start, start + lanes)) for start in starts]


def _joined(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [_pick(builder, low, high, range(2 * low.type.count)) for low, high in pairs]
    return parts[0]


def _pick(builder: Any, low: Any, high: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(low, high, ir.VectorType(I32, len(lanes))(list(lanes)))


def _shuffle(builder: Any, target: Target, entries: Any, indices: Any) -> Any:
    if "ssse3" in target.features:
        name = f"llvm.x86.{_X86_SHUFFLE[entries.type.count]}"
        return call_llvm(builder, name, entries.type, entries, indices)
    indices, found = builder.and_(indices, indices.type([15] * 16)), entries
    if "neon" in target.features:
        return call_llvm(builder, "llvm.aarch64.neon.tbl1.v16i8", entries.type, entries, indices)
    for lane in map(I32, range(16)):
        entry = builder.extract_element(entries, builder.extract_element(indices, lane))
        found = builder.insert_element(found, entry, lane)
    return found
