"""Strategies that search in *rounds*, as Russian-doll searches do.

A round adds a few vertices, last first, and searches the cliques that start at them. Its optimum
goes into the table c, which bounds every later round. So such a run does not start from one root:
it opens its subproblems as it goes, and must count the vertices still unopened in its bound.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.runtime.engine import Engine, Loan, Report
from mwc_gpu.runtime.lower_bound import LowerBound
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.strategy import Strategy


class Round(NamedTuple):
    subproblems: Array
    clique: Clique  # to start from


class RoundBased(Strategy[Problem]):
    """Either the host opens each round, by `next_round`, or threads claim roots for themselves."""

    unopened = 0  # no subproblem yet stands for the cliques that meet the first so many vertices
    pruned_before = 0  # once resumed: the lower bound that its finished subproblems may have met

    def run(self, subproblems: Array) -> Run:
        return RunInRounds(self, subproblems)

    def takes_up(self, own_bound: int, incumbent_weight: int) -> bool:
        """Tell whether to prune against a clique from elsewhere, which makes c a weaker bound."""
        return False

    def next_round(self, lower_bound: int, best: Clique) -> Round | None:
        """Open a round, now that nothing is open. Return None if there are no more."""
        return None

    # Only for one whose threads claim roots:

    @property
    def unclaimed(self) -> int:
        """How many roots the threads can still make for themselves, from an empty loan."""
        return 0

    def claim_round(self, best: Clique, power: float) -> Round:
        """Make some of those roots here, for an engine elsewhere that is worth `power` threads."""
        raise NotImplementedError

    def note_exchange(self, taken: Array, given: list[Array], lower_bound: LowerBound) -> None:
        """Learn that such an engine has replaced some subproblems by others."""

    def note_loan(self, loan: Hashable, is_open: bool) -> None:
        """Learn that a loan has gone out, or has come back."""

    def confine(self) -> None:
        """Neither open nor close a round, since this copy holds one loan of a run elsewhere."""


class RunInRounds(Run):
    strategy: RoundBased
    _heard_of = 0
    _is_confined = False

    def open_root(self, upper_bound: int) -> None:
        """Open nothing: the rounds do."""

    def hear_of(self, weight: int) -> None:
        self._heard_of = max(self._heard_of, weight)
        if self.strategy.takes_up(self.lower_bound.value, self._heard_of):
            self.raise_lower_bound(self._heard_of)

    @property
    def has_work(self) -> bool:
        return bool(self.frontier or self.strategy.unclaimed)

    def refill(self) -> bool:
        while not self.has_work and not self.loans:
            opened = not self._is_confined and self.strategy.next_round(
                self.lower_bound.value, self.found.clique
            )
            if not opened:
                return False
            self._open(opened)
        return True

    def confine(self) -> None:
        self._is_confined = True
        self.strategy.confine()

    def lend(self, engine: Engine, engines: int, ticks: int) -> Loan:
        self.hear_of(0)
        if not engine.is_local_cpu and not self.frontier and self.strategy.unclaimed:
            self._open(self.strategy.claim_round(self.found.clique, engine.power))
        # While there are roots for the others, a round is better ended than shared.
        loan = super().lend(engine, 1 if self.strategy.unclaimed else engines, ticks)
        self.strategy.note_loan(loan, is_open=True)
        return loan

    def file(self, loan: Loan, report: Report) -> None:
        before = loan.subproblems
        super().file(loan, report)
        returned = before[:0] if report.returned is None else report.returned
        if loan.is_detached and (len(returned) or loan.subproblems is not before):
            self.strategy.note_exchange(before, [loan.subproblems, returned], self.lower_bound)

    def take_back(self, loan: Loan) -> None:
        super().take_back(loan)
        self.strategy.note_loan(loan, is_open=False)

    def upper_bound(self, seconds: float) -> int:
        strategy = self.strategy
        unopened = bits.bitset_of(np.arange(strategy.unopened), strategy.problem.size)
        return max(super().upper_bound(seconds), strategy.pruned_before) + self._cover(unopened)

    def share_done(self, power: float) -> float:
        return float(
            max(0.0, 1 - (self.strategy.unopened + 1) / self.strategy.problem.size) ** power
        )

    def _open(self, opened: Round) -> None:
        self.frontier.push(opened.subproblems)
        self.record(opened.clique)
