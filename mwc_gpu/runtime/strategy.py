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
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.model.parameters import Parameters
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.subproblem import Frontier, Problem
from mwc_gpu.presolve.features import Features
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.slice import Slice

Form = TypeVar("Form", Problem, Conflicts)  # a graph as a bit matrix, or as its missing edges


class Strategy(ABC, Generic[Form]):
    name: ClassVar[str]  # for `stats.strategy`, the log and checkpoints, so it never changes
    problem: Form

    def __init__(self, problem: Form) -> None:
        self.problem = problem

    @classmethod
    def joins_at(cls, review: Review) -> float:
        """Return the work after which it joins a search as a rival, or infinity for never."""
        return math.inf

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

    @property
    def evidence(self) -> Evidence:
        """What it can say of its own progress, from which it gets its share of the work."""
        return Evidence()

    def revise(self, frontier: Frontier, spent: int, review: Review) -> Revision:
        """Take the steps that pay only in a search that lasts. It is called at each review."""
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


@dataclass(frozen=True)
class Review:
    """How the search of a component stands, at a pause in which no engine holds a subproblem."""

    dense: Problem | None  # the component as a bit matrix, if its first run has it so
    size: int
    features: Features
    parameters: Parameters
    spent: int  # ticks, by all the runs
    incumbent: Clique
    lower_bound: int  # above the incumbent's weight, if the rest of the graph asks for more
    upper_bound: int  # by a greedy cover
    stopped: Callable[[], bool]


class Evidence(NamedTuple):
    gap: float | None = None  # if its bound is its strength: the part of a greedy cover's gap left
    root_ticks: int = 0  # about, until that gap is telling
    root_bound: float = math.inf  # if its own cover of the whole graph is tighter than a greedy one
    forecast: float | None = None  # all the ticks that it will need, if it can tell; 0 until then
    may_restart: bool = False  # if so, a forecast from its frontier means little


class Revision(NamedTuple):
    """What a strategy makes of a review."""

    subproblems: Array | None = None  # in place of the frontier
    strategy: Strategy[Any] | None = None  # in place of itself, if its scratch no longer serves
    next_review: float = math.inf  # by this much work of all the runs
    withdraws: bool = False  # until a heavier clique is found; only a rival that has not worked may
    joins: str | None = None  # the name of a technique that it has taken up, for the log
