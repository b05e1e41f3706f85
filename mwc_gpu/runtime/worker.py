"""A *worker* is whatever the scheduler gives time to: an exact search, a local search or a bound.

A worker does three things. At each review it makes a *claim*, which says how much work it deserves
and why. When its turn comes it makes a *task*, which an engine performs. And it takes in the task's
report. It keeps no accounts: the scheduler does that, in one ledger for all of them.

All its methods are called by one thread at a time. Only a task's `work` runs beside other things.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.parameters import Parameters
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.presolve.features import Features
from mwc_gpu.runtime.engine import Engine, Loan, Report


class Goal(Enum):
    PROOF = "proof"
    CLIQUE = "clique"
    BOUND = "bound"


@dataclass(frozen=True)
class Review:
    """How the search of a component stands. Work is in ticks."""

    dense: Problem | None  # the component as a bit matrix, if its first run has it so
    size: int
    is_sparse: bool  # whether the component is kept as a graph of conflicts
    features: Features
    parameters: Parameters
    spent: int  # by all its workers
    incumbent: Clique
    lower_bound: int  # above the incumbent's weight, if the rest of the graph asks for more
    upper_bound: int  # the best that any worker knows
    greedy_bound: int  # the upper bound of a greedy cover, by which a better one is judged
    forecast: float | None  # all the work that splitting would need alone, once that is known
    spare: float  # the work that each helper goal can count on, if no proof is in sight; else 0
    stopped: Callable[[], bool]
    whole_gap: float = math.inf  # between the whole graph's bound and its best clique

    @property
    def has_wide_gap(self) -> bool:
        """Whether the bound is several times the best weight, as in a graph with no structure."""
        return self.lower_bound < self.parameters.promising_gap * self.upper_bound


class Claim(NamedTuple):
    """What a worker asks for. The policy turns all the claims into shares."""

    weight: float  # beside the others' weights; splitting has 1, and 0 asks for no work at all
    reason: str = ""  # for the log
    trial: float = math.inf  # a helper's weight fades once the search has lasted so long
    soonest: float = math.inf  # the least work with which it might end the search
    likely: float = math.inf  # the same, with no benefit of the doubt


class Task(NamedTuple):
    work: Callable[[], Report]
    loan: Loan | None = None  # the subproblems that it holds, if it is an exact search's


class Worker(ABC):
    """The defaults are those of a *helper*: it holds no subproblem, and runs on a local thread."""

    name: str
    goal: Goal
    holds_subproblems = False
    max_tasks: float = 1  # at once

    @property
    def has_work(self) -> bool:
        """Whether it could make a task now."""
        return True

    @property
    def least_ticks(self) -> int:
        """About how long its next task must run before it can pause."""
        return 0

    def accepts(self, engine: Engine | None) -> bool:
        """Tell whether this engine can perform its tasks. None is a thread that is no engine."""
        return engine is None or engine.is_local_cpu

    @abstractmethod
    def claim(self, review: Review) -> Claim:
        """Say how much work it deserves until the next review."""

    @abstractmethod
    def task(self, engine: Engine | None, engines: int, ticks: int) -> Task:
        """Return about so much work for an engine, given how many engines there are."""

    def finish(self, task: Task, report: Report | None) -> None:  # noqa: B027
        """Take in a task's last report, or None if it has failed."""

    def release(self) -> None:  # noqa: B027
        """Drop the scratch that it can do without, while its component waits for a turn."""
