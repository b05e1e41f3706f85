"""A packing LP in HiGHS, solved in short steps whose cost is counted in ticks.

Nothing that it returns is trusted: see `prices`. HiGHS keeps one pool of threads for each thread
that calls it, with the size that it was first asked for. So it is called on a thread of our own,
where that cannot clash with a host program that uses it too.
"""

from __future__ import annotations

import contextlib
import weakref
from collections.abc import Callable, Sequence
from queue import SimpleQueue
from typing import Any

import numpy as np

from mwc_gpu.model.bits import Array
from mwc_gpu.model.rows import Rows
from mwc_gpu.model.ticks import MEGATICK, Steps
from mwc_gpu.runtime.threads import JobThreads
from mwc_gpu.strategies.branch_and_cut.prices import IN, OUT

CALL_TICKS = 100 * MEGATICK  # the aim for one call; each starts by factorising the basis again
_PIVOTS_TO_MEASURE = 200  # a shorter call, unless cut off, would not repay measuring the fill
_LARGEST_COST = 1e6  # so that the solver's tolerances are far below one unit of most weights
_SHORTFALL_COST = 2 * _LARGEST_COST  # of leaving a required row empty; above any one weight
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "solver": "simplex",
}


class Lp:
    def __init__(self, weights: Array, rows: Rows, seconds_left: Callable[[], float]) -> None:
        import highspy

        self._seconds_left = seconds_left
        self._highs: Any = highspy.Highs()
        self._paused = highspy.HighsModelStatus.kIterationLimit
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        size, self._scale = len(weights), _LARGEST_COST / max(1, int(weights.max(initial=1)))
        self._highs.addVars(size, np.zeros(size), np.ones(size))
        self._highs.changeColsCost(size, np.arange(size, dtype=np.int32), -self._scale * weights)
        self.rows = Rows.of_cliques(*np.empty((2, 0), np.int64))
        self._states, self._fill_ticks = np.zeros(size, np.int8), 0
        self._required, self._elastic = set[int](), set[int]()  # rows required now, and ever
        self.values, self.prices = np.zeros(size), np.zeros(0)
        self.add(rows)
        self._thread: JobThreads | None = None
        with contextlib.suppress(RuntimeError):
            self._thread = JobThreads()
            weakref.finalize(self, self._thread.close, wait=False)

    def add(self, rows: Rows) -> None:
        count, entries = len(rows), len(rows.members)
        lower, starts = np.full(count, -np.inf), rows.starts[:-1].astype(np.int32)
        self._highs.addRows(
            count, lower, rows.limits.astype(float), entries, starts, rows.members, np.ones(entries)
        )
        self.rows = self.rows.joined(rows)

    def drop(self, flags: Array) -> None:
        dropped = np.flatnonzero(flags).astype(np.int32)
        self._highs.deleteRows(len(dropped), dropped)
        self.rows = self.rows.chosen(~flags)

    def restrict(self, states: Array, required: Sequence[int] = ()) -> None:
        """Fix the vertices that a node has decided and the rows that it requires; free the rest."""
        changed = np.flatnonzero(states != self._states).astype(np.int32)
        lower, upper = 1.0 * (states[changed] == IN), 1.0 * (states[changed] != OUT)
        self._highs.changeColsBounds(len(changed), changed, lower, upper)
        for row in sorted(self._required.symmetric_difference(required)):
            self._highs.changeRowBounds(row, 1 if row in required else -np.inf, 1)
            if row not in self._elastic:
                # An infeasible LP would give no prices, so the row may be left short, at a cost.
                self._highs.addCol(_SHORTFALL_COST, 0, 1, 1, np.array([row], np.int32), np.ones(1))
                self._elastic.add(row)
        self._states, self._required = states, set(required)

    def solve(self) -> Steps[None]:
        """Set `values` for the vertices and `prices` for the rows, as well as the solver can."""
        size, rows, entries = len(self._states), len(self.rows), len(self.rows.members)
        # Rows of two leave the basis so sparse that a pivot touches little of it.
        sparse_ticks = 12_000 + rows + 3 * max(0, entries - 2 * rows)
        while True:
            fill_ticks = self._fill_ticks
            most_pivots = 100 + CALL_TICKS // (sparse_ticks + fill_ticks)
            self._highs.setOptionValue("simplex_iteration_limit", most_pivots)
            # The basis may fill in during the call, and make it far longer: heed the clock too.
            deadline = self._highs.getRunTime() + max(0, self._seconds_left())
            self._highs.setOptionValue("time_limit", deadline)
            self._run()
            pivots = max(0, self._highs.getInfo().simplex_iteration_count)
            if pivots >= min(_PIVOTS_TO_MEASURE, most_pivots):
                self._fill_ticks = _ticks_of_fill(self._fill())
            pivot_ticks = sparse_ticks + max(fill_ticks, self._fill_ticks)
            yield 300_000 + 600 * (size + rows) + 30 * entries + pivots * pivot_ticks
            if self._highs.getModelStatus() != self._paused:
                break
        solution = self._highs.getSolution()
        self.values = _fitted(solution.col_value[:size], size).clip(0, 1)
        with np.errstate(over="ignore"):
            self.prices = -_fitted(solution.row_dual, rows) / self._scale

    def _fill(self) -> int:
        """Return how many entries a row of the basis's inverse has, as the mean of a few."""
        rows = np.linspace(0, len(self.rows), 6, dtype=int)[1:-1].tolist()
        counts = [np.count_nonzero(self._highs.getBasisInverseRow(row)[1]) for row in rows]
        return int(np.mean(counts))

    def _run(self) -> None:
        if self._thread is None:
            self._highs.run()
            return
        outcomes, highs = SimpleQueue[Any](), self._highs

        def run() -> None:
            try:
                outcomes.put(highs.run())
            except Exception as error:
                outcomes.put(error)

        self._thread.submit(run)
        if isinstance(outcome := outcomes.get(), Exception):
            raise outcome


def _ticks_of_fill(entries: int) -> int:
    """Return what a pivot costs more, if a row of the basis's inverse has so many entries."""
    return 250 * entries + entries**2 // 4  # the square is for the factors' dense part


def _fitted(numbers: list[float], count: int) -> Array:
    """Return so many finite numbers: the solver's, or zeros if it has none."""
    return np.nan_to_num(np.array(numbers, float)) if len(numbers) == count else np.zeros(count)
