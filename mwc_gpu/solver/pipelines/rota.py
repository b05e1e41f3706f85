"""Gives the components of a conflict graph their turns, within one budget of memory.

Each needs a good set and a bound whenever the search stops, so the one that has had the least work
for its size goes next. A paused search keeps its scratch only while the budget lasts.
"""

from __future__ import annotations

import bisect
import math

from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.ticks import MEGATICK
from mwc_gpu.portfolio.portfolio import Portfolio
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.stepwise import Stepwise

_SHORTEST_TURN, _LONGEST_TURN = 2 * MEGATICK, 50 * MEGATICK
# Of a search's scratch, about this much does not shrink with its graph. It is counted only for a
# small graph, since local search on a large one would lose too much by starting again.
_FIXED_SCRATCH, _SMALL = 2 << 20, 700


class Rota:
    def __init__(self, waiting: list[Component[Conflicts]], max_bytes: int) -> None:
        """Keep `waiting` so that its last is the one whose turn it is."""
        self._max_bytes = max_bytes
        self._waiting, self._is_sorted = waiting, False
        self._kept: dict[Component[Conflicts], int] = {}
        self._kept_bytes = 0
        self._until = math.inf

    def begin_turn(self, component: Component[Conflicts]) -> None:
        self._kept_bytes -= self._kept.pop(component, 0)
        turn = min(max(component.spent // 2, _SHORTEST_TURN), _LONGEST_TURN)
        self._until = component.spent + turn if len(self._waiting) > 1 else math.inf

    def is_over(self, portfolio: Portfolio) -> bool:
        """Tell whether it must pause. A leading run first finishes tables that cannot be kept."""
        if portfolio.component.spent <= self._until:
            return False
        return not _held_bytes(portfolio.leader) or self._fits(portfolio.component)

    def end_turn(self, component: Component[Conflicts]) -> bool:
        """Put it back in the queue. Return whether it may keep its scratch."""
        if self._is_sorted:
            bisect.insort(self._waiting, self._waiting.pop(), key=_claim)
        else:
            self._waiting.sort(key=_claim)
            self._is_sorted = True
        if not self._fits(component):
            return False
        self._kept[component] = _bytes(component)
        self._kept_bytes += self._kept[component]
        return True

    def _fits(self, component: Component[Conflicts]) -> bool:
        size = _bytes(component)
        return not size or self._kept_bytes + size <= self._max_bytes


def _claim(component: Component[Conflicts]) -> float:
    return -(component.spent + 1) / component.problem.size


def _held_bytes(run: Run) -> int:
    return run.strategy.held_bytes if isinstance(run.strategy, Stepwise) else 0


def _bytes(component: Component[Conflicts]) -> int:
    held = sum(map(_held_bytes, component.runs))
    return held + _FIXED_SCRATCH * (component.problem.size <= _SMALL)
