"""The Russian-doll search. Its engines claim one root at a time, and keep the table c themselves.

The scheduler cannot see what a loan has claimed until it comes back. So `unopened` stays where it
was when the oldest open loan went out, and all before it counts as still to do.

Devices and a cluster's workers share no memory, so the host claims roots and keeps c for them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from mwc_gpu.jit.dense import dense
from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.subproblem import BOUND, Problem, cliques
from mwc_gpu.presolve.orderings import clustered_order
from mwc_gpu.presolve.renumbering import cut_out
from mwc_gpu.runtime.lower_bound import LowerBound
from mwc_gpu.runtime.rounds import Round, RoundBased
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.slice import Slice
from mwc_gpu.runtime.worker import Claim, Review
from mwc_gpu.strategies.russian_doll import search
from mwc_gpu.strategies.russian_doll.rounds import Rounds, claim_roots, settle_roots

# More roots at once would save loans, but leave c further behind. That costs most where they can
# join one clique, so their number also falls with the share of the pairs that are not adjacent.
_MAX_ROOTS_AT_ONCE, _ROOTS_IF_NONE_ADJACENT = 12, 40
# A large device gets a multiple of those, once c is known for so many roots for each.
_POWER_TO_DOUBLE, _DONE_TO_DOUBLE = 8, 120


class RussianDoll(RoundBased):
    name = "russian-doll"
    needs_forecast = True
    take_up_at: float | None = None  # see `Parameters`; with None, c stays exact

    def __init__(self, problem: Problem, rounds: Rounds) -> None:
        super().__init__(problem)
        self.rounds, self.pruned_before = rounds, rounds.least
        self.unopened = self.unclaimed
        self._lent_at: dict[Hashable, int] = {}

    @classmethod
    def suits(cls, review: Review) -> bool:
        features, parameters, incumbent = review.features, review.parameters, review.incumbent
        suits = features.has_low_density or (features.is_highly_symmetric and not review.is_sparse)
        is_bound_near = review.lower_bound <= parameters.max_outside_bound * incumbent.weight
        return suits and is_bound_near and review.dense is not None and search.fits(review.dense)

    def configure(self, settings: Settings) -> None:
        self.take_up_at = settings.parameters.take_up_at

    def claim(self, run: Run, review: Review) -> Claim:
        """Lead for a part of splitting's forecast, since it can show no progress of its own."""
        parameters, forecast = review.parameters, review.forecast or math.inf
        is_symmetric = review.features.is_highly_symmetric
        allowance = forecast * (parameters.symmetric_allowance if is_symmetric else 1)
        if run.spent > allowance:
            return Claim(parameters.lag if is_symmetric else 1, "splitting should soon end")
        if is_symmetric and not review.features.has_low_density:
            return Claim(parameters.lead / 2, "the graph is like a code")
        soonest = forecast / parameters.table_margin
        return Claim(2 * parameters.lead, "the density is low", soonest=soonest, likely=soonest)

    @classmethod
    def start(cls, problem: Problem) -> Self:
        ceilings = np.full(problem.size, problem.weights.sum())
        fresh = {"ceilings": ceilings, "least": 0, "unopened": problem.size}
        return cls.load(cut_out(problem, clustered_order(problem)), fresh, problem.subproblems(0))

    def bind(self, work: Slice) -> Callable[[], None]:
        scratch = search.new_scratch(self.problem, self.rounds, work)
        return partial(search.advance, work, dense(self.problem), *scratch)

    @classmethod
    def cuda_program(cls) -> Any:
        from mwc_gpu.strategies.russian_doll.cuda import RussianDollProgram

        return RussianDollProgram

    def save(self, pruned_to: int) -> dict[str, Any]:
        least = max(pruned_to, self.rounds.least)
        return {"ceilings": self.rounds.ceilings.copy(), "least": least, "unopened": self.unopened}

    @classmethod
    def load(cls, problem: Problem, saved: dict[str, Any], subproblems: Array) -> Self:
        pending = _count_by_root(problem, subproblems)
        pending[: saved["unopened"]] += 1
        unclaimed = np.array([saved["unopened"]])
        return cls(problem, Rounds(saved["ceilings"].copy(), pending, unclaimed, saved["least"]))

    @property
    def unclaimed(self) -> int:
        return max(0, int(self.rounds.unclaimed[0]))

    @cached_property
    def _roots_at_once(self) -> int:
        apart = 1 - bits.counts(self.problem.rows).mean() / self.problem.size
        return min(max(int(_ROOTS_IF_NONE_ADJACENT * apart), 1), _MAX_ROOTS_AT_ONCE)

    def claim_round(self, best: Clique, power: float) -> Round:
        count, done = self._roots_at_once, self.problem.size - self.unclaimed
        multiple = min(power / _POWER_TO_DOUBLE, done / _DONE_TO_DOUBLE)
        count = math.ceil(count * max(min(power, 1), multiple))
        roots = self.problem.rooted_at(claim_roots(self.rounds, count))
        roots[:, BOUND] = self.problem.weights.sum()
        return Round(roots, self.problem.extended(best, roots) if len(roots) else best)

    def note_exchange(self, taken: Array, given: list[Array], lower_bound: LowerBound) -> None:
        changes = -_count_by_root(self.problem, taken)
        for group in given:
            changes += _count_by_root(self.problem, group)
        settle_roots(self.rounds, changes, lower_bound)

    def confine(self) -> None:
        self.rounds.pending[:] += 1
        self.rounds.unclaimed[0] = 0

    def takes_up(self, own_bound: int, incumbent_weight: int) -> bool:
        return self.take_up_at is not None and own_bound >= self.take_up_at * incumbent_weight

    def note_loan(self, loan: Hashable, is_open: bool) -> None:
        if is_open:
            self._lent_at[loan] = self.unclaimed
        else:
            del self._lent_at[loan]
            self.unopened = max([self.unclaimed, *self._lent_at.values()])


def _count_by_root(problem: Problem, subproblems: Array) -> Array:
    words = (cliques(subproblems) != 0).argmax(axis=1)
    firsts = cliques(subproblems)[np.arange(len(words)), words].view(np.uint64)
    roots = 64 * words + np.bitwise_count(~firsts & firsts - np.uint64(1))
    return np.bincount(roots, minlength=problem.size)
