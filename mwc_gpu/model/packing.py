"""The graph of some sets, in which two are adjacent if they are disjoint."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real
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
from mwc_gpu.model.foreign import plain_list
from mwc_gpu.model.limits import MAX_DENSE, MAX_OVERLAPS, check_vertices

_BITS_AN_OVERLAP = 256  # in compressed rows, while they are built


def disjointness(sets: Sequence[Iterable[Any]]) -> tuple[Adjacency, bool]:
    """The edges, and whether they are the missing ones instead."""
    size = len(sets)
    check_vertices(size, "the sets")
    if _are_rows_of_flags(sets):
        raise InputError(
            "this is a matrix of flags; pass [numpy.flatnonzero(row) for row in matrix]"
        )
    holders, ends = _holders_by_item(sets)
    counts = np.diff(ends, prepend=0)
    overlaps = int((counts * (counts - 1) // 2).sum())
    if size <= ALWAYS_DENSE or (size <= MAX_DENSE and _BITS_AN_OVERLAP * overlaps > size**2):
        rows = np.zeros((size, bits.words_for(size)), np.int64)
        for start, end in np.column_stack((ends - counts, ends))[counts > 1].tolist():
            rows[holders[start:end]] |= bits.bitset_of(holders[start:end], size)
        bits.clear_diagonal(rows)
        return DenseAdjacency(bits.complement(rows)), False
    if overlaps > MAX_OVERLAPS:
        raise InputError(
            f"{overlaps:,} pairs of sets share an item, which is past the limit of "
            f"{MAX_OVERLAPS:,}; one item alone is in {counts.max():,} sets"
        )
    later = ends.repeat(counts) - np.arange(len(holders)) - 1  # holders of the same item
    firsts = np.arange(len(holders)).repeat(later)
    seconds = firsts + 1 + np.arange(overlaps) - (later.cumsum() - later).repeat(later)
    return SparseAdjacency.from_pairs(size, holders[firsts], holders[seconds]), True


def _holders_by_item(sets: Sequence[Iterable[Any]]) -> tuple[Array, Array]:
    """The sets that hold each item in turn, and where each item's end."""
    numbers: dict[Any, int] = {}
    items, lengths = list[int](), []
    for index, members in enumerate(sets):
        if isinstance(members, str | bytes) or not isinstance(members, Iterable):
            raise InputError(f"set {index} is {members!r}; give its items as a set or a list")
        try:
            own = {numbers.setdefault(item, len(numbers)) for item in plain_list(members)}
        except TypeError:
            raise InputError(f"the items of set {index} must be hashable, as tuples are") from None
        items += own
        lengths.append(len(own))
    listed = np.array(items, np.int64)
    holders = np.arange(len(sets), dtype=np.int32).repeat(lengths)
    if padding := [item for item in numbers if _is_padding(item)]:
        is_item = ~np.isin(listed, [numbers[item] for item in padding])
        listed, holders = listed[is_item], holders[is_item]
        if blanks := [item for item in padding if item is None or isinstance(item, str)]:
            warn(f"{blanks[0]!r} was taken for padding; if it is an item, give it another name")
    return holders[listed.argsort(kind="stable")], np.bincount(listed).cumsum()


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
