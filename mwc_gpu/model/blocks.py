"""Builds a graph's edges from its adjacency matrix, a few rows at a time.

Only one block of rows is held beside the result: a bit matrix, or for a larger graph a list of its
edges or of its missing edges, whichever is short enough.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mwc_gpu.errors import InputError, warn
from mwc_gpu.model import adjacency, bits
from mwc_gpu.model.adjacency import Adjacency, DenseAdjacency
from mwc_gpu.model.bits import Array
from mwc_gpu.model.foreign import host_array, host_sparse, is_array
from mwc_gpu.model.limits import MAX_DENSE, MAX_LARGE_ENTRIES, check_vertices

_STRIPE = 1024  # rows that are transposed at once
_ONE_WAY = (
    "the matrix is not symmetric: it has an entry at ({0}, {1}) but none at ({1}, {0}). Pass "
    "A + A.T to join vertices linked either way, or the elementwise product for both ways"
)


class Edges(NamedTuple):
    adjacency: Adjacency
    is_inverted: bool = False  # whether it holds the missing edges


def from_blocks(blocks: Iterable[Any]) -> Edges:
    """Check the blocks that a caller gives, and return their edges."""
    is_whole = is_array(blocks) or hasattr(blocks, "tocoo")
    if isinstance(blocks, str | bytes) or not (is_whole or isinstance(blocks, Iterable)):
        raise InputError(f"blocks must be an iterable of arrays, not {type(blocks).__name__}")
    if is_whole and len(getattr(blocks, "shape", ())) == 2:
        blocks = [blocks]
    checked = _checked(blocks)
    if (first := next(checked, None)) is None:
        return Edges(DenseAdjacency(np.zeros((0, 1), np.int64)))
    size, all_blocks = first.shape[1], chain(iter([first]), checked)
    del first  # the spent iterator drops its list, so the block is freed once it is packed
    return assemble(size, all_blocks)


def assemble(size: int, blocks: Iterable[Any], file: str | None = None) -> Edges:
    """Return the edges of NumPy or CSR blocks, which together have `size` rows and columns.

    In a `file`, an entry that goes one way only is read as an edge. Elsewhere it is refused.
    """
    if size > MAX_DENSE:
        return _as_lists(size, blocks, file)
    rows, loops, start = np.empty((size, bits.words_for(size)), np.int64), [], 0
    for flags in _flags(blocks):
        rows[start : start + len(flags)] = bits.pack(flags)
        loops.append(start + flags.diagonal(start).nonzero()[0])
        start += len(flags)
    _make_symmetric(rows, file)
    bits.clear_diagonal(rows)
    return Edges(DenseAdjacency(rows, np.concatenate([np.empty(0, np.int64), *loops])))


def from_entries(size: int, rows: Array, columns: Array, file: str | None) -> Adjacency:
    """Return the edges of a matrix's entries, which must be distinct."""
    edges = adjacency.from_pairs(size, rows, columns)
    if 2 * edges.edge_count != np.count_nonzero(rows != columns):
        lonely = _is_mirrored(size, rows, columns).argmin()
        _one_way(rows[lonely], columns[lonely], file)
    return edges


def check_numbers(values: Array, what: str) -> None:
    if values.dtype.kind not in "biufc":
        raise InputError(f"{what} must hold numbers, not {values.dtype}")
    if values.dtype.kind in "fc" and np.isnan(values).any():
        raise InputError(f"{what} holds NaN; use 0 where there is no edge")


def _checked(blocks: Iterable[Any]) -> Iterator[Any]:
    """Yield each block as a NumPy or CSR array, and refuse any that make no square matrix."""
    size, count, has_warned = -1, 0, False
    for number, given in enumerate(blocks, 1):
        name, block = f"block {number:,}", _as_block(given, number)
        if size < 0:
            check_vertices(size := block.shape[1], "the matrix")
        if block.shape[1] != size:
            raise InputError(
                f"{name} has {block.shape[1]:,} columns, but the first has {size:,}; each block "
                "must hold whole rows of the adjacency matrix"
            )
        if (count := count + block.shape[0]) > size:
            raise InputError(f"{name} ends at row {count:,}, but there are only {size:,} columns")
        values = block.data if hasattr(block, "tocoo") else block
        check_numbers(values, name)
        if not has_warned and values.dtype.kind in "fc" and (values != values.round()).any():
            has_warned = True
            warn(
                f"{name} holds fractions, and every entry other than 0 was taken for an edge; for "
                "similarities or distances, apply a threshold first, as in block < 0.5"
            )
        yield block
    if count < size:
        raise InputError(
            f"the blocks hold {count:,} rows of {size:,} columns; an adjacency matrix is square"
        )


def _as_block(given: Any, number: int) -> Any:
    try:
        block = host_sparse(given).tocsr() if hasattr(given, "tocoo") else host_array(given)
    except ValueError:
        raise InputError(f"block {number:,} has rows of different lengths") from None
    if block.ndim not in (1, 2):
        raise InputError(
            f"block {number:,} has the shape {block.shape}; each must be some rows of the matrix"
        )
    return block.reshape(1, -1).copy() if block.ndim == 1 else block


def _flags(blocks: Iterable[Any]) -> Iterator[Array]:
    """Yield the blocks' rows as booleans, in pieces of bounded size."""
    for block in blocks:
        for piece in bits.blocks(block.shape[0], 4 * block.shape[1]):
            part = block[piece].toarray() if hasattr(block, "tocoo") else block[piece]
            yield part if part.dtype == bool else part != 0


def _make_symmetric(rows: Array, file: str | None) -> None:
    has_reported = False
    for start in range(0, len(rows), _STRIPE):
        mirrored = bits.transposed(rows[start : start + _STRIPE])[: len(rows)]
        stripe = rows[:, start // 64 : start // 64 + mirrored.shape[1]]
        if (lacking := mirrored & ~stripe).any():
            if not has_reported:
                column = int(lacking.any(axis=1).argmax())
                _one_way(start + bits.members(lacking[column])[0], column, file)
            has_reported = True
            stripe |= mirrored


class _Piece(NamedTuple):
    """Some rows of a large matrix, as the places of their entries or else of their zeros."""

    rows: range
    lists_zeros: bool
    tails: Array
    heads: Array

    def turned(self, size: int) -> Iterator[_Piece]:
        """Yield the same rows, with the other kind of places listed."""
        for part in bits.blocks(len(self.rows), size):
            rows = self.rows[part]
            flags, inside = np.ones((len(rows), size), bool), np.isin(self.tails, rows)
            flags[self.tails[inside] - rows.start, self.heads[inside]] = False
            yield _piece(rows, not self.lists_zeros, flags)


def _piece(rows: range, lists_zeros: bool, listed: Any) -> _Piece:
    tails, heads = listed.nonzero()
    return _Piece(rows, lists_zeros, (tails + rows.start).astype(np.int32), heads.astype(np.int32))


def _pieces(size: int, blocks: Iterable[Any], file: str | None) -> tuple[list[_Piece], int]:
    """Return each run of rows in its shorter form, and the number of entries in all."""
    pieces, start, present = [], 0, 0
    for block in blocks:
        is_sparse = hasattr(block, "tocoo")
        parts: Iterable[Any] = [block != 0] if is_sparse else _flags([block])
        for part in parts:
            rows = range(start, start := start + part.shape[0])
            present += (count := part.count_nonzero() if is_sparse else int(np.count_nonzero(part)))
            if min(present, start * size - present) > MAX_LARGE_ENTRIES:
                raise InputError(
                    f"{f'{file}: ' if file else ''}the matrix has {size:,} vertices, which is past "
                    f"the limit of {MAX_DENSE:,} for a graph with so many edges and so many "
                    "missing ones"
                )
            lists_zeros = not is_sparse and 2 * count > part.size
            pieces.append(_piece(rows, lists_zeros, ~part if lists_zeros else part))
    return pieces, present


def _as_lists(size: int, blocks: Iterable[Any], file: str | None) -> Edges:
    """Keep a matrix that is too large for bits as its edges, or else as its missing edges."""
    given, present = _pieces(size, blocks, file)
    is_inverted, pieces = present > MAX_LARGE_ENTRIES, list[_Piece]()
    for piece in given:
        pieces += [piece] if piece.lists_zeros == is_inverted else piece.turned(size)
    tails = np.concatenate([piece.tails for piece in pieces])
    heads = np.concatenate([piece.heads for piece in pieces])
    del given, pieces
    if not is_inverted:
        return Edges(from_entries(size, tails, heads, file))
    tails, heads = tails[tails != heads], heads[tails != heads]
    missing = adjacency.from_pairs(size, tails, heads)
    if 2 * missing.edge_count != len(tails):
        is_missing = _is_mirrored(size, tails, heads)
        _one_way(heads[is_missing.argmin()], tails[is_missing.argmin()], file)
        missing = adjacency.from_pairs(size, tails[is_missing], heads[is_missing])
    return Edges(missing, is_inverted=True)


def _is_mirrored(size: int, rows: Array, columns: Array) -> Array:
    return np.isin(columns.astype(np.int64) * size + rows, rows.astype(np.int64) * size + columns)


def _one_way(row: int, column: int, file: str | None) -> None:
    if file is None:
        raise InputError(_ONE_WAY.format(row, column))
    warn(f"{file}: some edges go one way only; all were read as undirected")
