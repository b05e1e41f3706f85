"""A *run* is one strategy at work on one problem: its frontier, its loans and its lower bound."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from mwc_gpu.bounds.greedy import upper_bound
from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.incumbent import Clique, Incumbent
from mwc_gpu.model.subproblem import BOUND, WEIGHT, Frontier, candidates
from mwc_gpu.model.ticks import STEP
from mwc_gpu.runtime.engine import LOAN_TICKS, Engine, Loan, LocalEngine, Report
from mwc_gpu.runtime.lower_bound import LowerBound
from mwc_gpu.runtime.slice import MAX_TAKEN
from mwc_gpu.runtime.worker import Claim, Goal, Review, Task, Worker

if TYPE_CHECKING:
    from mwc_gpu.runtime.strategy import Strategy


class Run(Worker):
    """An exact search as a worker. When it has no subproblem left, its component is settled."""

    goal, holds_subproblems, max_tasks = Goal.PROOF, True, math.inf
    can_share = True  # whether an engine that holds all its work can soon give some back

    def __init__(self, strategy: Strategy[Any], subproblems: Array) -> None:
        self.strategy, self.frontier = strategy, Frontier(subproblems)
        self.loans: set[Loan] = set()
        self.lower_bound = LowerBound()  # it may stand on a clique that is not yet reported
        self.reported_lower_bound = 0  # this one does not
        self.found = Incumbent()  # by this run itself
        self.spent = self.nodes = 0  # ticks, since it started; and nodes, in this call
        self.peak_work = 0.0  # see `share_done`
        self._tightened: dict[bytes, int] = {}
        self._has_long_nodes = strategy.node_ticks(strategy.problem.size) > 10 * STEP

    @staticmethod
    def start(strategy: Strategy[Any], upper_bound: int) -> Run:
        """Return a run of the whole problem, in which no clique exceeds `upper_bound`."""
        run = strategy.run(strategy.problem.subproblems(0))
        run.open_root(upper_bound)
        return run

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.strategy.name

    def accepts(self, engine: Engine | None) -> bool:
        return engine is not None and engine.accepts(type(self.strategy))

    def claim(self, review: Review) -> Claim:
        return self.strategy.claim(self, review)

    def wants_revision(self, review: Review) -> bool:
        """Tell whether the search should pause, so that its strategy can change the frontier."""
        return self.strategy.wants_revision(self, review)

    def task(self, engine: Engine | None, engines: int, ticks: int) -> Task:
        assert engine is not None
        loan = self.lend(engine, engines, ticks)
        return Task(lambda: cast(LocalEngine, engine).advance(loan), loan)

    def finish(self, task: Task, report: Report | None) -> None:
        """Close a loan. If its engine has failed, it comes back as it was last known."""
        assert task.loan is not None
        self.take_back(task.loan)
        if report is None:
            self.frontier.push(task.loan.subproblems)
        else:
            self.file(task.loan, report)

    def open_root(self, upper_bound: int) -> None:
        self.frontier.push(self.strategy.problem.root(upper_bound))

    def raise_lower_bound(self, weight: int) -> None:
        self.reported_lower_bound = max(self.reported_lower_bound, weight)
        self.lower_bound.raise_to(weight)

    def record(self, clique: Clique) -> None:
        self.found.offer(clique)
        self.raise_lower_bound(clique.weight)

    def hear_of(self, weight: int) -> None:
        """Learn that only cliques heavier than this are wanted."""
        self.raise_lower_bound(weight)

    @property
    def has_work(self) -> bool:
        return bool(self.frontier)

    @property
    def least_ticks(self) -> int:
        """The work of its widest next node, which on a very large graph takes seconds."""
        if not self._has_long_nodes:
            return 0
        widest = bits.counts(candidates(self.frontier.subproblems[-MAX_TAKEN:])).max(initial=0)
        return self.strategy.node_ticks(int(widest))

    def refill(self) -> bool:
        """Open any subproblems that are due, and return whether work remains."""
        return bool(self.frontier or self.loans)

    def confine(self) -> None:
        """Make this the copy of a run elsewhere, which holds one of that run's loans."""

    def lend(self, engine: Engine, engines: int, ticks: int) -> Loan:
        """Move an engine's share of the frontier into a loan, given how many engines there are."""
        loan = Loan(self.strategy, self._select(engine, engines), self.lower_bound, ticks)
        loan.is_detached = not engine.is_local_cpu
        self.loans.add(loan)
        return loan

    def top_up(self, loan: Loan, engine: Engine, engines: int) -> Array:
        """Add an engine's share of the frontier to its loan, and return that share."""
        more = self._select(engine, engines) if self.frontier else loan.subproblems[:0]
        loan.subproblems = np.concatenate((loan.subproblems, more))
        return more

    def _select(self, engine: Engine, engines: int) -> Array:
        return engine.select(self.frontier, engines)

    def file(self, loan: Loan, report: Report) -> None:
        """Take in an engine's report on a loan. One that has been taken back holds nothing."""
        self.spent += report.ticks + LOAN_TICKS
        self.nodes += report.nodes
        if report.clique is not None:
            self.record(report.clique)
        if report.returned is not None:
            self.frontier.push(report.returned)
        if loan not in self.loans:
            loan.subproblems = loan.subproblems[:0]
        elif report.held is not None:
            loan.subproblems, loan.audited = report.held, False

    def take_back(self, loan: Loan) -> None:
        self.loans.remove(loan)

    def open_subproblems(self) -> Array:
        lent = [loan.subproblems for loan in self.loans]
        return np.concatenate([self.frontier.subproblems, *lent])

    def upper_bound(self, seconds: float) -> int:
        """Return a bound on the whole problem, after spending `seconds` on the loosest rows."""
        groups = [self.frontier.subproblems, *(loan.subproblems for loan in self.loans)]
        bound, deadline = self.lower_bound.value, time.perf_counter() + seconds
        # Tighter bounds stay out of the frontier, where they would make node counts depend on time.
        known, self._tightened = self._tightened, {}
        for row in _loosest_first(groups):
            stored, key = int(row[0, BOUND]), row.tobytes()
            if stored <= bound or (key not in known and time.perf_counter() > deadline):
                return max(bound, stored)
            tight = known.get(key) or int(row[0, WEIGHT]) + self._cover(candidates(row)[0])
            self._tightened[key] = tight
            bound = max(bound, min(stored, tight))
        return bound

    def _cover(self, vertices: Array) -> int:
        return upper_bound(self.strategy.problem, vertices)

    def share_done(self, power: float) -> float:
        """Estimate roughly, by taking the work in a subproblem to be this power of its size."""
        subproblems = self.open_subproblems()
        if not subproblems[:, WEIGHT].all():  # the root is not split yet
            return 0.0
        sizes = bits.counts(candidates(subproblems)) / self.strategy.problem.size
        work = float((sizes**power).sum())
        self.peak_work = max(self.peak_work, work)
        return 1 - work / self.peak_work if self.peak_work else 0.0


def _loosest_first(groups: list[Array]) -> Iterator[Array]:
    """Yield each subproblem as one row, by falling bound, without copying the groups."""
    starts = np.cumsum([0, *map(len, groups)])
    for place in np.argsort(-np.concatenate([group[:, BOUND] for group in groups]), kind="stable"):
        group = starts.searchsorted(place, "right") - 1
        yield groups[group][place - starts[group], None]
