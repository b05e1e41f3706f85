"""The host's side of the device frontier. See kernels/frontier.cuh."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mwc_gpu.backends.cuda.device import load_cupy
from mwc_gpu.backends.cuda.program import Program
from mwc_gpu.backends.cuda.sources import BLOCK_THREADS, BLOCK_WARPS
from mwc_gpu.errors import DeviceError
from mwc_gpu.model.bits import Array
from mwc_gpu.model.subproblem import WEIGHT

_SIZE, _CLAIMED, _BEST, _FOUND, _NODES, _DEFERRED = range(6)


@dataclass(frozen=True)
class Launch:
    batch: int  # subproblems taken
    nodes: int
    seconds: float  # by the device's clock
    found: Array | None  # the row of a new best clique
    overflow: Array | None  # the oldest rows, which have left the device to make room


class DeviceFrontier:
    """A stack in device memory. When it fills, its oldest rows go back to the scheduler."""

    def __init__(self, memory: Any, program: Program, host_stride: int) -> None:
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
        self._program, self._counters = program, cupy.empty(6, np.int64)
        self._bottom = self._top = 0
        self._clock = cupy.cuda.Event(), cupy.cuda.Event(block=True)  # waiting must not hold a core

    def __len__(self) -> int:
        return self._top - self._bottom

    def fill(self, rows: Array) -> Array:
        """Start with the top rows, and return those that would leave too little room."""
        self._top = min(len(rows), self._half)
        self._stack[: self._top].set(np.ascontiguousarray(rows[len(rows) - self._top :]))
        return rows[: len(rows) - self._top]

    def rows(self) -> Array:
        return self._stack[self._bottom : self._top].get()

    def take_large(self, max_rows: int) -> Array:
        """Remove some of the oldest subproblems."""
        start, self._bottom = self._bottom, min(self._bottom + max_rows, self._top)
        return self._stack[start : self._bottom].get()

    def launch(self, max_rows: int, best: int) -> Launch:
        """Expand the top subproblems. Only counters come back, and any new best clique."""
        size = min(max_rows, self.max_batch, self._top - self._bottom)
        start, program = self._top - size, self._program
        self._batch[:size] = self._stack[start : self._top]
        self._counters.set(np.array([start, 0, best, 0, 0, 0], np.int64))
        room = len(self._stack) - self._top
        shared = (
            self._batch,
            np.int32(size),
            self._stack,
            np.int64(room),
            self._counters,
            self._found,
        )
        blocks = -(-min(size, program.warps) // BLOCK_WARPS)
        began, ended = self._clock
        began.record()
        program.kernel((blocks,), (BLOCK_THREADS,), (*shared, *program.arguments))
        ended.record()
        ended.synchronize()
        counters = self._counters.get().tolist()
        self._top, found = counters[_SIZE], None
        if not (start <= self._top <= len(self._stack) and 0 <= counters[_FOUND] <= size):
            raise DeviceError("the GPU returned impossible counts; run `mwc doctor`")
        if counters[_FOUND]:
            rows = self._found[: counters[_FOUND]].get()
            found = rows[rows[:, WEIGHT].argmax()]
        if counters[_BEST] != (best if found is None else found[WEIGHT]):
            raise DeviceError("the GPU lost track of its best clique; run `mwc doctor`")
        overflow = self._make_room() if counters[_DEFERRED] and self._top > self._half else None
        seconds = load_cupy().cuda.get_elapsed_time(began, ended) / 1000
        return Launch(size, counters[_NODES], seconds, found, overflow)

    def _make_room(self) -> Array:
        """Children did not fit. Keep the top on the device, at the start of the stack."""
        kept = min(len(self), self._half // 2)
        overflow = self.take_large(len(self) - kept)
        self._stack[:kept] = self._stack[self._bottom : self._top]  # these cannot overlap
        self._bottom, self._top = 0, kept
        return overflow
