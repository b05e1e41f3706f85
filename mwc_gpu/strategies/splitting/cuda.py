"""Splitting on a device. See kernels/splitting.cu."""

from __future__ import annotations

from typing import Any

import numpy as np

from mwc_gpu.backends.cuda.device import load_cupy
from mwc_gpu.backends.cuda.program import Program
from mwc_gpu.backends.cuda.sources import BLOCK_WARPS, Kernel
from mwc_gpu.bounds.subgraph import build_peeled_subgraph, new_subgraph
from mwc_gpu.jit.dense import dense
from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.subproblem import CLIQUE, candidates, cliques
from mwc_gpu.runtime.strategy import Strategy

WIDTHS = (1, 2, 4, 8, 16, 32)  # in words: the splitting kernel is compiled for each
_TRAIL_STEPS = 129


def splitting_kernel(words: int) -> Kernel:
    macros = ("WORDS", words), ("SCRATCH_WORDS", _scratch_words(words))
    return Kernel(("cover.cuh", "propagation.cuh", "splitting.cu"), macros)


def _scratch_words(words: int) -> int:
    """The size of `Scratch` in splitting.cu, which asserts that this is right."""
    return 64 * words * (words + 2) + _TRAIL_STEPS * (words + 32)


class SplittingProgram(Program):
    """Each subproblem of a loan gets a subgraph, and all that descends from it stays in that
    subgraph."""

    kernels = tuple(map(splitting_kernel, WIDTHS))
    max_candidates = 64 * WIDTHS[-1]
    returns_after_root = True  # so that each comes back with a subgraph of its own

    def __init__(self, strategy: Strategy, widest: int, warps: int, memory: int) -> None:
        self._problem = strategy.problem
        self._words = words = next(words for words in WIDTHS if 64 * words >= widest)
        self.kernel, self.stride, self.fanout = (
            splitting_kernel(words).load(),
            CLIQUE + 2 * words + 1,
            widest,
        )
        blocks = min(warps, memory // (8 * _scratch_words(words))) // BLOCK_WARPS
        self.warps = max(1, blocks) * BLOCK_WARPS
        self._max_subgraphs = max(1, memory // (8 * 64 * words * (words + 1)))
        self.arguments: tuple[Any, ...] = ()

    def encode(self, subproblems: Array) -> tuple[Array, Array]:
        problem, words, cupy = self._problem, self._words, load_cupy()
        waiting = subproblems[: -self._max_subgraphs]
        self._bases = subproblems = subproblems[len(waiting) :]
        count, shape = len(subproblems), (len(subproblems), 64 * words)
        apart = np.zeros((*shape, words), np.int64)
        weights, self._ids = np.zeros(shape, np.int64), np.zeros(shape, np.int32)
        sizes, graph = bits.counts(candidates(subproblems)), dense(problem)
        subgraph = new_subgraph(64 * words, max(words, problem.words))
        for index, size in enumerate(sizes.tolist()):
            subgraph.keys[: problem.words] = candidates(subproblems)[index]
            build_peeled_subgraph(subgraph, graph)
            apart[index, :size, : subgraph.words] = subgraph.apart[: size * subgraph.words].reshape(
                size, subgraph.words
            )
            weights[index, :size], self._ids[index, :size] = (
                subgraph.weights[:size],
                subgraph.ids[:size],
            )
        scratch = cupy.empty(self.warps * _scratch_words(words), np.uint64)
        self.arguments = cupy.asarray(apart.view(np.uint64)), cupy.asarray(weights), scratch
        rows = np.zeros((count, self.stride), np.int64)
        rows[:, :CLIQUE], rows[:, -1] = subproblems[:, :CLIQUE], np.arange(count)
        candidates(rows[:, :-1])[:] = bits.pack(np.arange(64 * words) < sizes[:, None])
        return rows, waiting

    def decode(self, rows: Array) -> Array:
        result = self._problem.subproblems(len(rows))
        result[:, :CLIQUE], cliques(result)[:] = rows[:, :CLIQUE], cliques(self._bases)[rows[:, -1]]
        for block in bits.blocks(len(rows), 8 * self._problem.size):
            subgraphs = rows[block, -1]
            for part in (cliques, candidates):
                row, vertex = bits.unpack(part(rows[block, :-1]), 64 * self._words).nonzero()
                flags = np.zeros((len(subgraphs), self._problem.size), bool)
                flags[row, self._ids[subgraphs[row], vertex]] = True
                part(result[block])[:] |= bits.pack(flags)
        return result
