"""Cheap measures of a graph, from which `auto` tells which methods have a chance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mwc_gpu import bits
from mwc_gpu.bits import Array
from mwc_gpu.frontier import Problem

_SAMPLES = 8
_PACKING_CLUSTERING = 0.1


@dataclass(frozen=True)
class Shape:
    density: float
    is_uniform: bool  # the degrees are as even as chance makes them
    is_code_like: bool  # most vertices are like several others in weight and degree
    may_be_symmetric: bool  # most are like at least one other
    is_packing: bool  # the missing edges gather in independent sets, as among bids for one item

    @classmethod
    def of(cls, problem: Problem) -> Shape:
        degrees = bits.counts(problem.rows)
        density = degrees.mean() / problem.size
        kinds = len(set(zip(problem.weights.tolist(), degrees.tolist(), strict=True)))
        chance = degrees.mean() * (1 - density)
        return cls(
            density,
            is_uniform=0.3 * chance < degrees.var() < 2 * chance,
            is_code_like=4 * kinds <= problem.size,
            may_be_symmetric=kinds <= 0.7 * problem.size,
            is_packing=_clustering(problem, problem.size - 1 - degrees) > _PACKING_CLUSTERING,
        )


def _clustering(problem: Problem, missing: Array) -> float:
    """Among the vertices apart from one vertex, by what share the edges fall short of what the
    degrees would have. With bundles of k items it is about 1/k. A few vertices are tried."""
    everything, edges, expected = bits.pack(np.ones(problem.size, bool)), 0, 0.0
    for vertex in range(0, problem.size, -(-problem.size // _SAMPLES)):
        apart = everything & ~problem.rows[vertex]
        apart[vertex >> 6] ^= np.int64(1) << (vertex & 63)
        members = bits.members(apart)
        edges += int(bits.counts(problem.rows[members] & apart).sum())
        by_chance = float(missing[members].sum()) ** 2 / max(1, missing.sum())
        expected += max(0.0, len(members) * (len(members) - 1) - by_chance)
    return 1 - edges / expected if expected else 0.0
