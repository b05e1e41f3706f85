"""Bounds the cliques within a budget, by putting a price on what each vertex takes of it.

At any price, no clique that fits outweighs the price of the whole budget plus the heaviest clique
under the *net* weights: each vertex's weight less the price of its load. So any cover of the net
weights gives a bound. This is the Lagrangian relaxation of the budget.

A vertex's *load* blends its cost and its slot into one number, so one price serves both limits.
All the arithmetic is in integers, and rounds in the bound's favour.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from mwc_gpu.model.bits import Array
from mwc_gpu.model.budget import Budget

Cover = Callable[[Array], int]  # from weights of 0 or more to a bound on the heaviest clique

_COST_BITS, _LOAD_BITS = 24, 28  # of the whole budget; the rest of a word is for the price
_PRICE_STEPS, _BLEND_STEPS = 10, 6  # of a golden-section search
_GOLDEN = 0.618


@dataclass(frozen=True, eq=False)
class Pricing:
    """A vertex's load is `per_cost` times the leading bits of its cost, plus `per_slot`."""

    given: Array  # the weights
    budget: Budget
    per_cost: int
    per_slot: int
    price: int = 0  # of one unit of load, in scaled weight
    net_bound: int = 1 << 63  # on the net weight of a clique at that price

    @classmethod
    def best(
        cls, weights: Array, budget: Budget, cover: Cover, steps: int = _PRICE_STEPS
    ) -> Pricing:
        """Return the blend and the price that give the least bound, of some that it tries."""
        by_cost = cls(weights, budget, 1, 0)
        if not by_cost.capacity:
            return cls(weights, budget, 0, 1)._priced(cover, steps)
        if budget.slots >= np.count_nonzero(weights):
            return by_cost._priced(cover, steps)

        @cache
        def blend(share: float) -> Pricing:
            whole = (1 << _LOAD_BITS) * np.array([1 - share, share])
            per_cost, per_slot = map(int, whole / (by_cost.capacity, max(1, budget.slots)))
            return cls(weights, budget, per_cost, per_slot)._priced(cover, steps)

        return blend(_least(lambda share: blend(share).scaled_bound, _BLEND_STEPS))

    def _priced(self, cover: Cover, steps: int) -> Pricing:
        @cache
        def at(share: float) -> Pricing:
            price = self.highest_price * round(share * 2**20) >> 20
            return self._at(price, cover(np.maximum(self.net(price), 0)))

        return at(_least(lambda share: at(share).scaled_bound, steps) if steps else 1)

    def _at(self, price: int, net_bound: int) -> Pricing:
        other = copy(self)  # with its cached arrays
        vars(other).update(price=price, net_bound=net_bound)
        return other

    def tightened(self, price: int, net_bound: int) -> Pricing:
        """Return itself at another price, if that gives a lower bound."""
        other = self._at(price, net_bound)
        return other if other.scaled_bound < self.scaled_bound else self

    def restricted(self, vertices: Array) -> Pricing:
        """Return the same blend for some of the vertices, with no price yet."""
        budget = self.budget.restricted(vertices)
        return Pricing(self.given[vertices], budget, self.per_cost, self.per_slot)

    @property
    def scaled_bound(self) -> int:
        return self.price * self.capacity + self.net_bound

    @property
    def bound(self) -> int:
        """The weight that no clique within the budget exceeds."""
        return min(self.scaled_bound >> self.weight_shift, int(self.given.sum()))

    @cached_property
    def weight_shift(self) -> int:
        """The bits by which weights are scaled up, so that a whole price is fine enough."""
        return max(0, 61 - int(self.given.sum()).bit_length())

    @property
    def cost_shift(self) -> int:
        return max(0, self.budget.room.bit_length() - _COST_BITS)

    @cached_property
    def weights(self) -> Array:
        return self.given << self.weight_shift

    @cached_property
    def loads(self) -> Array:
        return self.per_cost * (self.budget.costs >> self.cost_shift) + self.per_slot

    @property
    def capacity(self) -> int:
        """The most load that a clique can have."""
        room = self.budget.room >> self.cost_shift
        return self.per_cost * room + self.per_slot * self.budget.slots

    @cached_property
    def ranking(self) -> Array:
        """The vertices, by falling weight for their load."""
        return np.argsort(self.loads / np.maximum(self.weights, 1e-30), kind="stable")

    @cached_property
    def highest_price(self) -> int:
        """The best price if there were no conflicts. They can only lower it."""
        filled = self.loads[self.ranking].cumsum().searchsorted(max(1, self.capacity))
        if filled == len(self.ranking):
            return 0
        last = self.ranking[filled]
        return min(int(self.weights[last] // self.loads[last]), self._affordable_price)

    @property
    def _affordable_price(self) -> int:
        """A price above which the bound would be over the sum of all weights."""
        return int(self.weights.sum()) // max(1, self.capacity)

    def net(self, price: int) -> Array:
        return self.weights - price * self.loads

    def slack(self, lower_bound: int) -> int:
        """Return the scaled weight by which the bound is above the next better clique's."""
        return self.scaled_bound - (lower_bound + 1 << self.weight_shift)

    def may_beat(self, lower_bound: int) -> Array:
        """Flag the vertices whose net loss leaves room for a clique above `lower_bound`."""
        if self.bound <= lower_bound:
            return np.zeros(len(self.given), bool)
        return (self.net(self.price) >= -min(self.slack(lower_bound), 1 << 62)) & (self.given > 0)

    def ceiling(self, count: int) -> tuple[int, int]:
        """Return a line that no vertex's weight is above: its slope by load, and its base.

        It is lowest at the mean load of so many vertices. Where weights follow the loads, it shows
        how many vertices a heavier clique must have.
        """
        weights, loads, mean = self.weights, self.loads, self.capacity / max(1, count)
        left, right, slope = int(loads.argmin()), int(weights.argmax()), 0
        while loads[left] <= mean < loads[right]:
            slope = int((weights[right] - weights[left]) // (loads[right] - loads[left]))
            slope = min(max(slope, 0), self._affordable_price)
            net = self.net(slope)
            if net[top := int(net.argmax())] <= max(net[left], net[right]):
                break
            left, right = (top, right) if loads[top] <= mean else (left, top)
        return slope, max(1, int(self.net(slope).max()))


def _least(value: Callable[[float], int], steps: int) -> float:
    """Return where from 0 to 1 a roughly convex function is least, of the places that it tries."""
    low, inner, high = 0.0, _GOLDEN, 1.0
    tried = {place: value(place) for place in (low, inner, high)}
    for _ in range(steps):
        other = low + high - inner
        tried[other] = value(other)
        inner, worse = sorted((inner, other), key=tried.__getitem__)
        low, high = (worse, high) if worse < inner else (low, worse)
    return min(tried, key=tried.__getitem__)
