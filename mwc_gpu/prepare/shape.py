"""Cheap measures of a graph, from which `auto` tells which methods have a chance."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mwc_gpu import bits
from mwc_gpu.bits import Array
from mwc_gpu.frontier import Problem

_SAMPLES, _MOST_MEMBERS = 8, 128  # vertices, and for each, those apart from it
_PACKING_CLUSTERING, _CHANCE_CLUSTERING = 0.1, 0.05
_SPARSE, _SPARSE_UNWEIGHTED = 0.68, 0.52  # densities; with equal weights, covers are much tighter
_CORE_PARTS = 8  # the vertices of highest degree are one part in so many
MOST_ORBITS = 0.7  # as a share of the vertices; with more, symmetry is not worth using


@dataclass(frozen=True)
class Shape:
    is_sparse: bool  # with even degrees, or like a sparse random graph among the highest
    is_code_like: bool  # most vertices look like several others
    may_be_symmetric: bool  # many look like at least one other
    is_packing: bool  # the missing edges gather in independent sets, as among bids for one item

    @classmethod
    def of(cls, problem: Problem) -> Shape:
        size, degrees = problem.size, bits.counts(problem.rows)
        kinds, clustering = _kinds(problem, degrees), _clustering(problem, size - 1 - degrees)
        density = degrees.mean() / size
        is_even = degrees.var() <= 2 * degrees.mean() * (1 - density)  # as chance would leave them
        if not is_even:
            core = np.argsort(degrees, kind="stable")[-(size // _CORE_PARTS + 1) :]
            within = bits.counts(problem.rows[core] & bits.bitset_of(core, size))
            density = within.mean() / len(core)
        limit = _SPARSE if np.ptp(problem.weights) else _SPARSE_UNWEIGHTED
        most_clustering = math.inf if is_even else _CHANCE_CLUSTERING
        return cls(
            is_sparse=density < limit and -_CHANCE_CLUSTERING < clustering < most_clustering,
            is_code_like=4 * kinds <= size,
            may_be_symmetric=kinds <= MOST_ORBITS * size,
            is_packing=clustering > _PACKING_CLUSTERING,
        )


def _kinds(problem: Problem, degrees: Array) -> int:
    """How many vertices can be told apart by their weight, their degree and their neighbours'."""
    near = [bits.counts(problem.rows & bits.pack(degrees >> bit & 1 == 1)) for bit in range(3)]
    marks = [mark.tolist() for mark in (problem.weights, degrees, *near)]
    return len(set(zip(*marks, strict=True)))


def _clustering(problem: Problem, missing: Array) -> float:
    """Among the vertices apart from one vertex, by what share the edges fall short of what the
    degrees would have. With bundles of k items it is about 1/k. A few vertices are tried."""
    everything, edges, expected = bits.pack(np.ones(problem.size, bool)), 0, 0.0
    for vertex in range(0, problem.size, -(-problem.size // _SAMPLES)):
        apart = everything & ~problem.rows[vertex]
        apart[vertex >> 6] ^= np.int64(1) << (vertex & 63)
        members = bits.members(apart)
        some = members[:: 1 + len(members) // _MOST_MEMBERS]
        edges += int(bits.counts(problem.rows[some] & apart).sum())
        by_chance = float(missing[some].sum() / max(1, missing.sum()) * missing[members].sum())
        expected += max(0.0, len(some) * (len(members) - 1) - by_chance)
    return 1 - edges / expected if expected else 0.0
