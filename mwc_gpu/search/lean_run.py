"""A run of the lean search. Its engines claim one root at a time, and keep the table c themselves.

The driver cannot see what a loan has claimed until it comes back. So `opened` stays where it was
when the oldest open loan went out, and all before it counts as still to do.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from mwc_gpu import bits
from mwc_gpu.bits import Array
from mwc_gpu.engine import Engine, Loan
from mwc_gpu.frontier import Frontier, Problem, Rounds, Task, cliques
from mwc_gpu.prepare.colouring import clustered_order
from mwc_gpu.prepare.renumbering import cut_out
from mwc_gpu.search.run import Run


@dataclass(eq=False)
class LeanRun(Run):
    # Only the lower values of c prune much. So once the floor reaches this share of a clique from
    # elsewhere, it leaps to that clique's weight. At 1, c stays exact.
    leap: float = 1
    _known: int = 0  # that weight
    _lent_at: dict[Loan, int] = field(default_factory=dict)

    @classmethod
    def start(cls, problem: Problem) -> LeanRun:
        ordered = cut_out(problem, clustered_order(problem))
        ceilings = np.full(problem.size, problem.weights.sum())
        return cls.resume(ordered, problem.subproblems(0), problem.size, ceilings, 0)

    @classmethod
    def resume(
        cls, problem: Problem, subproblems: Array, opened: int, ceilings: Array, least: int
    ) -> LeanRun:
        roots = bits.unpack(cliques(subproblems), problem.size).argmax(axis=1)
        pending = np.bincount(roots, minlength=problem.size)
        pending[:opened] += 1
        rounds = Rounds(ceilings, pending, np.array([opened]), least)
        return cls(Task(problem, rounds=rounds), Frontier(subproblems), opened=opened)

    @property
    def pruned_to(self) -> int:
        assert self.task.rounds is not None
        return max(super().pruned_to, self.task.rounds.least)

    @property
    def has_work(self) -> bool:
        return bool(self.frontier or self._unclaimed())

    def refill(self) -> bool:
        return self.has_work or bool(self.loans)

    def hear_of(self, weight: int) -> None:
        self._known = max(self._known, weight)

    def lend(self, engine: Engine, engines: int, effort: int) -> Loan:
        assert self.task.rounds is not None
        if self.leap < 1 and self.floor[0] >= self.leap * self._known:
            self.task.rounds.leap_to[0] = self._known
        # While there are roots for the others, a round is better ended than shared: c waits for it.
        loan = super().lend(engine, 1 if self._unclaimed() else engines, effort)
        self._lent_at[loan] = self._unclaimed()
        return loan

    def take_back(self, loan: Loan) -> None:
        super().take_back(loan)
        del self._lent_at[loan]
        self.opened = max([self._unclaimed(), *self._lent_at.values()])

    def _unclaimed(self) -> int:
        assert self.task.rounds is not None
        return max(0, int(self.task.rounds.unclaimed[0]))
