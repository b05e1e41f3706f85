"""The one strategy that keeps to a size limit and a budget."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, Self

from mwc_gpu.bounds.cover import new_cover
from mwc_gpu.bounds.pricing import Pricing
from mwc_gpu.bounds.propagation import new_trail
from mwc_gpu.bounds.subgraph import new_subgraph
from mwc_gpu.jit.dense import dense
from mwc_gpu.model.bits import Array
from mwc_gpu.model.budget import Budget, digits_of
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.runtime.slice import MAX_DEPTH, Slice
from mwc_gpu.runtime.strategy import Strategy
from mwc_gpu.strategies.budgeted.node import Node
from mwc_gpu.strategies.budgeted.search import Account, Dive, advance


class Budgeted(Strategy[Problem]):
    """The problem's vertices should come by falling weight for their load."""

    name = "budgeted"

    def __init__(self, problem: Problem, pricing: Pricing, ceiling: tuple[int, int]) -> None:
        super().__init__(problem)
        self.pricing, self._ceiling = pricing, ceiling

    @classmethod
    def start(cls, problem: Problem) -> Self:
        """Prepare to search with no limits. A pipeline that has some makes the strategy itself."""
        pricing = Pricing(problem.weights, Budget(problem.size, 0 * problem.weights), 0, 1)
        return cls(problem, pricing, pricing.ceiling(problem.size))

    def node_ticks(self, candidates: int) -> int:
        return candidates**2 // 2

    def bind(self, work: Slice) -> Callable[[], None]:
        size, words, pricing = self.problem.size, self.problem.words, self.pricing
        subgraph, (slope, base), dive = new_subgraph(size, words), self._ceiling, Dive()
        subgraph.keeps_order = 1
        node = Node(
            weight_shift=pricing.weight_shift,
            cost_shift=pricing.cost_shift,
            per_cost=pricing.per_cost,
            per_slot=pricing.per_slot,
            slope=slope,
            base=base,
        )
        node.reserve(weights=size, costs=size, loads=size, uncoloured=words, pool=words)
        depths = MAX_DEPTH + 2
        dive.reserve(
            **dict.fromkeys(("weights", "rooms", "vertices"), depths),
            **dict.fromkeys(("candidates", "branches"), depths * words),
            listed=size,
        )
        scratch = subgraph, new_cover(size, words), new_trail(size, words), node, dive
        return partial(advance, work, dense(self.problem), self._account(), *scratch)

    def _account(self) -> Account:
        budget = self.pricing.budget
        account = Account(
            room=budget.room,
            slots=budget.slots,
            costs=budget.costs,
            loads=self.pricing.loads,
            total_weight=int(self.problem.weights.sum()),
        )
        if budget.digits is not None:
            account.digits, account.places = budget.digits, budget.digits.shape[1]
            account.room_digits = digits_of([budget.whole_room], account.places)
        return account

    def save(self, pruned_to: int) -> dict[str, Any]:
        pricing = self.pricing
        blend = [pricing.per_cost, pricing.per_slot]
        return {**vars(pricing.budget), "blend": blend, "ceiling": list(self._ceiling)}

    @classmethod
    def load(cls, problem: Problem, saved: dict[str, Any], subproblems: Array) -> Self:
        fields = {name: saved[name] for name in ("slots", "costs", "whole_room", "shift", "digits")}
        pricing = Pricing(problem.weights, Budget(**fields), *saved["blend"])
        return cls(problem, pricing, tuple(saved["ceiling"]))
