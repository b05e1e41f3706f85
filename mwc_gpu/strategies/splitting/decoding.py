"""Turns the device's rows, which are numbered within their subgraphs, back into subproblems."""

from mwc_gpu.jit.bitset import clear, copy, insert
from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.record import Indices, Record, Words
from mwc_gpu.jit.word import lowest, without_lowest
from mwc_gpu.model.subproblem import CLIQUE


class Decoding(Record):
    rows: Words  # weight, bound, clique, candidates, branches, and the subgraph's number
    words: int
    subgraphs: int
    ids: Indices  # by subgraph: its vertices' numbers in the graph
    bases: Words  # by subgraph: the subproblem that it was made for
    subproblems: Words
    graph_words: int


@kernel
def decode(decoding: Decoding, count: int) -> bool:
    """False if a row names no subgraph, which only a faulty device can bring about."""
    words, graph_words = decoding.words, decoding.graph_words
    stride = CLIQUE + 2 * graph_words
    for index in range(count):
        row = decoding.rows + index * (CLIQUE + 3 * words + 1)
        subgraph, subproblem = row[CLIQUE + 3 * words], decoding.subproblems + index * stride
        if not 0 <= subgraph < decoding.subgraphs:
            return False
        copy(subproblem, row, CLIQUE)
        copy(subproblem + CLIQUE, decoding.bases + subgraph * stride + CLIQUE, graph_words)
        clear(subproblem + CLIQUE + graph_words, graph_words)
        ids = decoding.ids + 64 * words * subgraph
        _add(subproblem + CLIQUE, row + CLIQUE, words, ids)
        _add(subproblem + CLIQUE + graph_words, row + CLIQUE + words, words, ids)
    return True


@inline
def _add(target: Words, members: Words, words: int, ids: Indices) -> None:
    for word in range(words):
        left = members[word]
        while left:
            insert(target, ids[64 * word + lowest(left)])
            left = without_lowest(left)
