"""Drives one device, which keeps a loan until it is done or recalled."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mwc_gpu.backends.cpu import CpuEngine
from mwc_gpu.backends.cuda.background import Task
from mwc_gpu.backends.cuda.device import Device, load_cupy, using
from mwc_gpu.backends.cuda.frontier import Burst, DeviceFrontier
from mwc_gpu.backends.cuda.pace import Pace
from mwc_gpu.backends.cuda.program import Program
from mwc_gpu.backends.cuda.sources import Kernels
from mwc_gpu.errors import DeviceError
from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import DenseAdjacency, is_clique
from mwc_gpu.model.bits import Array
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.subproblem import WEIGHT, Frontier, Problem, candidates, cliques
from mwc_gpu.model.ticks import TICKS_A_SECOND, compile_time
from mwc_gpu.runtime.engine import Loan, Report
from mwc_gpu.runtime.strategy import Strategy

_WARPS_A_MULTIPROCESSOR = 32
# As the host would keep it, so that a stop has little to decode. A large device has it twice.
_FRONTIER_BYTES, _LARGE_DEVICE = 32 << 20, 64
_TABLE_BYTES = 1 << 30  # at most, and an eighth of the free memory
_LOW = 2  # batches; with fewer on the device, a loan is topped up
_TELLING, _REST = 0.05, 10  # seconds of a loan that did harm; and the rest after it, as a multiple
_MAX_TAKEN = 4096
_GIFT = 8  # subproblems handed to idle engines after a burst

_WAIT_SECONDS = 0.05  # for kernels, before the scheduler gets a chance to stop

Variant = tuple[type[Strategy], float]  # a strategy's kernel at one width
Prepare = Callable[[Device, type[Strategy], float, Task[Kernels]], Kernels]


class GpuEngine:
    is_local_cpu = is_remote = False
    is_optional = False  # whether threads could do its work, so that it may decline some

    def __init__(
        self,
        device: Device,
        kernels: Prepare | Kernels,
        min_width: int = 0,
        patience: float = math.inf,
    ) -> None:
        """Drive a device, with variants no narrower than `min_width`.

        `kernels` prepares each variant in the background, or else is the only one that is needed.
        Unless it is optional, the engine waits for them during its first `patience` seconds.
        After that it searches on the CPU while they compile.
        """
        self.name = str(device)
        self.power = float(device.multiprocessors)  # by the model in docs/gpu.md
        self.device, self._source, self._min_width = device, kernels, min_width
        self._waits_until = time.perf_counter() + patience
        self._tasks: dict[Variant, Task[Kernels]] = {}
        self._warps = _WARPS_A_MULTIPROCESSOR * device.multiprocessors
        self._paces: dict[type[Program], Pace] = {}
        self._rests_until: dict[type[Program], float] = {}
        self._memory: Any = None
        self._kept: tuple[Strategy, Program] | None = None
        self._splitter = CpuEngine()

    def accepts(self, strategy: type[Strategy]) -> bool:
        kind = strategy.cuda_program()
        if kind is None or not self.is_optional:
            return kind is not None
        is_compiling = any(
            wanted is strategy and not task.wait(0) for (wanted, _), task in self._tasks.items()
        )
        return not is_compiling and time.perf_counter() >= self._rests_until.get(kind, 0)

    def select(self, frontier: Frontier, engines: int) -> Array:
        if engines == 1:
            return frontier.pop(_MAX_TAKEN)
        return frontier.skim(max(2, -(-len(frontier) // _MAX_TAKEN)))

    def advance(self, loan: Loan) -> Report:
        if not len(loan.subproblems):  # threads claimed the last roots first
            return Report()
        sizes = bits.counts(candidates(loan.subproblems))
        kind = loan.strategy.cuda_program()
        wide = sizes > max(kind.kernels)
        if wide.any():  # the CPU splits what no kernel is wide enough for
            report = self._splitter.advance(
                Loan(loan.strategy, loan.subproblems[wide], loan.lower_bound, loan.ticks)
            )
            assert report.returned is not None
            return replace(
                report, returned=np.concatenate((loan.subproblems[~wide], report.returned))
            )
        width = kind.width_for(max(sizes.max(), self._min_width))
        kernels = self._kernels(type(loan.strategy), width)
        if kernels is not None:
            with using(self.device):
                return self._search(loan, self._program(loan.strategy, width), kernels)
        if not self.is_optional and time.perf_counter() > self._waits_until:
            return self._splitter.advance(loan)
        return Report(returned=loan.subproblems)

    def _kernels(self, strategy: type[Strategy], width: float) -> Kernels | None:
        """Return a variant's kernels, or None while they are being prepared."""
        if isinstance(self._source, Kernels):
            return self._source
        if (task := self._tasks.get((strategy, width))) is None:
            task = Task(partial(self._source, self.device, strategy, width))
            self._tasks = self._tasks | {(strategy, width): task}  # `accepts` may be reading them
        began, compiled = time.perf_counter(), compile_time.seconds
        if not (self.is_optional or began > self._waits_until or task.wait(0)):
            task.wait(_WAIT_SECONDS)
            # Two devices may wait at once, and that time must count once.
            compiled += time.perf_counter() - began
            compile_time.seconds = max(compile_time.seconds, compiled)
        return task.result() if task.wait(0) else None

    def _search(self, loan: Loan, program: Program, kernels: Kernels) -> Report:
        """Run bursts until the loan is done or recalled. While one runs, prepare more work."""
        pace = self._paces.setdefault(type(program), Pace(self._warps * program.full_warp))
        # Rows that the host need not decode are cheap to take back, so only those get it all.
        memory = self._memory if program.outlasts_loan else self._memory[: _FRONTIER_BYTES // 8]
        frontier = DeviceFrontier(memory, kernels, program, loan.subproblems.shape[1])
        is_root = program.returns_after_root and not loan.subproblems[:, WEIGHT].all()
        rows, waiting = program.encode(loan.subproblems)
        seconds, batches = 0.0, list[int]()
        while not loan.recalled and (len(rows) or frontier):
            if len(rows):
                program.upload()
                rows = frontier.push(rows)
            frontier.queue(1 if is_root else pace.steps, pace.batch, loan.lower_bound.value)
            if not (is_root or len(rows)) and len(frontier) < _LOW * pace.batch:
                rows, waiting = self._top_up(loan, program, waiting)
            burst = frontier.collect()
            seconds += burst.seconds
            batches += burst.batches
            if not is_root:
                pace.adapt(burst, len(frontier), frontier.max_batch)
            self._report(loan, burst, frontier, program, rows, waiting)
            if is_root:
                break
        if seconds > _TELLING and sum(batches) < program.thread_batch * len(batches):
            # The search is too narrow for a device, and one thread would have been quicker.
            self._rests_until[type(program)] = time.perf_counter() + _REST * seconds
        return Report(returned=_held(frontier, program, rows, waiting))

    def _top_up(self, loan: Loan, program: Program, waiting: Array) -> tuple[Array, Array]:
        if not len(waiting) and program.has_room:
            waiting = loan.top_up()
        return program.encode(waiting)

    def close(self) -> None:
        """Stop compiling, and give the memory back to the device, not just to CuPy's pool."""
        for task in self._tasks.values():
            task.cancel()
        if self._memory is not None:
            self._memory = self._kept = None
            try:
                with using(self.device):
                    load_cupy().get_default_memory_pool().free_all_blocks()
            except DeviceError:
                pass  # it failed earlier, and that was reported

    def _program(self, strategy: Strategy, width: float) -> Program:
        cupy = load_cupy()
        if self._memory is None:
            self._free = cupy.cuda.Device().mem_info[0]
            size = _FRONTIER_BYTES * (1 + (self.device.multiprocessors > _LARGE_DEVICE))
            self._memory = cupy.empty(min(self._free // 4, size) // 8, np.int64)
        if self._kept is not None and self._kept[0] is strategy:
            return self._kept[1]
        memory = min(self._free // 8, _TABLE_BYTES)
        program: Program = strategy.cuda_program()(strategy, width, self._warps, memory)
        self._kept = (strategy, program) if program.outlasts_loan else None
        return program

    def _report(
        self, loan: Loan, burst: Burst, frontier: DeviceFrontier, program: Program, *spare: Array
    ) -> None:
        clique = given = held = None
        if burst.found is not None:
            clique = self._checked(loan.strategy.problem, program, burst.found)
        if burst.overflow is not None:
            given = program.decode(burst.overflow)
        elif loan.wanted and len(frontier) > 1:
            loan.wanted = False
            given = program.decode(frontier.take_large(min(_GIFT, len(frontier) // 2)))
        if loan.audited:
            loan.audited, held = False, _held(frontier, program, *spare)
        counts = {"nodes": burst.nodes, "launches": len(burst.batches)}
        ticks = int(burst.seconds * TICKS_A_SECOND)
        loan.post(Report(clique=clique, returned=given, held=held, ticks=ticks, **counts))
        if clique is not None:
            loan.lower_bound.raise_to(clique.weight)

    def _checked(self, problem: Problem, program: Program, row: Array) -> Clique:
        """Check a device's clique. A false one would hide the optimum from every engine."""
        bitset = cliques(program.decode(row[None]))[0]
        try:
            clique = problem.clique(bitset)
            sound = is_clique(DenseAdjacency(problem.rows), bits.members(bitset))
        except IndexError:
            sound = False
        if not sound or clique.weight != row[WEIGHT]:
            raise DeviceError(f"{self.device} returned a false clique; run `mwc doctor`")
        return clique


def _held(frontier: DeviceFrontier, program: Program, rows: Array, waiting: Array) -> Array:
    """Return all of a loan: what is not yet encoded, what is not yet pushed, and the frontier."""
    return np.concatenate((waiting, program.decode(np.concatenate((rows, frontier.rows())))))
