"""What the driver and the engines exchange, all of it plain data.

A subproblem stands for every clique made of its own vertices and some of its candidates. It is one
row of int64s: weight, upper bound, clique bitset, candidate bitset.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from mwc_gpu import bits
from mwc_gpu.bits import Array

WEIGHT, BOUND, CLIQUE = 0, 1, 2  # columns of a subproblem; the candidates follow the clique

SPLITTING, COLOUR_CLASS = "splitting", "colour-class"


@dataclass(frozen=True, eq=False)
class Clique:
    ids: Array = field(default_factory=lambda: np.empty(0, np.int64))  # as the graph numbers them
    weight: int = 0


@dataclass(frozen=True, eq=False)
class Problem:
    """A dense graph with positive weights, numbered from 0."""

    rows: Array  # adjacency bitsets, with no loops
    weights: Array  # int64
    ids: Array  # each vertex's number in the graph that this was cut from

    @property
    def size(self) -> int:
        return len(self.weights)

    @property
    def words(self) -> int:
        return self.rows.shape[1]

    def restricted(self, vertices: Array) -> Problem:
        """The graph on `vertices`, renumbered in their order."""
        return Problem(
            bits.submatrix(self.rows, vertices), self.weights[vertices], self.ids[vertices]
        )

    def clique(self, bitset: Array) -> Clique:
        vertices = bits.members(bitset)
        return Clique(self.ids[vertices], int(self.weights[vertices].sum()))

    def subproblems(self, count: int) -> Array:
        return np.zeros((count, CLIQUE + 2 * self.words), np.int64)

    def root(self) -> Array:
        root = self.subproblems(1)
        root[0, BOUND] = self.weights.sum()
        candidates(root)[0] = bits.pack(np.ones(self.size, bool))
        return root


@dataclass(frozen=True, eq=False)
class Classes:
    """Colour classes, each a run of vertices with the heaviest first, and the table c."""

    colours: Array  # the class of each vertex
    ceilings: Array  # c: no clique of this vertex and later ones is heavier

    def edges(self) -> tuple[Array, Array]:
        """Bitsets of each class's first vertex and of its last."""
        starts = np.diff(self.colours, prepend=-1) != 0
        return bits.pack(starts), bits.pack(np.append(starts[1:], True))


@dataclass(frozen=True, eq=False)
class Rounds:
    """What the threads of a lean search share. A round adds one vertex, the root of its cliques."""

    ceilings: Array  # c
    pending: Array  # by root: how many of its subproblems are open; 1 until it is claimed
    unclaimed: Array  # one int64: how many roots are left, which are claimed from the last
    # No c is set lower. A checkpoint's finished subproblems may have been pruned against a clique
    # that had not been reported, and that the resumed search has yet to find again.
    least: int
    # One int64, to which the engines raise the floor. Python cannot do so atomically, and a lost
    # write would leave c too low.
    leap_to: Array = field(default_factory=lambda: np.zeros(1, np.int64))


@dataclass(frozen=True, eq=False)
class Task:
    """All that an engine needs besides the subproblems themselves."""

    problem: Problem
    classes: Classes | None = None  # given for the colour-class algorithm
    rounds: Rounds | None = None  # given for its lean form
    # Given for splitting with covers from linear programming: no clique has more vertices.
    most: int | None = None

    @property
    def algorithm(self) -> str:
        return SPLITTING if self.classes is None and self.rounds is None else COLOUR_CLASS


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

    def pop(self, most: int) -> Array:
        taken = self.subproblems[max(0, self._count - most) :].copy()
        self._count -= len(taken)
        return taken

    def skim(self, step: int) -> Array:
        """Take one subproblem in every `step`: a fair sample of large and small."""
        taken = self.subproblems[::step].copy()
        kept = np.delete(self.subproblems, np.s_[::step], axis=0)
        self._buffer, self._count = kept, len(kept)
        return taken
