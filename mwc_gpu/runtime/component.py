"""What the scheduler works on."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from mwc_gpu.model.incumbent import Incumbent
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.runtime.run import Run


@dataclass(eq=False)
class Component:
    """A component of the complement, so that its optimum adds to those of the others."""

    problem: Any  # a `Problem` or a `Conflicts`
    upper_bound: int
    incumbent: Incumbent = field(default_factory=Incumbent)
    runs: list[Run] = field(default_factory=list)
    retired_effort: int = 0  # of runs that are gone

    @classmethod
    def of(cls, problem: Problem) -> Component:
        return cls(problem, int(problem.weights.sum()))

    @property
    def spent(self) -> int:
        return self.retired_effort + sum(run.spent for run in self.runs)

    @property
    def provers(self) -> list[Run]:
        """The runs whose end would settle it."""
        return [run for run in self.runs if not run.is_probe]

    @property
    def tightest(self) -> Run:
        """The first run, unless a rival has a bound of its own for the root."""
        return min(self.provers, key=lambda run: run.strategy.root_bound)

    @property
    def root_bound(self) -> int:
        return int(min(self.upper_bound, self.tightest.strategy.root_bound))
