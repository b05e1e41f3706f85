"""A *component* is what the scheduler works on: a graph whose optimum adds to those of others."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Generic

from mwc_gpu.model.incumbent import Incumbent
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.strategy import Form


@dataclass(eq=False)
class Component(Generic[Form]):
    """A graph with its best clique, its upper bound, and the runs whose end would settle it."""

    problem: Form
    upper_bound: int
    incumbent: Incumbent = field(default_factory=Incumbent)
    runs: list[Run] = field(default_factory=list)  # the first opened the search; others are rivals
    spent: int = 0  # ticks, by all its workers
    tighter_rival: Run | None = None

    @classmethod
    def of(cls, problem: Form) -> Component[Form]:
        return cls(problem, int(problem.weights.sum()))

    @property
    def tightest(self) -> Run:
        """The first run, unless a rival at work has an upper bound of its own for the component."""
        return self.tighter_rival or self.runs[0]
