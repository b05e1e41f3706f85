"""Dense matrix products, inverses and Cholesky's factorisation, on the calling thread alone.

NumPy's BLAS would start threads, and their number can only be set for the whole process. Setting it
even for a moment races with a host program that does the same, and may leave that with one thread
for good. So the Lovász bound has these few routines of its own.

A product keeps a tile of the result in registers, and streams a strip of the right factor past it
(Goto and van de Geijn 2008). The other two routines leave nearly all their work to products.
"""

from typing import Any

import numpy as np
from llvmlite import ir

from mwc_gpu.jit.compiler import kernel
from mwc_gpu.jit.primitive import I64, INT, NOTHING, REAL, broadcast, call_llvm, primitive
from mwc_gpu.jit.reals import add_multiple, dot
from mwc_gpu.jit.record import Reals, Record
from mwc_gpu.model.bits import Array

_TILE_ROWS, _STRIP_BYTES = 6, 64  # so that a tile fills 12 of AVX2's 16 registers
_DEPTH, _BLOCK_ROWS = (
    256,
    16 * _TILE_ROWS,
)  # a strip stays in the first cache, a block in the second
_SMALL = 32  # columns, which are factorised or inverted with no product


class _Product(Record):
    """Its three matrices are addresses, and their steps are in bytes."""

    left: int
    row_step: int
    depth_step: int
    strips: int  # the right factor, one strip of columns after another
    result: int
    rows: int
    depth: int
    strip_count: int
    is_double: int


class _Panel(Record):
    entries: Reals
    rows: int
    columns: int


def product(left: Array, right: Array) -> Array:
    """Return `left @ right`, for two matrices that are both float32 or both float64."""
    (rows, depth), columns, dtype = left.shape, right.shape[1], left.dtype
    assert dtype == right.dtype and dtype in (np.float32, np.float64) and len(right) == depth
    width = _STRIP_BYTES // dtype.itemsize
    whole, rest = divmod(columns, width)
    strips = _aligned((whole + bool(rest), depth, width), dtype)
    strips[:whole] = right[:, : whole * width].reshape(depth, whole, width).transpose(1, 0, 2)
    strips[whole:, :, :rest] = right[:, whole * width :]
    result = _aligned((rows + -rows % _TILE_ROWS, len(strips) * width), dtype)
    _multiply(
        _Product(
            left=left.ctypes.data,
            row_step=left.strides[0],
            depth_step=left.strides[1],
            strips=strips.ctypes.data,
            result=result.ctypes.data,
            rows=rows,
            depth=depth,
            strip_count=len(strips),
            is_double=dtype == np.float64,
        )
    )
    return result[:rows, :columns]


def inner(left: Array, right: Array) -> float:
    """Return the sum of the products of two matrices' entries."""
    return float(np.einsum("ij,ij->i", left, right).sum(dtype=np.float64))


def applied(matrix: Array, vector: Array) -> Array:
    """Return `matrix @ vector`."""
    return np.einsum("ij,j->i", matrix, vector.astype(matrix.dtype))


def inverse(matrix: Array) -> Array:
    """Return the inverse of a symmetric positive definite matrix, from those of two halves."""
    size, half = len(matrix), len(matrix) // 2
    if size <= _SMALL:
        entries = np.array(matrix, np.float64, order="C")
        _invert(_Panel(entries=entries, rows=size, columns=size))
        return entries.astype(matrix.dtype)
    first, side = inverse(matrix[:half, :half]), matrix[:half, half:]
    solved = product(first, side)
    result = np.empty_like(matrix)
    result[half:, half:] = last = inverse(matrix[half:, half:] - product(side.T, solved))
    result[:half, half:] = corner = -product(solved, last)
    result[half:, :half] = corner.T
    result[:half, :half] = first - product(corner, solved.T)
    return result


def factorise(matrix: Array) -> bool:
    """Overwrite the lower triangle of a symmetric float64 matrix with Cholesky's factor.

    Return False if a pivot is not positive. Each entry comes from the usual formula, with its sum
    in some order, so the usual bound on the rounding holds.
    """
    for start in range(0, len(matrix), _SMALL):
        done, block = matrix[start:, :start], matrix[start:, start : start + _SMALL]
        entries = np.ascontiguousarray(block - product(done, done[:_SMALL].T))
        if not _factorise(_Panel(entries=entries, rows=len(block), columns=block.shape[1])):
            return False
        block[:] = entries
    return True


def _aligned(shape: tuple[int, ...], dtype: Any) -> Array:
    """Return zeros that start on a cache line."""
    count = int(np.prod(shape))
    memory = np.zeros(count + _STRIP_BYTES // dtype.itemsize, dtype)
    start = -memory.ctypes.data % _STRIP_BYTES // dtype.itemsize
    return memory[start : start + count].reshape(shape)


def _tile_adder(element: Any, bits: int) -> Any:
    """Return the step that adds one tile of a product to the result, for one type of float."""
    lanes = 8 * _STRIP_BYTES // bits
    vector, fused = ir.VectorType(element, lanes), f"llvm.fmuladd.v{lanes}f{bits}"

    def emit(builder: Any, *arguments: Any) -> None:
        tile, tile_step, left, row_step, last_row, depth_step, strip, depth = arguments

        def at(kind: Any, address: Any, index: Any, step: Any) -> Any:
            address = builder.add(address, builder.mul(index, step))
            return builder.inttoptr(address, kind.as_pointer())

        rows = [I64(row) for row in range(_TILE_ROWS)]
        # Rows past the end repeat the last one, and land in the result's padding.
        sources = [call_llvm(builder, "llvm.smin.i64", I64, row, last_row) for row in rows]
        starts = [builder.add(left, builder.mul(row, row_step)) for row in sources]
        targets = [at(vector, tile, row, tile_step) for row in rows]
        before = [I64(0), *(builder.load(target, align=1) for target in targets)]
        entry, loop, end = builder.block, builder.append_basic_block(), builder.append_basic_block()
        builder.branch(loop)
        builder.position_at_end(loop)
        index, *sums = phis = [builder.phi(value.type) for value in before]
        right = builder.load(at(vector, strip, index, I64(_STRIP_BYTES)), align=1)
        after = [builder.add(index, I64(1))]
        for start, total in zip(starts, sums, strict=True):
            factor = broadcast(builder, builder.load(at(element, start, index, depth_step)), lanes)
            after.append(call_llvm(builder, fused, vector, factor, right, total))
        for phi, first, later in zip(phis, before, after, strict=True):
            phi.add_incoming(first, entry)
            phi.add_incoming(later, loop)
        builder.cbranch(builder.icmp_signed("<", after[0], depth), loop, end)
        builder.position_at_end(end)
        for target, total in zip(targets, after[1:], strict=True):
            builder.store(total, target, align=1)

    return primitive(NOTHING, *[INT] * 8)(emit)


_add_singles, _add_doubles = _tile_adder(ir.FloatType(), 32), _tile_adder(ir.DoubleType(), 64)


@primitive(REAL, REAL)
def _root(builder: Any, value: Any) -> Any:
    return call_llvm(builder, "llvm.sqrt.f64", value.type, value)


@kernel
def _multiply(job: _Product) -> None:
    across, down, step = job.depth_step, job.row_step, job.strip_count * _STRIP_BYTES
    for start in range(0, job.depth, _DEPTH):
        depth = min(_DEPTH, job.depth - start)
        for block in range(0, job.rows, _BLOCK_ROWS):
            for index in range(job.strip_count):
                strip = job.strips + (index * job.depth + start) * _STRIP_BYTES
                for row in range(block, min(block + _BLOCK_ROWS, job.rows), _TILE_ROWS):
                    tile = job.result + row * step + index * _STRIP_BYTES
                    left, last = job.left + row * down + start * across, job.rows - 1 - row
                    if job.is_double:
                        _add_doubles(tile, step, left, down, last, across, strip, depth)
                    else:
                        _add_singles(tile, step, left, down, last, across, strip, depth)


@kernel
def _factorise(panel: _Panel) -> int:
    """Finish some columns of the factor, from their diagonal down. Return 0 if that fails."""
    width = panel.columns
    for column in range(width):
        own = panel.entries + column * width
        pivot = own[column] - dot(own, own, column)
        if not pivot > 0:
            return 0
        own[column] = _root(pivot)
        for row in range(column + 1, panel.rows):
            other = panel.entries + row * width
            other[column] = (other[column] - dot(other, own, column)) / own[column]
    return 1


@kernel
def _invert(panel: _Panel) -> None:
    """Invert a small matrix in place, by Gauss and Jordan. A definite one needs no pivoting."""
    size = panel.rows
    for column in range(size):
        own = panel.entries + column * size
        pivot, own[column] = own[column], 1.0
        for at in range(size):
            own[at] /= pivot
        for row in range(size):
            if row != column:
                other = panel.entries + row * size
                factor, other[column] = other[column], 0.0
                add_multiple(other, -factor, own, size)
