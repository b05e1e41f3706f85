"""The graph of some sets, in which two are adjacent if they are disjoint."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from numbers import Real
from operator import length_hint
from typing import Any

import numpy as np

from mwc_gpu.errors import InputError, warn
from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import (
    ALWAYS_DENSE,
    Adjacency,
    DenseAdjacency,
    SparseAdjacency,
)
from mwc_gpu.model.bits import Array
from mwc_gpu.model.edges import as_integers
from mwc_gpu.model.foreign import plain_list
from mwc_gpu.model.limits import MAX_DENSE, MAX_OVERLAPS, check_vertices
from mwc_gpu.model.rows import Rows

_BITS_AN_OVERLAP = 256  # in compressed rows, while they are built


def disjointness(sets: Sequence[Iterable[Any]]) -> tuple[Adjacency, Rows]:
    """Return the graph, and for each shared item the sets that hold it.

    A bit matrix has the pairs that are disjoint, and compressed rows have those that are not.
    """
    size = len(sets)
    check_vertices(size, "the sets")
    if _are_rows_of_flags(sets):
        raise InputError(
            "this is a matrix of flags; pass [numpy.flatnonzero(row) for row in matrix]"
        )
    holders, ends = _holders_by_item(sets)
    counts = np.diff(ends, prepend=0)
    overlaps = int((counts * (counts - 1) // 2).sum())
    items = Rows.of_cliques(counts, holders).chosen(counts > 1)
    if size <= ALWAYS_DENSE or (size <= MAX_DENSE and _BITS_AN_OVERLAP * overlaps > size**2):
        rows = np.zeros((size, bits.words_for(size)), np.int64)
        for start, end in np.column_stack((ends - counts, ends))[counts > 1].tolist():
            rows[holders[start:end]] |= bits.bitset_of(holders[start:end], size)
        bits.clear_diagonal(rows)
        return DenseAdjacency(bits.complement(rows)), items
    if overlaps > MAX_OVERLAPS:
        raise InputError(
            f"{overlaps:,} pairs of sets share an item, which is past the limit of "
            f"{MAX_OVERLAPS:,}; one item alone is in {counts.max():,} sets"
        )
    later = ends.repeat(counts) - np.arange(len(holders)) - 1  # holders of the same item
    firsts = np.arange(len(holders)).repeat(later)
    seconds = firsts + 1 + np.arange(overlaps) - (later.cumsum() - later).repeat(later)
    return SparseAdjacency.from_pairs(size, holders[firsts], holders[seconds]), items


def _holders_by_item(sets: Sequence[Iterable[Any]]) -> tuple[Array, Array]:
    """Return the sets that hold each item in turn, and where each item's end."""
    if not set(map(type, sets)) <= {list, tuple, set, frozenset}:
        sets = [_listed(index, members) for index, members in enumerate(sets)]
    listed, padding = _numbered_items(sets)
    lengths = np.fromiter(map(length_hint, sets), np.int64, len(sets))
    pairs = bits.distinct(listed * len(sets) + np.arange(len(sets)).repeat(lengths))
    listed, holders = np.divmod(pairs, max(1, len(sets)))
    if padding:
        is_item = ~np.isin(listed, padding)
        listed, holders = listed[is_item], holders[is_item]
    return holders.astype(np.int32), np.bincount(listed).cumsum()


def _numbered_items(sets: Sequence[Iterable[Any]]) -> tuple[Array, list[int]]:
    """Return a number for each item of each set in turn, and the numbers that stand for padding."""
    items = list(chain.from_iterable(sets))
    integers = as_integers(items)
    if integers is not None and len(items) and _span(integers) < 4 * len(items):
        return integers - integers.min(), []
    items = plain_list(items)
    try:
        numbers = {item: number for number, item in enumerate(dict.fromkeys(items))}
    except TypeError:
        index = next(index for index, members in enumerate(sets) if not _can_hash(members))
        raise InputError(f"the items of set {index} must be hashable, as tuples are") from None
    padding = [item for item in numbers if _is_padding(item)]
    if blanks := [item for item in padding if item is None or isinstance(item, str)]:
        warn(f"{blanks[0]!r} was taken for padding; if it is an item, give it another name")
    listed = np.fromiter(map(numbers.__getitem__, items), np.int64, len(items))
    return listed, [numbers[item] for item in padding]


def _span(integers: Array) -> int:
    return int(integers.max()) - int(integers.min())


def _listed(index: int, members: Any) -> list[Any]:
    if isinstance(members, str | bytes) or not isinstance(members, Iterable):
        raise InputError(f"set {index} is {members!r}; give its items as a set or a list")
    try:
        return plain_list(members)
    except TypeError:
        raise InputError(f"the items of set {index} must be hashable, as tuples are") from None


def _can_hash(members: Iterable[Any]) -> bool:
    try:
        hash(tuple(plain_list(members)))
    except TypeError:
        return False
    return True


def _is_padding(item: Any) -> bool:
    """Tell whether this is what tables put in an empty cell."""
    if isinstance(item, str):
        return not item.strip()
    if isinstance(item, float | np.floating):
        return math.isnan(item)
    return item is None or type(item).__name__ in ("NAType", "NaTType")


def _are_rows_of_flags(sets: Sequence[Any]) -> bool:
    """Tell whether the sets are rows of one length that hold only 0 and 1, and so repeat them."""
    if not all(isinstance(row, list | tuple | np.ndarray) for row in sets):
        return False
    lengths = set(map(len, sets))
    return (
        len(lengths) == 1
        and (min(lengths) > 2 or all(isinstance(one, bool | np.bool_) for one in sets[0]))
        and min(lengths) > 1
        and all(isinstance(one, Real | np.bool_) and one in (0, 1) for row in sets for one in row)
    )
