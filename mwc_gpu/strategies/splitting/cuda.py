"""Splitting on a device. See kernels/splitting.cu."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from mwc_gpu.backends.cuda.device import load_cupy
from mwc_gpu.backends.cuda.program import Program
from mwc_gpu.backends.cuda.sources import BLOCK_WARPS, CudaKernel
from mwc_gpu.bounds.subgraph import build_peeled_subgraph, new_subgraph
from mwc_gpu.errors import DeviceError
from mwc_gpu.jit.dense import dense
from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.subproblem import CLIQUE, candidates
from mwc_gpu.model.ticks import MEGATICK
from mwc_gpu.runtime.strategy import Strategy
from mwc_gpu.strategies.splitting.decoding import Decoding, decode
from mwc_gpu.strategies.splitting.dominance import MIN_DENSITY

WIDTHS = (1, 2, 4, 8, 16, 32)  # in words: the splitting kernel is compiled for each
_SETS_WORDS = 4 * 32 * 32 + 32 * 32 // 4
_SUBGRAPH_TICKS = 20_000  # and one more for each pair of its vertices
_RENUMBERING_TICKS = 10 * MEGATICK  # at a time; the rest is done while the device works
_TOP_UPS = 4  # times a loan's first subproblems, for which its tables have room
_EQUAL_WEIGHTS, _REDUCIBLE = 1, 2  # a subgraph's traits, as in kernels/subgraph.cuh


def splitting_kernel(words: int) -> CudaKernel:
    macros = ("WORDS", words), ("SCRATCH_WORDS", _scratch_words(words))
    headers = "bitset.cuh", "subgraph.cuh", "dominance.cuh", "cover.cuh", "propagation.cuh"
    return CudaKernel((*headers, "refutation.cuh", "splitting.cu"), macros)


def _scratch_words(words: int) -> int:
    """The size of `Scratch` in splitting.cu, which asserts that this is right."""
    return _SETS_WORDS + 64 * words * (1 + 16)


class SplittingProgram(Program):
    """Each subproblem of a loan gets a subgraph, in which all that descends from it stays."""

    kernels: ClassVar = {64 * words: splitting_kernel(words) for words in WIDTHS}
    returns_after_root = True  # so that each comes back with a subgraph of its own

    def __init__(self, strategy: Strategy, width: float, warps: int, memory: int) -> None:
        self._problem = strategy.problem
        self._words = words = int(width) // 64
        self.stride, self.fanout = CLIQUE + 3 * words + 1, min(64 * words, self._problem.size)
        blocks = min(warps, memory // (8 * _scratch_words(words))) // BLOCK_WARPS
        self.warps = max(1, blocks) * BLOCK_WARPS
        self._max_subgraphs = max(1, memory // (8 * 64 * words * (words + 1)))
        self._bases = self._problem.subproblems(0)
        self._ids = np.zeros((0, 64 * words), np.int32)
        self._tables: list[Any] = []  # on the device
        self._fresh: list[Array] = []  # their next rows

    @property
    def has_room(self) -> bool:  # type: ignore[override]
        return len(self._bases) < self._max_subgraphs

    def encode(self, subproblems: Array) -> tuple[Array, Array]:
        words, first = self._words, len(self._bases)
        if not first:
            self._max_subgraphs = min(self._max_subgraphs, _TOP_UPS * len(subproblems) + 256)
        sizes = bits.counts(candidates(subproblems))
        ticks = (_SUBGRAPH_TICKS + sizes**2)[::-1].cumsum()
        fits = np.append(sizes[::-1] <= 64 * words, False).argmin()
        affordable = 1 + int(ticks.searchsorted(_RENUMBERING_TICKS))
        count = min(self._max_subgraphs - first, int(fits), affordable)
        waiting, taken = np.split(subproblems, [len(subproblems) - count])
        rows = np.zeros((count, self.stride), np.int64)
        if count:
            self._renumber(taken)
            rows[:, :CLIQUE], rows[:, -1] = taken[:, :CLIQUE], first + np.arange(count)
            present = np.arange(64 * words) < sizes[len(waiting) :, None]
            rows[:, CLIQUE + words : CLIQUE + 2 * words] = bits.pack(present)
        return rows, waiting

    def _renumber(self, subproblems: Array) -> None:
        problem, words = self._problem, self._words
        shape, graph = (len(subproblems), 64 * words), dense(problem)
        apart, ids = np.zeros((*shape, words), np.int64), np.zeros(shape, np.int32)
        weights, traits = np.zeros(shape, np.int64), np.zeros(len(subproblems), np.int32)
        subgraph = new_subgraph(64 * words, max(words, problem.words))
        for index, vertices in enumerate(candidates(subproblems)):
            subgraph.keys[: problem.words] = vertices
            build_peeled_subgraph(subgraph, graph)
            size, width = subgraph.size, subgraph.words
            apart[index, :size, :width] = subgraph.apart[: size * width].reshape(size, width)
            weights[index, :size], ids[index, :size] = subgraph.weights[:size], subgraph.ids[:size]
            traits[index] = _EQUAL_WEIGHTS * bool(subgraph.common_weight)
            traits[index] |= _REDUCIBLE * (subgraph.density >= MIN_DENSITY)
        self._fresh = [apart.view(np.uint64), weights, traits]
        self._bases = np.concatenate((self._bases, subproblems))
        self._ids = np.concatenate((self._ids, ids))

    def upload(self) -> None:
        cupy, end = load_cupy(), len(self._bases)
        if not self._tables:
            self._tables = [
                cupy.empty((self._max_subgraphs, *fresh.shape[1:]), fresh.dtype)
                for fresh in self._fresh
            ]
            scratch = cupy.empty(self.warps * _scratch_words(self._words), np.uint64)
            self.arguments = *self._tables, scratch
        for table, fresh in zip(self._tables, self._fresh, strict=False):
            table[end - len(fresh) : end].set(fresh)
        self._fresh = []

    def decode(self, rows: Array) -> Array:
        result = self._problem.subproblems(len(rows))
        decoding = Decoding(
            rows=np.ascontiguousarray(rows),
            words=self._words,
            subgraphs=len(self._bases),
            ids=self._ids,
            bases=self._bases,
            subproblems=result,
            graph_words=self._problem.words,
        )
        if not decode(decoding, len(rows)):
            raise DeviceError("the GPU returned an impossible subproblem; run `mwc doctor`")
        return result
