"""A plain weight-splitting cover on a whole graph, for the upper bounds that are reported."""

from mwc_gpu.jit.bitset import copy, remove
from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.dense import Dense, dense
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import lowest, without_lowest
from mwc_gpu.model.bits import Array
from mwc_gpu.model.subproblem import Problem


class Covering(Record):
    candidates: Words
    uncovered: Words
    residual: Words
    members: Words


def new_covering(size: int, words: int) -> Covering:
    covering = Covering()
    covering.reserve(candidates=words, uncovered=words, residual=size, members=size)
    return covering


def upper_bound(problem: Problem, candidates: Array) -> int:
    """No clique among the candidates is heavier."""
    covering = new_covering(problem.size, problem.words)
    covering.candidates[:] = candidates
    return _upper_bound(dense(problem), covering)


@kernel
def _upper_bound(graph: Dense, covering: Covering) -> int:
    return cover_weight(graph, covering)


@inline
def cover_weight(graph: Dense, covering: Covering) -> int:
    uncovered, residual, members = covering.uncovered, covering.residual, covering.members
    copy(uncovered, covering.candidates, graph.words)
    copy(residual, graph.weights, graph.size)
    total = 0
    for start in range(graph.words):
        while uncovered[start]:
            size, least = 0, (1 << 63) - 1
            for word in range(start, graph.words):
                pool = uncovered[word]
                for index in range(size):
                    pool &= ~graph.rows[members[index] * graph.words + word]
                while pool:
                    vertex = members[size] = 64 * word + lowest(pool)
                    size += 1
                    least = min(least, residual[vertex])
                    pool = without_lowest(pool) & ~graph.rows[vertex * graph.words + word]
            total += least
            for index in range(size):
                residual[members[index]] -= least
                if residual[members[index]] == 0:
                    remove(uncovered, members[index])
    return total
