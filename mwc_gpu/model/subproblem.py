"""What the scheduler and the engines exchange, all of it plain data.

A subproblem stands for every clique made of its own vertices and some of its candidates. It is one
row of int64s: weight, upper bound, clique bitset, candidate bitset.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.incumbent import Clique

WEIGHT, BOUND, CLIQUE = 0, 1, 2  # columns of a subproblem; the candidates follow the clique


class Vertices:
    """Weighted vertices, numbered from 0. Subclasses keep the edges in different forms."""

    weights: Array  # int64
    ids: Array  # each vertex's number in the graph that this was cut from

    @property
    def size(self) -> int:
        return len(self.weights)

    @property
    def words(self) -> int:
        return bits.words_for(self.size)

    @property
    def common_weight(self) -> int:
        """That of every vertex, or 0 if they differ."""
        return 0 if np.ptp(self.weights) else int(self.weights[0])

    @property
    def nbytes(self) -> int:
        raise NotImplementedError

    def clique(self, bitset: Array) -> Clique:
        vertices = bits.members(bitset)
        return Clique(self.ids[vertices], int(self.weights[vertices].sum()))

    def subproblems(self, count: int) -> Array:
        return np.zeros((count, CLIQUE + 2 * self.words), np.int64)

    def root(self, upper_bound: int | None = None) -> Array:
        """Return the one subproblem that stands for all the cliques."""
        root = self.subproblems(1)
        root[0, BOUND] = self.weights.sum() if upper_bound is None else upper_bound
        candidates(root)[0] = bits.pack(np.ones(self.size, bool))
        return root


@dataclass(frozen=True, eq=False)
class Problem(Vertices):
    """A dense graph with positive weights."""

    rows: Array  # adjacency bitsets, with no loops
    weights: Array
    ids: Array

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes

    def rooted_at(self, vertices: Array) -> Array:
        """For each, the subproblem of the cliques that it is the first of. Bounds are left at 0."""
        roots = self.subproblems(len(vertices))
        roots[:, WEIGHT] = self.weights[vertices]
        cliques(roots)[np.arange(len(vertices)), vertices >> 6] = 1 << (vertices & 63)
        passed = np.clip(vertices[:, None] - 64 * np.arange(self.words), 0, 64)
        candidates(roots)[:] = self.rows[vertices] & -1 << passed
        return roots

    def extended(self, best: Clique, roots: Array) -> Clique:
        """Return a maximal clique made from one root and its neighbours in the best so far.

        On very dense graphs it is often a round's optimum, which a wide batch would take many
        launches to reach.
        """
        members = np.flatnonzero(np.isin(self.ids, best.ids))
        kept = candidates(roots)[:, members >> 6] >> (members & 63) & 1
        winner = (roots[:, WEIGHT] + kept @ self.weights[members]).argmax()
        members = members[kept[winner] == 1]
        free = candidates(roots)[winner] & np.bitwise_and.reduce(self.rows[members])
        while free.any():
            others = bits.members(free)
            members = np.append(members, others[self.weights[others].argmax()])
            free &= self.rows[members[-1]]
        return self.clique(cliques(roots)[winner] | bits.bitset_of(members, self.size))

    @cached_property
    def missing_edges(self) -> int:
        return (self.size * (self.size - 1) - int(bits.counts(self.rows).sum())) // 2

    def misses_at_most(self, share: float) -> bool:
        """Tell whether no more than this share of the pairs are not adjacent."""
        return 2 * self.missing_edges <= share * self.size * (self.size - 1)

    def restricted(self, vertices: Array) -> Problem:
        """The graph on `vertices`, renumbered in their order."""
        return Problem(
            bits.submatrix(self.rows, vertices), self.weights[vertices], self.ids[vertices]
        )


def whole_problem(rows: Array, weights: Array, complement: bool) -> Problem:
    """Return a bit matrix, or its complement, as a problem on its vertices of positive weight."""
    problem = Problem(bits.complement(rows) if complement else rows, weights, np.arange(len(rows)))
    return problem if weights.all() else problem.restricted(weights.nonzero()[0])


def cliques(subproblems: Array) -> Array:
    return subproblems[:, CLIQUE : 1 + subproblems.shape[1] // 2]


def candidates(subproblems: Array) -> Array:
    return subproblems[:, 1 + subproblems.shape[1] // 2 :]


class Frontier:
    """A stack of subproblems. The top holds the deepest and smallest."""

    def __init__(self, subproblems: Array) -> None:
        self._buffer = subproblems.copy()
        self._count = len(subproblems)

    def __len__(self) -> int:
        return self._count

    @property
    def subproblems(self) -> Array:
        return self._buffer[: self._count]

    def push(self, subproblems: Array) -> None:
        count = self._count + len(subproblems)
        if count > len(self._buffer):
            grown = np.empty((count + count // 2, self._buffer.shape[1]), np.int64)
            grown[: self._count] = self.subproblems
            self._buffer = grown
        self._buffer[self._count : count] = subproblems
        self._count = count

    def pop(self, max_count: int) -> Array:
        taken = self.subproblems[max(0, self._count - max_count) :].copy()
        self._count -= len(taken)
        return taken

    def take(self, index: int) -> Array:
        taken = self.subproblems[index : index + 1].copy()
        self._buffer[index : self._count - 1] = self._buffer[index + 1 : self._count]
        self._count -= 1
        return taken

    def skim(self, step: int) -> Array:
        """Take one subproblem in every `step`: a fair sample of large and small."""
        places = np.arange(0, self._count, step)
        taken, count = self._buffer[places], self._count - len(places)
        # The top fills the holes, so that the cost is that of what is taken.
        top = np.arange(count, self._count)
        self._buffer[places[places < count]] = self._buffer[top[top % step != 0]]
        self._count = count
        return taken
