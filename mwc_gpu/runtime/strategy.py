"""The interface that every way of searching meets.

An instance is a strategy at work on one problem. Only `name` and `bind` must be given. Two
subclasses add more: `RoundBased` in `rounds.py`, and `Stepwise` in `stepwise.py`.

Engines call `bind` on their own threads. All else is called by one thread at a time, under the
scheduler's lock or between its searches.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.subproblem import Frontier, Problem
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.slice import Slice
from mwc_gpu.runtime.worker import Claim, Review

Form = TypeVar("Form", Problem, Conflicts)  # a graph as a bit matrix, or as its missing edges


class Strategy(ABC, Generic[Form]):
    """A way of searching, at work on one problem."""

    name: ClassVar[str]  # for `stats.strategy`, the log and checkpoints, so it never changes
    needs_forecast = False  # whether its claim turns on splitting's forecast
    problem: Form
    root_bound: float = math.inf  # its own upper bound, if that is tighter than a greedy cover's
    may_restart = False  # if so, a forecast from its frontier means little

    def __init__(self, problem: Form) -> None:
        self.problem = problem

    @classmethod
    def suits(cls, review: Review) -> bool:
        """Tell whether it should now join a search as a rival. It is asked at each review."""
        return False

    @classmethod
    def start(cls, problem: Form) -> Self:
        """Prepare to search a problem. This may renumber the vertices, which keep their ids."""
        return cls(problem)

    def configure(self, settings: Settings) -> None:
        """Take the call's seed and parameters, before any work. A copy on a cluster has none."""

    def run(self, subproblems: Array) -> Run:
        """Return a run that has these subproblems open."""
        return Run(self, subproblems)

    @abstractmethod
    def bind(self, work: Slice) -> Callable[[], None]:
        """Make one thread's scratch, and return a call that advances `work` for one slice."""

    @classmethod
    def cuda_program(cls) -> Any:
        """Return its subclass of the CUDA backend's `Program`, or None if it has no kernels."""
        return None

    def node_ticks(self, candidates: int) -> int:
        """Return about how long a node with so many candidates runs, if it cannot pause."""
        return 0

    def claim(self, run: Run, review: Review) -> Claim:
        """Say how much work its run deserves. With no evidence, that is as much as splitting."""
        return Claim(1, soonest=0)

    def wants_revision(self, run: Run, review: Review) -> bool:
        """Tell whether the search should pause for `revise`."""
        return False

    def revise(self, frontier: Frontier, spent: int, review: Review) -> Revision:
        """Take the steps that pay only in a search that lasts. No engine holds a subproblem."""
        return Revision()

    def save(self, pruned_to: int) -> dict[str, Any]:
        """Return its own state, as int64 arrays and JSON values, for a checkpoint or a worker.

        No subproblem that it has finished held a clique heavier than `pruned_to`.
        """
        return {}

    @classmethod
    def load(cls, problem: Form, saved: dict[str, Any], subproblems: Array) -> Self:
        """Rebuild it from what `save` returned, with these subproblems open."""
        return cls(problem)


class Revision(NamedTuple):
    """What a strategy changes in its run."""

    subproblems: Array | None = None  # in place of the frontier
    strategy: Strategy[Any] | None = None  # in place of itself, if its scratch no longer serves
    joins: str | None = None  # the name of a technique that it has taken up, for the log
