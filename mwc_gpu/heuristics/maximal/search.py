"""Shares one walk's time among several *arms*, since no one schedule suits every graph.

Slow coolings win on large graphs, quick ones on codes, and penalties where a clique is hidden.
Reheating works on the best clique of all threads. Every other quick cooling and reheating has
kicks, which a clique needs if it takes one vertex from each of many groups.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import cycle

import numpy as np

from mwc_gpu.heuristics.maximal.annealing import anneal, new_level
from mwc_gpu.heuristics.maximal.penalties import new_penalties, penalise
from mwc_gpu.heuristics.maximal.walk import new_walk, start_from
from mwc_gpu.model.incumbent import Clique, Incumbent
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.model.ticks import STEP, Steps

_HOT, _WARM = 0.36, 0.2  # of a member's mean weight: where a cooling starts, and the very first
_COOLING, _MAX_LEVELS = 0.93, 30  # from one level's temperature to the next's
_FORGETTINGS = 8  # a level that forgets its clique so often is too hot to linger in
_FROZEN = 60  # percent; a level that always keeps more of its clique is frozen
_SETTLING_SWEEPS, _FIRST_SWEEPS, _QUICK_SWEEPS = 32, 512, 2000  # of a level
# In turn: a part of the temperature at which the walk last forgot a clique, and whether to kick.
_REHEATS = (0.7, True), (1.0, False), (1.0, True), (1.2, False)
_ASTRAY, _ASTRAY_SHARE = 0.88, 1 / 8  # an arm that stays under this part of the best gets less
_PAIRS_A_TICK = 6  # of vertices; so the first coolings take less than presolve does
_CALL_TICKS = 3000


class MaximalSearch:
    """Walks among maximal cliques, in steps that can pause, and keeps the best in `best`."""

    def __init__(self, problem: Problem, seed: int, shared: Callable[[], Clique] = Clique) -> None:
        """Prepare a search. `shared` returns the best clique that any other has found."""
        self._problem, self._shared, self.best = problem, shared, Incumbent()
        self._walk, self._level = new_walk(problem, seed), new_level(problem)
        self._penalties = new_penalties(problem.size)
        self._melting = _WARM * self._mean_worth()  # the least heat at which it forgets a clique
        self._slow_sweeps = _QUICK_SWEEPS
        self._kick_quickly, self._reheats = cycle((True, False)), cycle(_REHEATS)

    def first_steps(self) -> Steps[None]:
        """Find a good clique at once: by one short cooling, or on a large graph by a few."""
        yield from self._hold(self._melting, _SETTLING_SWEEPS)
        self._melting = _WARM * self._mean_worth()  # a random clique's members were lighter
        sweeps, spent = _FIRST_SWEEPS, 0
        while spent <= self._problem.size**2 // _PAIRS_A_TICK:
            for ticks in self._cool(self._melting, sweeps):
                spent += ticks
                yield ticks
            sweeps *= 4

    def steps(self) -> Steps[None]:
        """Go on for ever. An arm gives way to another only once its cooling has ended."""
        yield from self.first_steps()
        arms = self._cool_quickly, self._reheat, self._cool_slowly, self._penalise
        spent, peaks = dict.fromkeys(arms, 0.0), dict.fromkeys(arms, 0)
        while True:
            arm, self._walk.peak = min(arms, key=spent.__getitem__), 0
            is_astray = spent[arm] and peaks[arm] < self._least_peak(arm)
            for ticks in arm():
                spent[arm] += ticks / _ASTRAY_SHARE if is_astray else ticks
                yield ticks
            peaks[arm] = max(peaks[arm], self._walk.peak)

    def _least_peak(self, arm: Callable[[], Steps[None]]) -> float:
        """Return the weight that an arm must have reached, to keep its whole share."""
        best = self.best.clique
        if arm == self._penalise:  # where a clique is hidden, penalties keep up with the coolings
            return best.weight - best.weight / len(best.ids)
        return _ASTRAY * best.weight

    def _cool_quickly(self) -> Steps[None]:
        return self._cool(_HOT * self._mean_worth(), _QUICK_SWEEPS, next(self._kick_quickly))

    def _cool_slowly(self) -> Steps[None]:
        self._slow_sweeps *= 2
        return self._cool(_HOT * self._mean_worth(), self._slow_sweeps)

    def _reheat(self) -> Steps[None]:
        """Cool quickly from the best clique of all searches, at a heat that keeps part of it."""
        best = max(self.best.clique, self._shared(), key=lambda clique: clique.weight)
        start_from(self._walk, np.flatnonzero(np.isin(self._problem.ids, best.ids)))
        heat, has_kicks = next(self._reheats)
        return self._cool(heat * self._melting, _QUICK_SWEEPS, has_kicks)

    def _penalise(self) -> Steps[None]:
        self._walk.ticks = STEP
        penalise(self._walk, self._penalties)
        yield self._end_step()

    def _cool(self, temperature: float, sweeps: int, has_kicks: bool = False) -> Steps[None]:
        """Lower the temperature level by level, until two levels in a row are frozen."""
        walk, level, frozen = self._walk, self._level, 0
        level.has_kicks, is_from_hot = has_kicks, temperature > self._melting
        for _ in range(_MAX_LEVELS):
            peak = walk.peak
            yield from self._hold(temperature, sweeps)
            if is_from_hot and not has_kicks and level.forgettings < _FORGETTINGS:
                self._melting = temperature
            frozen = frozen + 1 if level.least_kept > _FROZEN and walk.peak == peak else 0
            if frozen == 2:
                return
            temperature *= _COOLING

    def _hold(self, temperature: float, sweeps: int) -> Steps[None]:
        """Make one level: so many sweeps at one temperature, or fewer if that is too hot."""
        level, has_ended = self._level, 0
        level.temperature, level.sweeps = int(temperature), sweeps
        level.forgettings, level.marked, level.least_kept = _FORGETTINGS, 0, 100
        while not has_ended:
            self._walk.ticks = STEP
            has_ended = anneal(self._walk, level)
            yield self._end_step()

    def _mean_worth(self) -> float:
        return float(self._level.worths[self._walk.members[: self._walk.count]].mean())

    def _end_step(self) -> int:
        """Keep the walk's best clique, and return the ticks of the step."""
        walk = self._walk
        if walk.peak > self.best.weight:
            self.best.offer(self._problem.clique(walk.peak_clique[: walk.words]))
        return STEP - walk.ticks + _CALL_TICKS
