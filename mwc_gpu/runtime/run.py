"""One strategy at work on one problem: its frontier, its open loans and its lower bound."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator

import numpy as np

from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.incumbent import Clique, Incumbent
from mwc_gpu.model.subproblem import BOUND, WEIGHT, Frontier, candidates
from mwc_gpu.runtime.engine import LOAN_EFFORT, Engine, Loan, Report
from mwc_gpu.runtime.lower_bound import LowerBound
from mwc_gpu.runtime.strategy import Strategy


class Run:
    def __init__(self, strategy: Strategy, subproblems: Array, opens_rounds: bool = True) -> None:
        """A run that holds only some of a round's subproblems must open no other."""
        self.strategy, self.frontier = strategy, Frontier(subproblems)
        self.loans: set[Loan] = set()
        self.lower_bound = LowerBound()  # it may stand on a clique that is not yet reported
        self.reported_bound = 0  # this one does not
        self.found = Incumbent()  # by this run itself
        self.spent = 0  # effort
        self.share: float = 1  # of the effort, beside other runs
        self.is_probe = False  # whether its lower bound started at a threshold, and not a clique
        self.peak_work = 0.0  # see `share_done`
        self._opens_rounds = opens_rounds
        if not opens_rounds:
            strategy.confine()
        self._heard_of = 0
        self._tightened: dict[bytes, int] = {}

    @classmethod
    def start(cls, strategy: Strategy, upper_bound: int) -> Run:
        return cls(strategy, strategy.root(upper_bound))

    def raise_lower_bound(self, weight: int) -> None:
        self.reported_bound = max(self.reported_bound, weight)
        self.lower_bound.raise_to(weight)

    def record(self, clique: Clique) -> None:
        self.found.offer(clique)
        self.raise_lower_bound(clique.weight)

    def hear_of(self, weight: int) -> None:
        """Only heavier cliques are wanted, though the strategy may prefer not to know it yet."""
        self._heard_of = max(self._heard_of, weight)
        if self.strategy.takes_up(self.lower_bound.value, self._heard_of):
            self.raise_lower_bound(self._heard_of)

    @property
    def has_work(self) -> bool:
        has_room = len(self.loans) < self.strategy.max_loans
        return has_room and bool(self.frontier or self.strategy.unclaimed)

    def refill(self, announce: Callable[[Clique], None] = lambda clique: None) -> bool:
        """Start the next round if this one is over. Return whether any work remains."""
        while not self.has_work and not self.loans:
            opened = self._opens_rounds and self.strategy.next_round(
                self.lower_bound.value, self.found.clique
            )
            if not opened:
                return False
            self.frontier.push(opened.subproblems)
            self.record(opened.clique)
            announce(opened.clique)
        return True

    def lend(self, engine: Engine, engines: int, effort: int) -> Loan:
        self.hear_of(0)
        if not engine.is_local_cpu and not self.frontier and self.strategy.unclaimed:
            claimed = self.strategy.claim(self.found.clique)
            self.frontier.push(claimed.subproblems)
            self.record(claimed.clique)
        subproblems = self.strategy.select(self.frontier)
        if subproblems is None:
            # While there are roots for the others, a round is better ended than shared.
            subproblems = engine.select(self.frontier, 1 if self.strategy.unclaimed else engines)
        loan = Loan(self.strategy, subproblems, self.lower_bound, effort)
        loan.is_detached = not engine.is_local_cpu
        self.loans.add(loan)
        self.strategy.note_loan(loan, is_open=True)
        return loan

    def file(self, loan: Loan, report: Report) -> None:
        """A loan that has been taken back holds nothing."""
        self.spent += report.effort + LOAN_EFFORT
        if report.clique is not None:
            self.record(report.clique)
        before = loan.subproblems
        returned = before[:0] if report.returned is None else report.returned
        self.frontier.push(returned)
        if loan not in self.loans:
            loan.subproblems = before[:0]
        elif report.held is not None:
            loan.subproblems, loan.audited = report.held, False
        if loan.is_detached and (len(returned) or loan.subproblems is not before):
            self.strategy.note_exchange(before, [loan.subproblems, returned], self.lower_bound)

    def take_back(self, loan: Loan) -> None:
        self.loans.remove(loan)
        self.strategy.note_loan(loan, is_open=False)

    def open_subproblems(self) -> Array:
        lent = [loan.subproblems for loan in self.loans]
        return np.concatenate([self.frontier.subproblems, *lent])

    def upper_bound(self, seconds: float) -> int:
        """No clique of the problem is heavier. The loosest subproblems get `seconds` of care."""
        strategy = self.strategy
        groups = [self.frontier.subproblems, *(loan.subproblems for loan in self.loans)]
        bound, deadline = self.lower_bound.value, time.perf_counter() + seconds
        # Tighter bounds stay out of the frontier, where they would make node counts depend on time.
        known, self._tightened = self._tightened, {}
        for row in _loosest_first(groups):
            stored, key = int(row[0, BOUND]), row.tobytes()
            if stored <= bound or (key not in known and time.perf_counter() > deadline):
                bound = max(bound, stored)
                break
            tight = known.get(key) or int(row[0, WEIGHT]) + strategy.upper_bound(candidates(row)[0])
            self._tightened[key] = tight
            bound = max(bound, min(stored, tight))
        if strategy.has_rounds:
            bound = max(bound, strategy.pruned_before)
            unopened = bits.bitset_of(np.arange(strategy.unopened), strategy.problem.size)
            bound += strategy.upper_bound(unopened)
        return bound

    def share_done(self, clique_size: int) -> float:
        """A rough estimate, which takes the work in a subproblem to be a power of its size."""
        size, power = self.strategy.problem.size, min(max(clique_size / 2, 4), 20)
        if self.strategy.has_rounds:
            return max(0.0, 1 - (self.strategy.unopened + 1) / size) ** power
        subproblems = self.open_subproblems()
        if not subproblems[:, WEIGHT].all():  # the root is not split yet
            return 0.0
        work = float(((bits.counts(candidates(subproblems)) / size) ** power).sum())
        self.peak_work = max(self.peak_work, work)
        return 1 - work / self.peak_work if self.peak_work else 0.0


def _loosest_first(groups: list[Array]) -> Iterator[Array]:
    """Each as one row. The groups may be far too large to copy."""
    starts = np.cumsum([0, *map(len, groups)])
    for place in np.argsort(-np.concatenate([group[:, BOUND] for group in groups]), kind="stable"):
        group = starts.searchsorted(place, "right") - 1
        yield groups[group][place - starts[group], None]
