"""Branch and cut on a graph of conflicts.

A node solves an LP over some cliques and odd cycles, adds those that its solution overdraws, and
solves again. Its prices bound the node, and decide the vertices whose residuals are too large. Its
solution is rounded to an independent set. Then it branches on a fractional vertex: the search dives
into the child that takes it, and when a dive ends, goes on from the open node of highest bound.

Where many vertices tie, such as a bidder's equal bids for different times, leaving one out changes
nothing: another takes its place. It then branches on a whole clique: one member is taken, or none.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mwc_gpu.bounds.conflict.cliques import Fractions, new_cliques, separate
from mwc_gpu.heuristics.standing import Standing
from mwc_gpu.jit.sparse import sparse
from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.rows import Rows
from mwc_gpu.model.ticks import STEP, Steps
from mwc_gpu.strategies.branch_and_cut.cycles import overdrawn_cycles
from mwc_gpu.strategies.branch_and_cut.lp import Lp
from mwc_gpu.strategies.branch_and_cut.prices import FREE, IN, OUT, Pricing

NAME = "branch-and-cut"
MAX_VERTICES, MAX_EDGES = 200_000, 4_000_000

_FEW_EDGES = 4  # for each vertex; with no more, each edge is a row from the start
_WORTHWHILE = 0.02  # of the gap; after a round of cuts that closes less, the node branches
_SLACK = 0.1  # a cut that the solution is so far from is dropped
_FRACTIONAL = 1e-5  # a total nearer than this to 0 or 1 counts as whole
_MAX_OPEN_BYTES = 128 << 20  # past which it gives up


class _Node(NamedTuple):
    """A node holds what the branching has decided, with a bound on the sets that agree."""

    upper_bound: int
    states: Array  # of the vertices
    required: tuple[int, ...] = ()  # the rows from each of which it takes a vertex


class BranchAndCut:
    def __init__(
        self,
        graph: Conflicts,
        rows: Rows | None = None,
        seconds_left: Callable[[], float] = lambda: math.inf,
    ) -> None:
        """Take a graph, and any cliques that are known to cover its conflicts."""
        self._graph, self._given, self._seconds_left = graph, rows, seconds_left
        self.standing, self.nodes, self.rounds = Standing(graph), 0, 0  # a round solves one LP
        self._open: list[tuple[int, int, _Node]] = []  # a heap, by falling upper bound
        self._serial = itertools.count()
        self._root: Pricing | None = None  # the last prices before the first branching

    @property
    def has_ties(self) -> bool:
        """Tell whether the root's LP has many solutions, so that vertices replace each other."""
        return self._root is not None and self._root.has_ties

    def ruled_out(self) -> Array:
        """Flag the vertices that the root's prices bar from any set above the weight to beat."""
        if self._root is None:
            return np.zeros(self._graph.size, bool)
        return self._root.decided(self.standing.weight_to_beat) == OUT

    def steps(self) -> Steps[None]:
        """Search until the bound is met, or until too many nodes are open."""
        graph, standing = self._graph, self.standing
        self._lp = Lp(graph.weights, (yield from self._first_rows()), self._seconds_left)
        self._lasting_rows = len(self._lp.rows)
        states = np.where(graph.weights > 0, FREE, OUT).astype(np.int8)
        node: _Node | None = _Node(standing.bound, states)
        while not standing.is_settled and len(self._open) * graph.size < _MAX_OPEN_BYTES:
            node = yield from self._expand(*(node or heapq.heappop(self._open)[-1]))
            self.nodes += 1
            self._prove(0 if node is None else node.upper_bound)

    def _prove(self, in_hand: int) -> None:
        """Enter the greatest bound of the open nodes. No closed one beats the weight to beat."""
        waiting = -self._open[0][0] if self._open else 0
        self.standing.prove(max(in_hand, waiting, self.standing.weight_to_beat))

    def _first_rows(self) -> Steps[Rows]:
        graph = self._graph
        if self._given is not None and len(self._given):
            return self._given
        if graph.adjacency.edge_count <= _FEW_EDGES * graph.size:
            ends = np.column_stack(graph.adjacency.pairs())
            return Rows.of_cliques(np.full(len(ends), 2), ends.ravel())
        return (yield from self._overdrawn_cliques(np.ones(graph.size)))

    def _expand(
        self, upper_bound: int, states: Array, required: tuple[int, ...]
    ) -> Steps[_Node | None]:
        """Bound a node. Unless that closes it, open one child and return the other."""
        graph, standing, lp = self._graph, self.standing, self._lp
        while upper_bound > standing.weight_to_beat:
            lp.restrict(states, required)
            yield from lp.solve()
            self.rounds += 1
            pricing = Pricing(graph.weights, lp.rows, lp.prices, states, required)
            before, upper_bound = upper_bound, min(upper_bound, pricing.upper_bound)
            self._root = self._root if self.nodes else pricing
            self._prove(upper_bound)
            yield from self._round(lp.values, states)
            decided = self._closed(pricing.decided(standing.weight_to_beat))
            if decided is None or upper_bound <= standing.weight_to_beat:
                return None
            states = decided
            if not (states == FREE).any():
                yield from standing.offer(states == IN)
                return None
            is_gaining = before - upper_bound > _WORTHWHILE * (before - standing.weight_to_beat)
            # Among ties, a cut only moves the solution to another that is as good.
            may_cut = is_gaining and not (pricing.has_ties and self.nodes)
            if not (may_cut and (yield from self._cut(lp.values, states))):
                return self._branch(_Node(upper_bound, states, required), pricing.has_ties)
        return None

    def _closed(self, states: Array) -> Array | None:
        """Leave out the neighbours of all that are taken. Return None if two of those conflict."""
        neighbours = self._graph.adjacency.neighbours_of_all(np.flatnonzero(states == IN))
        if (states[neighbours] == IN).any():
            return None
        states[neighbours] = OUT
        return states

    def _round(self, values: Array, states: Array) -> Steps[None]:
        """Offer the vertices that are more than half taken, less any that conflict."""
        taken = values > 0.5 + 1e-6
        taken[self._graph.adjacency.neighbours_of_all(np.flatnonzero(taken))] = False
        yield from self.standing.offer(taken)

    def _cut(self, values: Array, states: Array) -> Steps[bool]:
        """Add the cliques and odd cycles that these values overdraw, and tell if there were any."""
        cuts = yield from self._overdrawn_cliques(np.where(states == OUT, -1, values))
        cuts = cuts.joined((yield from overdrawn_cycles(self._graph, values)))
        lp = self._lp
        is_slack = lp.rows.totals(values) < lp.rows.limits - _SLACK
        is_slack[: self._lasting_rows] = False
        if len(cuts):
            lp.drop(is_slack)
            lp.add(cuts)
        return len(cuts) > 0

    def _overdrawn_cliques(self, values: Array) -> Steps[Rows]:
        cliques, rows, is_done = new_cliques(self._graph), sparse(self._graph), False
        while not is_done:
            cliques.ticks = 0
            is_done = separate(cliques, rows, Fractions(values=values), STEP)
            yield cliques.ticks
        starts = cliques.starts[: cliques.count + 1]
        return Rows.of_cliques(np.diff(starts), cliques.members[: starts[-1]])

    def _branch(self, node: _Node, has_ties: bool) -> _Node:
        """Open the child that leaves a vertex or a clique, and return the one that takes it."""
        lp, leaving = self._lp, node.states.copy()
        row = self._partly_taken_row(node) if has_ties else None
        if row is None:
            scores = (np.minimum(lp.values, 1 - lp.values) + 1e-9) * self._graph.weights
            vertex = int(np.where(node.states == FREE, scores, -1).argmax())
            taking = node._replace(states=node.states.copy())
            leaving[vertex], taking.states[vertex] = OUT, IN
            taking.states[self._graph.adjacency.neighbours_of(vertex)] = OUT
        else:
            leaving[lp.rows.members[lp.rows.starts[row] : lp.rows.starts[row + 1]]] = OUT
            taking = node._replace(required=(*node.required, row))
        entry = -node.upper_bound, -next(self._serial), node._replace(states=leaving)
        heapq.heappush(self._open, entry)
        return taking

    def _partly_taken_row(self, node: _Node) -> int | None:
        """Choose a clique to branch on, or return None if the solution takes none in part.

        Of the rows that the LP began with, it is the one that adds most weight to the solution.
        """
        rows, values = self._lp.rows, self._lp.values
        is_open = abs(rows.totals(values) - 0.5) < 0.5 - _FRACTIONAL
        is_open &= rows.totals(node.states == FREE) > 0
        is_open[[*node.required]] = is_open[self._lasting_rows :] = False
        scores = np.where(is_open, rows.totals(values * self._graph.weights), -1)
        return int(scores.argmax()) if is_open.any() else None
