"""One algorithm at work on one dense problem: its frontier, its floor, and its rounds."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mwc_gpu import bits
from mwc_gpu.bits import Array
from mwc_gpu.cpu.bound import upper_bound
from mwc_gpu.engine import Engine, Loan
from mwc_gpu.frontier import (
    BOUND,
    COLOUR_CLASS,
    WEIGHT,
    Classes,
    Clique,
    Frontier,
    Problem,
    Task,
    candidates,
    cliques,
)

Colouring = Callable[[Problem], tuple[Array, Array]]


@dataclass(eq=False)
class Run:
    task: Task
    frontier: Frontier
    # For colour-class the floor is the optimum of the vertices opened so far, and never a clique
    # from elsewhere, which would make c(i) a weak bound in place of an optimum.
    floor: Array = field(default_factory=lambda: np.zeros(1, np.int64))
    reported_floor: int = 0  # the floor as the driver knows it, with a clique in hand
    best: Clique = field(default_factory=Clique)  # the heaviest that this run has found
    cuts: list[int] = field(default_factory=list)  # where each round still to open begins, rising
    opened: int = 0  # the first vertex of the current round
    spent: int = 0  # effort
    handicap: float = 1  # in a race, it gets effort in inverse proportion to this
    loans: set[Loan] = field(default_factory=set)
    mass: float = 0.0  # of the frontier at its largest: see `share_done`
    _tightened: dict[bytes, int] = field(default_factory=dict)

    @classmethod
    def splitting(cls, problem: Problem, bound: int, most: int | None = None) -> Run:
        root = problem.root()
        root[0, BOUND] = bound
        return cls(Task(problem, most=most), Frontier(root))

    @classmethod
    def colour_class(cls, problem: Problem, colouring: Colouring) -> Run:
        """A round adds one class."""
        order, colours = colouring(problem)
        ceilings = np.full(problem.size, problem.weights.sum())
        task = Task(problem.restricted(order), Classes(colours, ceilings))
        cuts = np.flatnonzero(np.diff(colours, prepend=-1)).tolist()
        return cls(task, Frontier(problem.subproblems(0)), cuts=cuts, opened=problem.size)

    def raise_floor(self, weight: int) -> None:
        self.reported_floor = max(self.reported_floor, weight)
        # Python cannot raise it atomically, so a race may leave it lower for a while. For a search
        # in progress that is slower, but sound.
        if self.reported_floor > self.floor[0]:
            self.floor[0] = self.reported_floor

    def hear_of(self, weight: int) -> None:
        """Take note of a clique that was found elsewhere."""
        if self.task.algorithm != COLOUR_CLASS:
            self.raise_floor(weight)

    @property
    def pruned_to(self) -> int:
        """No finished subproblem held a heavier clique. It may stand on one not yet reported."""
        return max(self.reported_floor, int(self.floor[0]))

    def refill(self) -> bool:
        """Start the next round if this one is over. Return whether any work remains."""
        while not self.frontier and not self.loans:
            if self.task.classes is None:
                return False
            self.raise_floor(0)  # c must not fall short, even if a write was lost
            unknown = self.task.classes.ceilings[self.opened :]
            np.minimum(unknown, self.floor[0], out=unknown)
            if not self.cuts:
                return False
            self.frontier.push(self._roots(self.cuts[-1], self.opened))
            self.opened = self.cuts.pop()
        return True

    @property
    def has_work(self) -> bool:
        return bool(self.frontier)

    def lend(self, engine: Engine, engines: int, effort: int) -> Loan:
        loan = Loan(self.task, engine.select(self.frontier, engines), self.floor, effort)
        self.loans.add(loan)
        return loan

    def take_back(self, loan: Loan) -> None:
        self.loans.remove(loan)

    def extend_best(self) -> Clique:
        """The heaviest clique made of one of this round's roots and its neighbours in the best.

        It lies in the suffix, so c stays exact. On very dense graphs it is often the round's
        optimum, which a wide batch would take many launches to reach.
        """
        problem, roots = self.task.problem, self.frontier.subproblems
        members = np.flatnonzero(np.isin(problem.ids, self.best.ids))
        kept = candidates(roots)[:, members >> 6] >> (members & 63) & 1
        winner = (roots[:, WEIGHT] + kept @ problem.weights[members]).argmax()
        shared = bits.bitset_of(members[kept[winner] == 1], problem.size)
        return problem.clique(cliques(roots)[winner] | shared)

    def _roots(self, start: int, end: int) -> Array:
        """Only the new vertices need be roots: all other cliques were met in earlier rounds."""
        problem, vertices = self.task.problem, np.arange(start, end)
        roots = problem.subproblems(len(vertices))
        roots[:, WEIGHT] = problem.weights[vertices]
        cliques(roots)[vertices - start, vertices >> 6] = 1 << (vertices & 63)
        passed = np.clip(vertices[:, None] - 64 * np.arange(problem.words), 0, 64)
        candidates(roots)[:] = problem.rows[vertices] & -1 << passed
        # A clique holds only one of them, and the heaviest is the likeliest to raise the floor.
        roots[:, BOUND] = roots[:, WEIGHT] + self.floor[0]
        return roots[::-1]

    def open_subproblems(self) -> Array:
        lent = [loan.subproblems for loan in self.loans]
        return np.concatenate([self.frontier.subproblems, *lent])

    def bound(self, seconds: float) -> int:
        """No clique of the problem is heavier. The loosest subproblems get `seconds` of care."""
        problem, subproblems = self.task.problem, self.open_subproblems()
        bound, deadline = self.pruned_to, time.perf_counter() + seconds
        # Tighter bounds stay out of the frontier, where they would make node counts depend on time.
        known, self._tightened = self._tightened, {}
        for index in np.argsort(-subproblems[:, BOUND], kind="stable"):
            row = subproblems[index : index + 1]
            stored, key = int(row[0, BOUND]), row.tobytes()
            if stored <= bound or (key not in known and time.perf_counter() > deadline):
                bound = max(bound, stored)
                break
            tight = known.get(key) or int(row[0, WEIGHT]) + upper_bound(problem, candidates(row)[0])
            self._tightened[key] = tight
            bound = max(bound, min(stored, tight))
        if self.opened:
            bound += upper_bound(problem, bits.bitset_of(np.arange(self.opened), problem.size))
        return bound

    def share_done(self, clique_size: int) -> float:
        """A rough estimate, which takes the work in a subproblem to be a power of its size."""
        size, power = self.task.problem.size, min(max(clique_size / 2, 4), 20)
        if self.task.algorithm == COLOUR_CLASS:
            return max(0.0, 1 - (self.opened + 1) / size) ** power
        subproblems = self.open_subproblems()
        if not subproblems[:, WEIGHT].all():  # the root is not split yet
            return 0.0
        mass = float(((bits.counts(candidates(subproblems)) / size) ** power).sum())
        self.mass = max(self.mass, mass)
        return 1 - mass / self.mass if self.mass else 0.0
