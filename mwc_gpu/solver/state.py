"""All that a search knows, which is also all that a checkpoint holds.

The answer is the best over *parts*: one for a dense graph, one for each root of a sparse one. A
part's answer is its fixed vertices together with a heaviest clique from each of its *components*.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from mwc_gpu.model.bits import Array
from mwc_gpu.model.incumbent import Clique, Incumbent
from mwc_gpu.model.limits import MAX_TOTAL_WEIGHT
from mwc_gpu.presolve.conflict.lifting import lift
from mwc_gpu.presolve.degeneracy import Roots
from mwc_gpu.runtime.component import Component


class Part:
    """`weight` and `bound` are running totals over the fixed vertices and the components."""

    def __init__(self, fixed: Clique, log: Array | None = None) -> None:
        self.fixed = [fixed.ids]
        self.weight = self.bound = fixed.weight
        self.log = log  # how to lift an independent set
        self.raw: list[Component] = []  # not yet reduced
        self.ready: list[Component] = []  # the last is the one being searched

    def fix(self, clique: Clique) -> None:
        self.fixed.append(clique.ids)
        self.weight += clique.weight
        self.bound += clique.weight

    def add(self, component: Component, components: list[Component]) -> None:
        components.append(component)
        self.weight += component.incumbent.weight
        self.bound += component.upper_bound

    def pop(self, components: list[Component]) -> Component:
        component = components.pop()
        self.weight -= component.incumbent.weight
        self.bound -= component.upper_bound
        return component

    def improve(self, component: Component, clique: Clique) -> None:
        self.weight += component.incumbent.offer(clique)

    def tighten(self, component: Component, upper_bound: int) -> None:
        self.bound -= component.upper_bound - upper_bound
        component.upper_bound = upper_bound

    def vertices(self, size: int) -> Array:
        ids = np.concatenate(
            [*self.fixed, *(component.incumbent.clique.ids for component in self.raw + self.ready)]
        )
        return ids if self.log is None else lift(self.log, ids, size)


@dataclass(eq=False)
class State:
    weights: Array
    least: int  # the weight that a clique must reach to count
    bound: int  # proven so far; it never rises
    # May lag behind the part: see `harvest`.
    incumbent: Incumbent = field(default_factory=Incumbent)
    started: bool = False  # whether the part or the roots have been made
    part: Part | None = None
    roots: Roots | None = None
    algorithm: str = ""  # of the strategy that last ran
    strategy: str = ""

    # A clique of weight w rules out all up to w + gap[0] w + gap[1].
    gap: tuple[Fraction, Fraction] | None = None
    rounding: int = 0  # by which a clique's weight may have been rounded up
    _pruned_to: int = 0

    @property
    def weight_to_beat(self) -> int:
        return max(self.incumbent.weight, self.least - 1)

    @property
    def lower_bound(self) -> int:
        """Only heavier cliques are still of interest."""
        return max(self.weight_to_beat, self.within_gap())

    def within_gap(self) -> int:
        """The greatest bound that is near enough to the best clique. It never falls."""
        if self.gap is not None and (weight := self.weight) > self.least - 1 + self.rounding:
            slack = math.floor(
                self.gap[0] * weight + self.gap[1] - (1 + abs(self.gap[0])) * self.rounding
            )
            self._pruned_to = max(self._pruned_to, min(weight + slack, MAX_TOTAL_WEIGHT))
        return self._pruned_to

    @property
    def weight(self) -> int:
        return max(self.incumbent.weight, self.part.weight if self.part else 0)

    def harvest(self) -> Clique:
        """The best clique known. Asking does not change the course of the search."""
        if self.part is None or self.part.weight <= self.incumbent.weight:
            return self.incumbent.clique
        ids = self.part.vertices(len(self.weights))
        return Clique(ids, int(self.weights[ids].sum()))

    def lower_bound_within(self, part: Part, component: Component) -> int:
        """What a clique of the component must beat for its part to stand a chance."""
        return self.lower_bound - (part.bound - component.upper_bound)

    def tighten(self, seconds: float) -> int:
        if self.started:
            bound = max(self.lower_bound, self.roots.bound() if self.roots else 0)
            if self.part is not None:
                within = self.part.bound
                for component in self.part.ready[-1:]:
                    slack = [
                        component.upper_bound - run.upper_bound(seconds) for run in component.runs
                    ]
                    within -= max([0, *slack])
                bound = max(bound, within)
            self.bound = min(self.bound, bound)
        return self.bound

    def share_done(self) -> float:
        """An estimate. Components go from small to large, so the last one is nearly all of the
        work."""
        if self.roots is not None:
            return 1 - self.roots.left / len(self.weights)
        if self.part is None or len(self.part.ready) != 1:
            return 0.0
        component = self.part.ready[0]
        return max(
            (run.share_done(len(component.incumbent.clique.ids)) for run in component.provers),
            default=0.0,
        )
