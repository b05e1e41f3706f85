"""What each algorithm puts on the device, and how its rows map to the host's subproblems."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from mwc_gpu import bits
from mwc_gpu.bits import Array
from mwc_gpu.cpu.records import dense
from mwc_gpu.cpu.view import build_peeled_view, new_view
from mwc_gpu.frontier import CLIQUE, Classes, Problem, candidates, cliques
from mwc_gpu.gpu.device import load_cupy
from mwc_gpu.gpu.sources import BLOCK_WARPS, Kernel

WIDTHS = (1, 2, 4, 8, 16, 32)  # in words: the splitting kernel is compiled for each
WIDEST = 64 * WIDTHS[-1]  # candidates in one subproblem
_TRAIL_STEPS = 129

COLOUR_CLASS_KERNEL = Kernel(("colour_class.cu",))


def splitting_kernel(words: int) -> Kernel:
    macros = ("WORDS", words), ("SCRATCH_WORDS", _scratch_words(words))
    return Kernel(("cover.cuh", "propagation.cuh", "splitting.cu"), macros)


def _scratch_words(words: int) -> int:
    """The size of `Scratch` in splitting.cu, which asserts that this is right."""
    return 64 * words * (words + 2) + _TRAIL_STEPS * (words + 32)


class Program(Protocol):
    kernel: Any
    arguments: tuple[Any, ...]  # those after the frontier's
    stride: int  # words in a row
    fanout: int  # the most rows that one node can yield
    warps: int  # the most that a launch may use

    def encode(self, subproblems: Array) -> tuple[Array, Array]:
        """The device's rows for the top subproblems, and those that must wait."""

    def decode(self, rows: Array) -> Array: ...


class ColourClassProgram:
    """Rows are the host's own. It lasts for all the rounds, of which only c changes."""

    fanout = 32

    def __init__(self, problem: Problem, classes: Classes, warps: int) -> None:
        upload = load_cupy().asarray
        self.kernel, self.warps = COLOUR_CLASS_KERNEL.load(), warps
        self.stride = CLIQUE + 2 * problem.words
        self._classes, self._ceilings = classes, upload(classes.ceilings)
        starts, ends = (upload(bitset.view(np.uint64)) for bitset in classes.edges())
        graph = upload(problem.rows.view(np.uint64)), upload(problem.weights)
        self.arguments: tuple[Any, ...] = (
            np.int32(problem.words),
            *graph,
            starts,
            ends,
            self._ceilings,
        )

    def encode(self, subproblems: Array) -> tuple[Array, Array]:
        self._ceilings.set(self._classes.ceilings)
        return subproblems, subproblems[:0]

    def decode(self, rows: Array) -> Array:
        return rows


class SplittingProgram:
    """Each subproblem of a loan gets a view, and all that descends from it stays in that view."""

    def __init__(self, problem: Problem, widest: int, warps: int, memory: int) -> None:
        """`memory` is the bytes that the views may take, and the scratch as many again."""
        self._problem = problem
        self._words = words = next(words for words in WIDTHS if 64 * words >= widest)
        self.kernel, self.stride, self.fanout = (
            splitting_kernel(words).load(),
            CLIQUE + 2 * words + 1,
            widest,
        )
        blocks = min(warps, memory // (8 * _scratch_words(words))) // BLOCK_WARPS
        self.warps = max(1, blocks) * BLOCK_WARPS
        self._most_views = max(1, memory // (8 * 64 * words * (words + 1)))
        self.arguments: tuple[Any, ...] = ()

    def encode(self, subproblems: Array) -> tuple[Array, Array]:
        problem, words, cupy = self._problem, self._words, load_cupy()
        waiting = subproblems[: -self._most_views]
        self._bases = subproblems = subproblems[len(waiting) :]
        count, shape = len(subproblems), (len(subproblems), 64 * words)
        apart = np.zeros((*shape, words), np.int64)
        weights, self._ids = np.zeros(shape, np.int64), np.zeros(shape, np.int32)
        sizes, graph = bits.counts(candidates(subproblems)), dense(problem)
        view = new_view(64 * words, max(words, problem.words))
        for index, size in enumerate(sizes.tolist()):
            view.keys[: problem.words] = candidates(subproblems)[index]
            build_peeled_view(view, graph)
            apart[index, :size, : view.words] = view.apart[: size * view.words].reshape(
                size, view.words
            )
            weights[index, :size], self._ids[index, :size] = view.weights[:size], view.ids[:size]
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
            views = rows[block, -1]
            for part in (cliques, candidates):
                row, vertex = bits.unpack(part(rows[block, :-1]), 64 * self._words).nonzero()
                flags = np.zeros((len(views), self._problem.size), bool)
                flags[row, self._ids[views[row], vertex]] = True
                part(result[block])[:] |= bits.pack(flags)
        return result
