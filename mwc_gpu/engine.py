"""The contract between the driver and an engine.

The driver lends subproblems and keeps a copy until the engine's last report. So whatever becomes of
an engine, the frontier and the open loans together hold every clique that can still matter.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from mwc_gpu.bits import Array
from mwc_gpu.frontier import Clique, Frontier, Task

MILLISECOND = 1_000_000  # of effort, which is counted and not timed, so that runs repeat exactly
LOAN_EFFORT = MILLISECOND // 20  # what the driver itself spends on a loan


@dataclass(frozen=True, kw_only=True)
class Report:
    clique: Clique | None = None  # one that beat the floor
    returned: Array | None = None  # open subproblems that go back to the frontier
    held: Array | None = None  # all that the engine still holds, when it was asked
    nodes: int = 0
    launches: int = 0
    effort: int = 0


@dataclass(eq=False)
class Loan:
    task: Task
    subproblems: Array
    floor: Array  # one shared int64: only heavier cliques matter
    effort: int  # a guide to how long to work
    # Compiled code cannot see the flags below, so it stops once only this much effort is left.
    cutoff: Array = field(default_factory=lambda: np.zeros(1, np.int64))
    # For an engine that keeps a loan for long: it reports as it goes, and looks at these flags.
    post: Callable[[Report], None] = lambda report: None
    recalled: bool = False  # finish now
    wanted: bool = False  # others are idle: return some subproblems
    audited: bool = False  # report what is held

    def ask_for_work(self, after: int) -> None:
        self.wanted, self.cutoff[0] = True, max(0, self.effort - after)

    def recall(self) -> None:
        self.recalled, self.cutoff[0] = True, self.effort


class Engine(Protocol):
    def accepts(self, task: Task) -> bool:
        """Whether it suits a rival in a race. Every engine takes the first run."""

    def select(self, frontier: Frontier, engines: int) -> Array:
        """Take this engine's share of a frontier."""

    def advance(self, loan: Loan) -> Report:
        """Work on the loan, and return whatever is still open."""

    def close(self) -> None:
        """Release what garbage collection would not."""
