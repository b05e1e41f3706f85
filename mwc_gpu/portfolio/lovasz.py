"""The Lovász bound as a worker. It runs on one thread, or on a device where that is quicker."""

from __future__ import annotations

import math
import time
import weakref
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mwc_gpu.bounds.lovasz.descent import FIRST_STEPS, Descent
from mwc_gpu.bounds.lovasz.iteration import rank_for, step_ticks
from mwc_gpu.errors import warn
from mwc_gpu.jit.sparse import expanded
from mwc_gpu.model import bits
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.ticks import TICKS_A_SECOND, Steps
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.engine import Engine, Report
from mwc_gpu.runtime.worker import Claim, Goal, Review, Task, Worker

if TYPE_CHECKING:
    from mwc_gpu.backends.cuda.lovasz import Placement

NAME = "Lovász bound"
_NUMERICAL_FAILURES = FloatingPointError, MemoryError, np.linalg.LinAlgError
_STEPS_TO_PAY = 2 * FIRST_STEPS  # with less work in sight, it does not start


class Lovasz(Worker):
    """Lowers one component's upper bound, until it converges or can gain no more."""

    name, goal = NAME, Goal.BOUND

    def __init__(self, component: Component[Any], context: Context) -> None:
        self._component, self._context = component, context
        self._can_gain = component.problem.size <= context.parameters.max_lovasz_size
        self._descent: Descent | None = None
        self._steps: Steps[None] | None = None
        self._placement: Placement | None = None
        self._has_tried_device = False
        self._end_trial: Callable[[], object] = lambda: None
        self._longest = 0.0  # piece of work so far, in seconds

    @property
    def has_work(self) -> bool:
        """Whether it can still gain, and a piece of its work would end within the time limit."""
        longest = max(self._longest, self._step_ticks / TICKS_A_SECOND) if self._can_gain else 0
        return self._can_gain and 1.5 * longest < self._context.stop.seconds_left

    def claim(self, review: Review) -> Claim:
        """Ask for work once its part of what is in sight would come to a useful bound."""
        parameters, part = review.parameters, self._context.state.part
        in_sight = review.spare or parameters.least_weight * review.spent
        if not self._can_gain or in_sight < parameters.medium_search:
            return Claim(0)
        # Its memory is outside the budget of paused components, so it waits for the last.
        is_alone = not review.is_sparse or (part is not None and len(part.ready) == 1)
        trial = _STEPS_TO_PAY * self._step_ticks
        if self._descent is None and not (is_alone and in_sight >= trial):
            return Claim(0)
        return Claim(1 if review.spare else parameters.least_weight, trial=max(trial, review.spare))

    def task(self, engine: Engine | None, engines: int, ticks: int) -> Task:
        if self._descent and not self._has_tried_device and (devices := self._context.pool.devices):
            from mwc_gpu.backends.cuda.lovasz import Placement

            self._placement, self._has_tried_device = Placement(devices[0], self._descent), True
            self._end_trial = weakref.finalize(self, self._placement.close)
        return Task(partial(self._work, ticks, self._component.upper_bound))

    def finish(self, task: Task, report: Report | None) -> None:
        if (descent := self._descent) is not None:
            self._context.events.proved(self._component, math.floor(descent.proved), NAME)
            if descent.has_settled or not self._can_gain:
                self._end_trial()
                self._descent = self._steps = self._placement = None
                self._can_gain = False

    @cached_property
    def _step_ticks(self) -> int:
        problem = self._component.problem
        return step_ticks(problem.size, rank_for(problem.size, problem.missing_edges))

    def _work(self, ticks: int, to_beat: int) -> Report:
        problem = self._component.problem
        if self._descent is None:
            is_sparse = isinstance(problem, Conflicts)
            rows = expanded(problem) if is_sparse else bits.complement(problem.rows)
            self._descent = Descent(bits.unpack(rows, problem.size), problem.weights)
        self._descent.to_beat, placement = to_beat, self._placement
        self._steps = self._steps or self._descent.steps()
        try:
            return Report(ticks=self._advance(self._steps, ticks))
        except Exception as error:  # a missing cuBLAS raises all kinds
            if placement is not None:
                warn(f"the {NAME} failed on {placement.device} ({error}); it goes on without it")
                placement.abandon()
            elif isinstance(error, _NUMERICAL_FAILURES):
                self._can_gain = False
            else:
                raise
            self._placement = self._steps = None
            return Report(ticks=ticks)

    def _advance(self, steps: Steps[None], ticks: int) -> int:
        """Take pieces of work that are worth `ticks`. On a device, charge only their time."""
        counted, charged, placement = 0, 0, self._placement
        while counted < ticks:
            began = time.perf_counter()
            with np.errstate(all="ignore"):
                piece = placement.advance(steps) if placement else next(steps)
            seconds = time.perf_counter() - began
            counted += piece
            charged += (
                int(seconds * TICKS_A_SECOND) if placement and placement.is_on_device else piece
            )
            self._longest = max(self._longest, seconds)
        return charged
