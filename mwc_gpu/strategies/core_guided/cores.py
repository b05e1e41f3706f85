"""Finds the least loss under a cover by cliques, by the core-guided method OLL.

Each clique that the set should meet, and each vertex with an excess that it should avoid, is a
*soft* literal with a cost. The solver assumes them all. If that fails it names a *core*, of which
every set loses at least the cheapest; so the bound falls by that. The core's literals then give up
so much of their cost to a counter, whose soft outputs say that no second one fails, and no third.

The method is that of Andres, Kaufmann, Matheis and Schaub (2012), and of Morgado, Dodaro and
Marques-Silva (2014).
"""

from __future__ import annotations

from collections import defaultdict

from mwc_gpu.bounds.conflict.cover import CliqueCover
from mwc_gpu.heuristics.standing import Standing
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.ticks import Steps
from mwc_gpu.strategies.core_guided.sat import Sat, clauses_of
from mwc_gpu.strategies.core_guided.totalizer import Totalizer

_TRIAL_CONFLICTS = 300  # to show that a core does without a literal, or must lose one more
_MAX_SHRUNK = 200  # literals; a longer core is taken as it comes
_MAX_CLAUSES = 4_000_000  # past which it gives up, so that its memory is bounded


class Cores:
    def __init__(self, graph: Conflicts, cover: CliqueCover, standing: Standing) -> None:
        self._graph, self._cover, self._standing = graph, cover, standing
        self._sat = Sat(graph)
        self._costs: dict[int, int] = defaultdict(int)  # by soft literal
        self._counters: dict[int, tuple[Totalizer, int]] = {}  # by the soft "at most so many fail"
        self._lost = 0  # by every set that is still of interest
        self._ruled_out = 0  # the hard clauses may exclude sets up to this weight

    def search(self) -> Steps[None]:
        """Lower the bound and offer sets, until they meet or the formula grows too large."""
        sat, costs, standing = self._sat, self._costs, self._standing
        yield from self._encode()
        # The dearest literals go first; and cores wait for their counters while others turn up.
        level, waiting = max(costs.values()) // 2, list[tuple[list[int], int]]()
        while not standing.is_settled and sat.clauses < _MAX_CLAUSES:
            yield from self._harden()
            if not (yield from sat.solve([soft for soft, cost in costs.items() if cost > level])):
                core = yield from self._shrunk(sat.core())
                if not core:
                    standing.prove(self._ruled_out)
                    return
                waiting.append((core, (yield from self._charge(core))))
                continue
            yield from standing.offer(sat.taken())
            if not waiting:
                level = max((cost for cost in costs.values() if cost <= level), default=0) // 2
            while waiting:
                yield from self._count(*waiting.pop())

    def _encode(self) -> Steps[None]:
        sat, clauses = self._sat, clauses_of(self._cover)
        yield from sat.add_conflicts()
        for clause, price in zip(clauses, self._cover.prices.tolist(), strict=True):
            self._costs[soft := sat.new_variable()] = price
            clause.append(-soft)
        yield from sat.add(clauses)
        excess = self._cover.excess(self._graph.weights)
        self._costs.update({-1 - int(at): int(excess[at]) for at in excess.nonzero()[0]})

    def _harden(self) -> Steps[None]:
        """Require each literal whose cost no better set than the best could bear."""
        wanted = self._standing.weight_to_beat + 1
        bearable = self._cover.slack(wanted) - self._lost
        if required := [soft for soft, cost in self._costs.items() if cost > bearable]:
            self._ruled_out = wanted - 1
            for soft in required:
                del self._costs[soft]
            yield from self._sat.add([[soft] for soft in required])
        yield 100 * len(self._costs)

    def _shrunk(self, core: list[int]) -> Steps[list[int]]:
        """Drop the literals that a core can soon be shown to do without, the cheapest first."""
        untried, needed = sorted(core, key=self._costs.__getitem__, reverse=True), list[int]()
        while untried and 1 < len(untried) + len(needed) <= _MAX_SHRUNK:
            soft = untried.pop()
            if (yield from self._sat.solve(needed + untried, _TRIAL_CONFLICTS)) is False:
                smaller = set(self._sat.core())
                untried, needed = (
                    [one for one in part if one in smaller] for part in (untried, needed)
                )
            else:
                needed.append(soft)
        return needed + untried

    def _charge(self, core: list[int]) -> Steps[int]:
        """Move the cost of a core's cheapest literal from each of them to the loss."""
        cost = min(self._costs[soft] for soft in core)
        for soft in core:
            self._costs[soft] -= cost
            if not self._costs[soft]:
                del self._costs[soft]
            if soft in self._counters:
                counter, failures = self._counters[soft]
                if next_soft := (yield from self._at_most(counter, failures + 1)):
                    self._costs[next_soft] += cost
        self._lose(cost)
        return cost

    def _count(self, core: list[int], cost: int) -> Steps[None]:
        """Give a core its counter, and charge at once for the failures that are soon proved."""
        sat = self._sat
        if len(core) == 1:
            yield from sat.add([[-core[0]]])
            return
        counter, failures = Totalizer([-soft for soft in core]), 1
        while soft := (yield from self._at_most(counter, failures)):
            if (yield from sat.solve([soft], _TRIAL_CONFLICTS)) is not False:
                self._costs[soft] += cost
                return
            self._lose(cost)
            failures += 1

    def _at_most(self, counter: Totalizer, failures: int) -> Steps[int]:
        """Return the literal that lets at most so many of a counter's fail, or 0 if all may."""
        if failures >= counter.size:
            return 0
        yield from self._sat.add(counter.extend(failures + 1, self._sat.new_variable))
        soft = -counter.outputs[failures]
        self._counters[soft] = counter, failures
        return soft

    def _lose(self, cost: int) -> None:
        self._lost += cost
        bound = (self._cover.total - self._lost) >> self._cover.fraction_bits
        self._standing.prove(max(bound, self._ruled_out))
