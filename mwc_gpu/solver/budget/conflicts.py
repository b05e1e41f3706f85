"""Searches a graph of conflicts within a budget, by pricing the budget away.

At one price, an ordinary independent set problem is left, which the reductions mostly solve.
That gives a bound, and a set that is mended to fit. The next price is where the sets that were last
over and under the budget would tie. In the end, the gap is so small that most vertices are decided,
and the exact search takes the rest as a bit matrix.
"""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from mwc_gpu.bounds.conflict.greedy import greedy_cover
from mwc_gpu.bounds.pricing import Pricing
from mwc_gpu.errors import warn
from mwc_gpu.heuristics.annealing import Best
from mwc_gpu.heuristics.greedy import greedy_set
from mwc_gpu.heuristics.improvement import improve
from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.limits import MAX_DENSE
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.model.ticks import Steps
from mwc_gpu.presolve.conflict import kernelize
from mwc_gpu.solver.budget.pipeline import WithinBudget
from mwc_gpu.solver.budget.relaxed import FAR_OVER

_MAX_PRICES = 12  # in one round
_ROUNDS = 4  # before the exact search takes a large graph; each has four times the local search
_FILLS = 50  # vertices that mending adds one by one
_DECIDING_PASSES = 20


class ConflictsWithinBudget(WithinBudget):
    def _may_not_bind(self) -> bool:
        return self.budget.use(greedy_set(self._conflicts()).nonzero()[0]) <= FAR_OVER

    def _open_part(self) -> None:
        graph = self._conflicts()
        self._pricing = Pricing.best(graph.weights, self.budget, self._cover, steps=4)
        self.events.proved(None, self._pricing.bound, "presolve")
        self._offer(greedy_set(replace(graph, weights=self._net(self._pricing.price))))
        for _ in self._rounds():
            if self.stop.poll() or self.state.is_bound_met:
                break
        self.state.started |= self.state.is_bound_met

    def _rounds(self) -> Steps[None]:
        """Seek the best price with ever more local search, until the exact search can take over."""
        graph = self._conflicts()
        for number in itertools.count():
            effort = graph.pass_ticks * (4 ** min(number, 10) - 1)
            is_exact = yield from self._seek_price(effort, self.settings.seed + number)
            certain, doubtful = self._decided()
            has_ended = is_exact or number >= _ROUNDS
            if len(doubtful) <= (MAX_DENSE if has_ended else self.parameters.max_dense_conflicts):
                self._hand_over(certain, doubtful)
                return
            if has_ended and not self.stop.limited:
                warn(
                    f"{len(doubtful):,} vertices are still in doubt, which is too many for an "
                    "exact search within limits; upper_bound tells how good the answer is"
                )
                self.stop.request("undecided")

    def _seek_price(self, effort: int, seed: int) -> Steps[bool]:
        """Try some prices, and return whether the reductions solved the graph at the last."""
        pricing, is_exact = self._pricing, False
        price, over, under = pricing.price, None, (0, 0)  # each set by its weight and its load
        for _ in range(_MAX_PRICES):
            taken, is_exact = yield from self._solve_at(price, effort, seed)
            line = int(pricing.weights @ taken), int(pricing.loads @ taken)
            if (over and line in (over, under)) or line[1] == pricing.capacity:
                break
            over, under = (line, under) if line[1] > pricing.capacity else (over, line)
            before = price
            if over is None:
                price = price * line[1] // pricing.capacity * 3 // 4
            else:
                price = (over[0] - under[0]) // (over[1] - under[1])
            if (price := min(max(price, 0), pricing.highest_price)) == before:
                break
        return is_exact

    def _solve_at(self, price: int, effort: int, seed: int) -> Steps[tuple[Array, bool]]:
        """Enter the bound and the set at one price. Return the set, and whether it is the best."""
        graph = replace(self._conflicts(), weights=self._net(price))
        rules = kernelize.allowed_rules(self.parameters) & ~(kernelize.BLOW_UP | kernelize.PLANS)
        kernel = yield from kernelize.kernelize(graph, rules)
        rest, chosen = kernel.graph, np.zeros(0, bool)
        self._pricing = self._pricing.tightened(
            price, kernel.offset + int(greedy_cover(rest, rest.weights).sum())
        )
        self.events.proved(None, self._pricing.bound, "presolve")
        if rest.size:
            best = Best(rest, greedy_set(rest))
            steps = improve(best, seed, lambda: None)
            while effort > 0 and self.parameters.allows("local search"):
                effort -= (ticks := next(steps))
                yield ticks
            chosen = best.taken
        taken = np.zeros(graph.size, bool)
        taken[kernel.lifted(chosen, graph.size)] = True
        self._offer(taken)
        yield graph.pass_ticks
        return taken, not rest.size

    def _offer(self, taken: Array) -> None:
        """Trim a set to fit, spend what is left on the best buys that are free, and enter it."""
        if not self.parameters.allows("warm start"):
            return
        graph, ranking = self._conflicts(), self._pricing.ranking
        ids = self.budget.trimmed(taken.nonzero()[0], graph.weights)
        is_free = graph.weights > 0
        is_free[ids] = is_free[graph.adjacency.neighbours_of_all(ids)] = False
        free, left, added = ranking[is_free[ranking]], self.budget.after(ids), [ids]
        for _ in range(_FILLS):
            free = free[is_free[free] & (left.costs[free] + (left.shift > 0) <= left.room)]
            if not (left.slots and len(free)):
                break
            added.append(free[:1])
            is_free[free[0]] = is_free[graph.adjacency.neighbours_of(free[0])] = False
            left = left.after(free[:1])
        ids = np.concatenate(added)
        self.events.found(None, Clique(ids, int(graph.weights[ids].sum())), "presolve")

    def _decided(self) -> tuple[Array, Array]:
        """Return the vertices that every better set holds, and the others that one may hold.

        A vertex is certain if its net weight is above its neighbours' by more than the gap.
        """
        pricing, lower_bound, adjacency = (
            self._pricing,
            self.state.lower_bound,
            self._conflicts().adjacency,
        )
        is_open, is_certain = pricing.may_beat(lower_bound), np.zeros(adjacency.size, bool)
        net, slack = self._net(pricing.price), min(pricing.slack(lower_bound), 1 << 62)
        for _ in range(_DECIDING_PASSES):
            # The sums may wrap around, but no difference of two does.
            sums = np.append(0, (net * is_open)[adjacency.neighbours].cumsum())
            sure = np.flatnonzero(is_open & (net - np.diff(sums[adjacency.starts]) > slack))
            if not len(sure):
                break
            is_certain[sure] = True
            is_open[sure] = is_open[adjacency.neighbours_of_all(sure)] = False
        return is_certain.nonzero()[0], is_open.nonzero()[0]

    def _hand_over(self, certain: Array, doubtful: Array) -> None:
        graph = self._conflicts()
        if self.budget.fits(certain):  # or else there is no better set
            rows = bits.complement(graph.adjacency.submatrix(doubtful))
            fixed = Clique(certain, int(graph.weights[certain].sum()))
            self._add_part(fixed, Problem(rows, graph.weights[doubtful], doubtful))
        self.state.started = True

    def _net(self, price: int) -> Array:
        return np.maximum(self._pricing.net(price), 0)

    def _cover(self, weights: Array) -> int:
        return int(greedy_cover(self._conflicts(), weights).sum())
