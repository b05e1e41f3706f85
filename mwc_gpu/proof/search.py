"""Refutes every clique heavier than the optimum, depth first, and writes down why.

A node ends in the clause that not all of its clique is taken. Unit propagation shows it, from the
stars of those vertices, the clauses of the branches that have ended, and the node's sum. A node
keeps the clauses of its branches added up as one, and all else is deleted as soon as it has served.
"""

import numpy as np

from mwc_gpu.bounds.cover import SplitCover, new_cover
from mwc_gpu.bounds.propagation import Trail, new_trail
from mwc_gpu.bounds.subgraph import Subgraph, build_subgraph, new_subgraph
from mwc_gpu.jit.bitset import holds, remove
from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.dense import Dense, dense
from mwc_gpu.jit.record import Indices, Record, Words
from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.proof.lemmas import Lemmas, derive_star, new_lemmas
from mwc_gpu.proof.reasons import Reasons, bound_node, new_reasons
from mwc_gpu.proof.text import PLUS, POL, SPACE, Text, end_constraint, put, say, token

REFUTED, PAUSED, HEAVIER = range(3)
_RUP, _TERM, _AT_LEAST, _HINTS, _DELETE, _END = map(
    token, ("rup", " 1 ~x", " >= 1", " : ~", "deld", ";\n")
)


class Path(Record):
    to_beat: int
    depth: int
    nodes: int
    root_branches: int
    # By depth:
    candidates: Words  # bitsets
    weights: Words
    vertices: Words  # the branch being searched
    sums: Words  # an id
    ended: Words  # the id of the sum of its ended branches' clauses, or 0
    first: Words  # where its open branches start in `branches`
    last: Words  # and end
    branches: Indices
    found: Words  # a bitset, in the subgraph's numbering


class Refutation:
    def __init__(self, conflicts: Array, weights: Array, to_beat: int, objective: int) -> None:
        """Search the vertices of positive weight, given the id of "weigh more than `to_beat`"."""
        size, words = conflicts.shape
        self._path = path = Path(to_beat=to_beat, branches=np.empty(size**2 // 2 + size, np.int32))
        by_depth = ("weights", "vertices", "sums", "ended", "first", "last")
        path.reserve(
            candidates=(size + 2) * words, found=words, **dict.fromkeys(by_depth, size + 2)
        )
        path.candidates[:words] = bits.pack(weights > 0)
        path.weights[0] = path.first[0] = path.last[0] = 0
        self._scratch = (
            dense(Problem(bits.complement(conflicts), weights, np.arange(size))),
            new_subgraph(size, words),
            new_cover(size, words),
            new_trail(size, words),
            new_reasons(size, objective),
            new_lemmas(conflicts, weights > 0),
        )

    @property
    def nodes(self) -> int:
        return int(self._path.nodes)

    @property
    def share_done(self) -> float:
        """A rough estimate. The first branches are the largest."""
        return float(
            1 - (self._path.last[0] / self._path.root_branches) ** 3 if self.nodes > 1 else 0
        )

    def write(self, text: Text) -> int:
        """Search until some text has been flushed, and return PAUSED, or else how it has ended.

        If that is REFUTED, the last constraint is a contradiction.
        """
        return _search(self._path, text, *self._scratch)


@kernel
def _search(
    path: Path,
    text: Text,
    graph: Dense,
    subgraph: Subgraph,
    cover: SplitCover,
    trail: Trail,
    reasons: Reasons,
    lemmas: Lemmas,
) -> int:
    depth, words = path.depth, graph.words
    while not text.flushed:
        if path.weights[depth] > path.to_beat:
            return HEAVIER
        build_subgraph(subgraph, graph, path.candidates + depth * words, True)
        budget = path.to_beat - path.weights[depth]
        sum_id = bound_node(reasons, lemmas, text, subgraph, cover, trail, budget, path.found)
        _open(path, subgraph, depth, sum_id)
        while path.first[depth] == path.last[depth]:
            _close(path, lemmas, text, depth)
            if not depth:
                return REFUTED
            depth -= 1
        _delete_stale(lemmas, text)
        _descend(path, graph, depth)
        derive_star(lemmas, text, path.vertices[depth])
        depth += 1
    path.depth = depth
    return PAUSED


@inline
def _open(path: Path, subgraph: Subgraph, depth: int, sum_id: int) -> None:
    end = path.first[depth]
    for vertex in range(subgraph.size):
        if holds(path.found, vertex):
            path.branches[end], end = subgraph.ids[vertex], end + 1
    path.last[depth], path.sums[depth], path.ended[depth] = end, sum_id, 0
    path.nodes += 1
    if not depth:
        path.root_branches = end


@inline
def _descend(path: Path, graph: Dense, depth: int) -> None:
    """Take the last open branch. It sees all the candidates but the branches that have ended."""
    path.last[depth] -= 1
    vertex = path.vertices[depth] = path.branches[path.last[depth]]
    candidates, words = path.candidates + depth * graph.words, graph.words
    remove(candidates, vertex)
    for word in range(words):
        candidates[words + word] = candidates[word] & graph.rows[vertex * words + word]
    path.weights[depth + 1] = path.weights[depth] + graph.weights[vertex]
    path.first[depth + 1] = path.last[depth]


@inline
def _close(path: Path, lemmas: Lemmas, text: Text, depth: int) -> None:
    """Write a node's clause, and add it to those of its siblings."""
    say(text, _RUP)
    for level in range(depth):
        put(text, _TERM, path.vertices[level] + 1)
    say(text, _AT_LEAST)
    say(text, _HINTS)
    for level in range(depth):
        _put_id(text, lemmas.stars[path.vertices[level]])
    for level in range(depth + 1):
        _put_id(text, path.ended[level])
    _put_id(text, path.sums[depth])
    clause = end_constraint(text)
    if not depth:
        return
    earlier, path.ended[depth - 1] = path.ended[depth - 1], clause
    if earlier:
        say(text, POL)
        _put_id(text, earlier)
        _put_id(text, clause)
        say(text, PLUS)
        path.ended[depth - 1] = end_constraint(text)
    say(text, _DELETE)
    for done in (path.sums[depth], path.ended[depth], earlier, clause * (earlier > 0)):
        _put_id(text, done)
    say(text, _END)


@inline
def _delete_stale(lemmas: Lemmas, text: Text) -> None:
    if lemmas.stale_count:
        say(text, _DELETE)
        for index in range(lemmas.stale_count):
            _put_id(text, lemmas.stale[index])
        say(text, _END)
        lemmas.stale_count = 0


@inline
def _put_id(text: Text, id: int) -> None:
    if id:
        put(text, SPACE, id)
