"""Turns the prices that an LP solver proposes into an upper bound that is added up in integers.

Give each row a price of 0 or more, and call a vertex's weight less the prices of its rows its
*residual*. An independent set weighs at most each price times its row's limit, and the residuals of
its vertices. That holds for any prices, so wrong ones can only weaken the bound.

A node may *require* a clique: its sets hold exactly one member. Such a row's price may be negative.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mwc_gpu.model.bits import Array
from mwc_gpu.model.rows import Rows

FREE, OUT, IN = range(3)  # what a node has decided of a vertex
_FRACTION_BITS = 24
_MAX_PRICE = 8  # times the heaviest weight; only beside a negative price is over 1 of any use
_TIE_BITS = 20  # a residual that is so many bits smaller than its weight counts as 0


class Pricing:
    """The bound that some prices give at a node. Inside, a weight w counts as w << up >> down."""

    def __init__(
        self,
        weights: Array,
        rows: Rows,
        proposed: Array,
        states: Array,
        required: Sequence[int] = (),
    ) -> None:
        # Prices are capped, so no sum below can overflow.
        terms = len(rows.members) + len(weights) + 1
        spare = 61 - (terms * _MAX_PRICE * int(weights.max(initial=1))).bit_length()
        self._up, self._down = min(max(spare, 0), _FRACTION_BITS), max(-spare, 0)
        scaled = -(-weights << self._up >> self._down)
        with np.errstate(all="ignore"):
            wanted = np.nan_to_num(proposed * 2.0 ** (self._up - self._down))
        most, least = _MAX_PRICE * int(scaled.max(initial=0)), np.zeros(len(rows), np.int64)
        least[list(required)] = -most
        prices = np.rint(wanted.clip(-(2.0**61), 2.0**61)).astype(np.int64).clip(least, most)
        tolerances = scaled >> _TIE_BITS
        self._residuals, self._states = scaled, states
        np.subtract.at(self._residuals, rows.members, prices.repeat(rows.sizes))
        gains = np.where(states == IN, self._residuals, self._residuals.clip(0) * (states == FREE))
        self._total = int(prices @ rows.limits) + int(gains.sum())
        own = self._total >> self._up << self._down
        self.upper_bound = min(own, int(weights @ (states != OUT)))
        # A vertex *ties* if it is worth just what its rows cost. One solution needs a tie for each
        # row at most, so with more of them the LP has others.
        are_tied = (states == FREE) & (abs(self._residuals) <= tolerances)
        self.has_ties = int(are_tied.sum()) > len(rows)

    def decided(self, weight_to_beat: int) -> Array:
        """Return the node's states, with each vertex that any heavier set must take or leave."""
        slack = self._total - ((weight_to_beat + 1) << self._up >> self._down)
        states = self._states.copy()
        if slack < 2**62:
            is_free, slack = states == FREE, max(slack, 0)
            states[is_free & (self._residuals < -slack)] = OUT
            states[is_free & (self._residuals > slack)] = IN
        return states
