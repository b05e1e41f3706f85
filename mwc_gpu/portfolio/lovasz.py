"""Gives the Lovász bound its turns, on one thread, or on a device where that is quicker."""

from __future__ import annotations

import math
import time
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from mwc_gpu.bounds.lovasz.descent import FIRST_STEPS, Descent
from mwc_gpu.bounds.lovasz.iteration import rank_for, step_ticks
from mwc_gpu.errors import warn
from mwc_gpu.jit.sparse import expanded
from mwc_gpu.model import bits
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.model.ticks import MEGATICK, TICKS_A_SECOND, Steps
from mwc_gpu.portfolio.shares import Falls
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.engine import Report

if TYPE_CHECKING:
    from mwc_gpu.backends.cuda.lovasz import Placement
    from mwc_gpu.portfolio.controller import Portfolio

NAME = "Lovász bound"
_NEAR = 0.025  # of the bound, left to gain
_NUMERICAL_FAILURES = FloatingPointError, MemoryError, np.linalg.LinAlgError
# With less work in sight than both of these, it does not start.
_STEPS_TO_PAY, _LEAST_TICKS = 2 * FIRST_STEPS, 100 * MEGATICK


def would_pay(component: Component[Any], context: Context, ticks: float) -> bool:
    """Tell whether so much work would bring a component to a useful bound."""
    problem, parameters = component.problem, context.parameters
    if not parameters.allows(NAME) or problem.size > parameters.max_lovasz_size:
        return False
    if parameters.favoured == NAME:
        return True
    return ticks > _LEAST_TICKS and ticks >= _STEPS_TO_PAY * _step_ticks(problem)


def _step_ticks(problem: Problem | Conflicts) -> int:
    missing = (
        problem.adjacency.edge_count
        if isinstance(problem, Conflicts)
        else problem.count_missing_edges()
    )
    return step_ticks(problem.size, rank_for(problem.size, missing))


class LovaszHelper:
    """Lowers one component's upper bound, until it converges or can gain no more."""

    name, uses_idle_threads = NAME, False
    max_turns: float = 1

    def __init__(self, portfolio: Portfolio[Any]) -> None:
        self._portfolio: Portfolio[Any] = weakref.proxy(portfolio)
        self._component, self._context = portfolio.component, portfolio.context
        self.can_gain, self._falls = True, Falls()
        self.spent, self._earned, self._counted = 0, 0.0, self._component.spent
        self._descent: Descent | None = None
        self._steps: Steps[None] | None = None
        self._placement: Placement | None = None
        self._has_tried_device = False
        self._end_trial: Callable[[], object] = lambda: None
        self._longest = _step_ticks(self._component.problem) / TICKS_A_SECOND  # piece of work

    @property
    def rate(self) -> float:
        """By how much its bound has lately fallen for each tick, or infinity until that shows."""
        return self._falls.rate(self.spent) if self.forecast else math.inf

    @property
    def forecast(self) -> float:
        """The bound at which it expects to end, or 0 until that shows."""
        return self._descent.forecast if self._descent else 0

    def retire(self) -> None:
        self._end_trial()
        self.can_gain, self._descent, self._steps, self._placement = False, None, None, None

    @property
    def is_near_its_end(self) -> bool:
        descent = self._descent
        return descent is not None and descent.estimate < (1 + _NEAR) * descent.forecast

    def is_due(self) -> bool:
        """Tell whether it is owed a turn, and one would end within the time limit."""
        if not self.can_gain or 1.5 * self._longest > self._context.stop.seconds_left:
            return False
        before, self._counted = self._counted, self._component.spent
        self._earned += self._portfolio.lovasz_share() * (self._counted - before)
        return self._context.parameters.favoured == NAME or self.spent < self._earned

    def turn(self, ticks: int) -> Callable[[], Report]:
        self.spent += ticks
        if self._descent and not self._has_tried_device and (devices := self._context.pool.devices):
            from mwc_gpu.backends.cuda.lovasz import Placement

            self._placement, self._has_tried_device = Placement(devices[0], self._descent), True
            self._end_trial = weakref.finalize(self, self._placement.close)
        to_beat = self._component.upper_bound
        return lambda: self._work(ticks, to_beat)

    def settle(self, overrun: int) -> None:
        self.spent += overrun
        if (descent := self._descent) is not None:
            self._context.events.proved(self._component, math.floor(descent.proved), NAME)
            self._falls.note(self.spent, descent.estimate)
            if descent.has_settled or not self.can_gain:
                self.retire()
            self._portfolio.rebalance()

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
                self.can_gain = False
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
