"""Gives local search its share of the effort while the exact search runs."""

from collections.abc import Callable

from mwc_gpu.heuristics.tabu import TabuSearch
from mwc_gpu.model.effort import MILLISECOND
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.portfolio import tuning
from mwc_gpu.portfolio.shares import local_search_effort
from mwc_gpu.runtime.engine import Report


class LocalSearch:
    def __init__(self, problem: Problem, seed: int, is_limited: bool, helps_proof: bool) -> None:
        self._problem, self._seed = problem, seed
        self._is_limited, self._helps_proof = is_limited, helps_proof
        self._search: TabuSearch | None = None
        self._spent = 0

    def is_due(self, spent: int) -> bool:
        owed = local_search_effort(spent, self._is_limited, self._helps_proof, tuning.DEFAULT)
        return self._spent + MILLISECOND < owed

    def turn(self, effort: int) -> Callable[[], Report]:
        search = self._search = self._search or TabuSearch(self._problem, self._seed)
        self._spent += effort
        return lambda: Report(clique=search.advance(effort))
