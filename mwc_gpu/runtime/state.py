"""All that a search knows, which is also all that a checkpoint holds.

The answer is the best over *parts*: one for a dense graph, one for each root of a sparse one. A
part's answer is its fixed vertices together with a heaviest clique from each of its *components*.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from mwc_gpu.model.bits import Array
from mwc_gpu.model.incumbent import Clique, Incumbent
from mwc_gpu.model.limits import MAX_TOTAL_WEIGHT
from mwc_gpu.presolve.conflict.lifting import lift
from mwc_gpu.presolve.degeneracy import Roots
from mwc_gpu.runtime.component import Component


class Part:
    """Some fixed vertices and some components. `weight` and `bound` are totals over them all."""

    def __init__(self, fixed: Clique, log: Array | None = None) -> None:
        self.fixed = [fixed.ids]
        self.weight = self.bound = fixed.weight
        self.log = log  # how to lift an independent set
        self.raw: list[Component[Any]] = []  # not yet reduced
        self.ready: list[Component[Any]] = []  # the last is the one being searched

    def fix(self, clique: Clique) -> None:
        self.fixed.append(clique.ids)
        self.weight += clique.weight
        self.bound += clique.weight

    def add(self, component: Component[Any], components: list[Component[Any]]) -> None:
        components.append(component)
        self.weight += component.incumbent.weight
        self.bound += component.upper_bound

    def pop(self, components: list[Component[Any]]) -> Component[Any]:
        component = components.pop()
        self.weight -= component.incumbent.weight
        self.bound -= component.upper_bound
        return component

    def improve(self, component: Component[Any], clique: Clique) -> None:
        self.weight += component.incumbent.offer(clique)

    def tighten(self, component: Component[Any], upper_bound: int) -> None:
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
    relaxed: State | None = None  # under a budget: that of a search that ignores it

    # A clique of weight w rules out all up to w + gap[0] w + gap[1].
    gap: tuple[Fraction, Fraction] | None = None
    rounding: int = 0  # by which a clique's weight may have been rounded up
    _pruned_to: int = 0

    def __post_init__(self) -> None:
        # Reports lower `bound` at times that vary from run to run, so the search goes by this one.
        self.firm_bound = self.bound

    @classmethod
    def around(cls, component: Component[Any]) -> State:
        """Return the state of a search that has only this component."""
        part = Part(Clique())
        part.add(component, part.ready)
        return cls(component.problem.weights, 0, component.upper_bound, started=True, part=part)

    @property
    def is_bound_met(self) -> bool:
        """Whether the bound on the whole graph leaves nothing to look for."""
        return self.firm_bound <= max(self.lower_bound, self.weight)

    def is_settled(self, component: Component[Any]) -> bool:
        """Tell whether bounds alone show that the component's search can gain nothing."""
        beaten = max(component.incumbent.weight, self.lower_bound_within(component))
        return component.upper_bound <= beaten or self.is_bound_met

    @property
    def weight_to_beat(self) -> int:
        return max(self.incumbent.weight, self.least - 1)

    @property
    def lower_bound(self) -> int:
        """The weight up to which cliques are of no more interest."""
        return max(self.weight_to_beat, self.within_gap())

    def within_gap(self) -> int:
        """Return the greatest bound that is near enough to the best clique. It never falls."""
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
        """Return the best clique known. Asking does not change the course of the search."""
        if self.part is None or self.part.weight <= self.incumbent.weight:
            return self.incumbent.clique
        ids = self.part.vertices(len(self.weights))
        return Clique(ids, int(self.weights[ids].sum()))

    def lower_bound_within(self, component: Component[Any]) -> int:
        """Return what a clique of the component must beat for its part to stand a chance."""
        assert self.part is not None
        return self.lower_bound - (self.part.bound - component.upper_bound)

    def plain_bound(self, slack: int = 0) -> int:
        """Return the bound that the parts have, less `slack` for the one in hand."""
        if not self.started:
            return self.bound
        unopened = self.roots.bound() if self.roots else 0
        in_hand = self.part.bound - slack if self.part else 0
        return min(self.bound, max(self.lower_bound, unopened, in_hand))

    def tighten(self, seconds: float) -> int:
        """Lower `bound` by what the open subproblems show within `seconds`, and return it."""
        slack = [
            component.upper_bound - run.upper_bound(seconds)
            for component in (self.part.ready[-1:] if self.part else ())
            for run in component.runs
        ]
        self.bound = self.plain_bound(max([0, *slack]))
        return self.bound

    def share_done(self) -> float:
        """Estimate how much of the search is done. The last component is nearly all of it."""
        if self.roots is not None:
            return 1 - self.roots.left / len(self.weights)
        if self.part is None or len(self.part.ready) != 1:
            return 0.0
        component = self.part.ready[0]
        power = min(max(len(component.incumbent.clique.ids) / 2, 4), 20)
        return max((run.share_done(power) for run in component.runs), default=0.0)
