"""The host's side of the device frontier. See kernels/frontier.cuh."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mwc_gpu.backends.cuda.device import load_cupy
from mwc_gpu.backends.cuda.program import Program
from mwc_gpu.backends.cuda.sources import BLOCK_THREADS, BLOCK_WARPS, Kernels
from mwc_gpu.errors import DeviceError
from mwc_gpu.model.bits import Array
from mwc_gpu.model.subproblem import WEIGHT

_START, _BATCH, _ROOM, _CLAIMED, _ADDED, _DEFERRED, _FOUND, _NODES, _COUNTERS = range(9)
MAX_STEPS = 256  # in a burst
_WORDS_A_THREAD = 8  # of a batch, when it is copied


@dataclass(frozen=True)
class Burst:
    """What came of the steps that were queued together."""

    batches: list[int]  # the subproblems that each step took, if it took any
    nodes: int
    seconds: float  # by the device's clock
    found: Array | None  # the row of a new best clique
    overflow: Array | None  # the oldest rows, which have left the device to make room


class DeviceFrontier:
    """A stack in device memory. When it fills, its oldest rows go back to the scheduler."""

    def __init__(self, memory: Any, kernels: Kernels, program: Program, host_stride: int) -> None:
        """Lay out `memory` for a program's rows."""
        cupy, stride = load_cupy(), program.stride
        count = min(memory.size // stride, max(memory.size // host_stride, 4 * program.fanout))
        self.max_batch = max(1, count // 12)
        rows = memory[: count * stride].reshape(count, stride)
        self._batch, self._found = (
            rows[: self.max_batch],
            rows[self.max_batch : 2 * self.max_batch],
        )
        self._stack = rows[2 * self.max_batch :]
        self._half = len(self._stack) // 2
        # After a spill, at least one node of any batch must have room for all its children.
        if len(self._stack) - self._half - self.max_batch <= program.fanout:
            raise DeviceError(
                "the GPU has too little free memory; close other programs that use it"
            )
        self._program, self._kernels = program, kernels
        self._report = cupy.empty(1 + stride + (MAX_STEPS + 2) * _COUNTERS, np.int64)
        self._bottom = self._top = 0
        self._clock = cupy.cuda.Event(), cupy.cuda.Event(block=True)  # waiting must not hold a core

    def __len__(self) -> int:
        return self._top - self._bottom

    def push(self, rows: Array) -> Array:
        """Put the top rows on the stack, and return those that would leave too little room."""
        if not self:
            self._bottom = self._top = 0
        count = min(len(rows), max(0, self._half - self._top))
        if count:
            self._stack[self._top : self._top + count].set(np.ascontiguousarray(rows[-count:]))
        self._top += count
        return rows[: len(rows) - count]

    def rows(self) -> Array:
        if not self:
            return np.empty((0, self._program.stride), np.int64)
        return self._stack[self._bottom : self._top].get()

    def take_large(self, max_rows: int) -> Array:
        """Remove some of the oldest subproblems."""
        start, self._bottom = self._bottom, min(self._bottom + max_rows, self._top)
        return self._stack[start : self._bottom].get()

    def queue(self, steps: int, max_rows: int, best: int) -> None:
        """Queue steps that each expand up to `max_rows` of the top subproblems. Do not wait."""
        program, stride = self._program, self._program.stride
        fresh = np.zeros(1 + stride + (steps + 2) * _COUNTERS, np.int64)
        fresh[0], fresh[1 + stride + _START] = best, self._top
        self._queued, self._best = self._report[: len(fresh)], best
        self._queued.set(fresh)
        shared = self._queued, self._stack, self._found, self._batch
        extent = np.int32(self._bottom), np.int32(len(self._stack))
        most, max_rows = len(self), min(max_rows, self.max_batch)
        self._clock[0].record()
        for step in range(1, steps + 2):
            rows = min(most, max_rows) * (step <= steps)  # the last only collects the best clique
            arguments = np.int32(step), *shared
            threads = min(1 + rows * stride // _WORDS_A_THREAD, 32 * program.warps)
            blocks = -(-threads // BLOCK_THREADS)
            sizes = np.int32(stride), np.int32(rows), *extent
            self._kernels.take((blocks,), (BLOCK_THREADS,), (*arguments, *sizes))
            if rows:
                blocks = -(-min(-(-rows // program.nodes_a_warp), program.warps) // BLOCK_WARPS)
                self._kernels.expand((blocks,), (BLOCK_THREADS,), (*arguments, *program.arguments))
            most += rows * program.fanout
        self._clock[1].record()

    def collect(self) -> Burst:
        """Wait for the queued steps. One read brings their counters and any new best clique."""
        self._clock[1].synchronize()
        report, stride = self._queued.get(), self._program.stride
        row, steps = report[1 : 1 + stride], report[1 + stride :].reshape(-1, _COUNTERS)[1:]
        self._top = int(steps[-1, _START])
        is_sane = (steps >= 0).all() and (steps[:, _FOUND] <= steps[:, _BATCH]).all()
        if not (is_sane and self._bottom <= self._top <= len(self._stack) and steps[0, _BATCH]):
            raise DeviceError("the GPU returned impossible counts; run `mwc doctor`")
        found = row if steps[:, _FOUND].any() else None
        if report[0] != (self._best if found is None else found[WEIGHT]):
            raise DeviceError("the GPU lost track of its best clique; run `mwc doctor`")
        overflow = self._make_room() if steps[-1, _DEFERRED] else None
        seconds = load_cupy().cuda.get_elapsed_time(*self._clock) / 1000
        batches = [batch for batch in steps[:, _BATCH].tolist() if batch]
        return Burst(batches, int(steps[:, _NODES].sum()), seconds, found, overflow)

    def _make_room(self) -> Array:
        """Children did not fit. Keep the top on the device, at the start of the stack."""
        kept = min(len(self), self._half // 2)
        overflow = self.take_large(len(self) - kept)
        self._stack[:kept] = self._stack[self._bottom : self._top]  # these cannot overlap
        self._bottom, self._top = 0, kept
        return overflow
