"""What `auto` adds to a splitting search that lasts: rivals, their shares, and orbital branching.

The search pauses for a review each time that its effort has grown fourfold, for as long as there is
something to decide. A review costs in step with that effort, so an easy graph pays little.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from mwc_gpu.cpu import lean
from mwc_gpu.cpu.engine import CpuEngine
from mwc_gpu.engine import MILLISECOND, Loan
from mwc_gpu.frontier import BOUND, Frontier, Problem, Task
from mwc_gpu.prepare.shape import Shape
from mwc_gpu.prepare.symmetry import round_effort
from mwc_gpu.search import orbital
from mwc_gpu.search.crew import Crew
from mwc_gpu.search.lean_run import LeanRun
from mwc_gpu.search.run import Run
from mwc_gpu.search.state import Piece

FIRST_REVIEW = 5 * MILLISECOND
_GROWTH = 4
_LEAN_ADVANTAGE = 20
_LEAP = 0.7
_SYMMETRY_ROUNDS = 100  # of refinement, that the search for symmetry at the root may take
_EVEN_GAP = 0.1  # the linear bound's gap over that of a greedy cover, at which shares are even
_RELAXED_ADVANTAGE, _RELAXED_HANDICAP = 4, 32  # at most
_CODE_HANDICAP = 3  # at least
_ROOT_EFFORT_A_WORD = 200  # about, for the relaxed search to reach a telling bound
_RELAXED_TRIAL = 400  # times that effort


class Referee:
    def __init__(self, piece: Piece, crew: Crew, stopped: Callable[[], bool]) -> None:
        self._piece, self._crew, self._stopped = piece, crew, stopped
        self._splitting = piece.runs[0]
        self._shape: Shape | None = None
        self._symmetry_effort = _SYMMETRY_ROUNDS * round_effort(piece.problem)
        self._seeks_symmetry = True
        self._may_restart = piece.spent < 2 * self._symmetry_effort  # if resumed, it may be far on
        self.next_review: float = piece.spent + FIRST_REVIEW

    def review(self) -> None:
        """No loan may be open."""
        piece = self._piece
        if self._shape is None:
            self._shape = Shape.of(piece.problem)
            self._seeks_symmetry = self._shape.may_be_symmetric
            if len(piece.runs) == 1:
                self._enter_rivals(self._shape)
            self._allow_leap(self._shape)
        if self._seeks_symmetry and self._is_time_for_symmetry():
            self._branch_on_orbits()
            if self._shape.is_code_like:
                # From here either may win many times over, and nothing tells which.
                self._splitting.handicap = 1
        relaxed = next((run for run in piece.runs if run.task.most), None)
        if relaxed is not None and relaxed.spent:
            self._judge(relaxed, self._shape)
        undecided = relaxed is not None or self._seeks_symmetry
        self.next_review = _GROWTH * piece.spent if undecided else math.inf

    def _enter_rivals(self, shape: Shape) -> None:
        piece, problem, splitting = self._piece, self._piece.problem, self._splitting
        # If the floor is far above the piece's own cliques, the table c cannot use it.
        may_be_lean = self._crew.has_cpu and splitting.reported_floor * 4 <= piece.best.weight * 5
        if may_be_lean and lean.fits(problem) and (shape.is_sparse or shape.is_code_like):
            # In a sparse graph the table c wins, unless there is a structure that its shape does
            # not show.
            piece.runs.append(LeanRun.start(problem))
            splitting.handicap = _LEAN_ADVANTAGE if shape.is_sparse else 1
        if shape.is_packing and self._crew.may_use_cpu:
            piece.runs.append(self._relaxed_run(problem.size))
            if splitting.handicap > 1:
                piece.runs[-1].handicap = _RELAXED_ADVANTAGE  # until it is judged

    def _allow_leap(self, shape: Shape) -> None:
        """Where c rises in a few large steps, as with equal weights and in codes, each counts."""
        if not shape.is_code_like and np.ptp(self._piece.problem.weights):
            for run in self._piece.runs:
                if isinstance(run, LeanRun):
                    run.leap = _LEAP
                    run.hear_of(self._splitting.reported_floor)

    def _is_time_for_symmetry(self) -> bool:
        """If the lean search is the favourite, it has longer to finish first."""
        share = 1 if self._splitting.handicap > 1 else 0.5
        return self._piece.spent >= share * self._symmetry_effort

    def _branch_on_orbits(self) -> None:
        """The first time, the search starts again from the root, where the most is to be gained."""
        run, piece = self._splitting, self._piece
        start, effort = run, piece.spent // _GROWTH
        if self._may_restart:
            start, effort = Run.splitting(piece.problem, piece.bound), self._symmetry_effort
        children = orbital.split(piece.problem, start.frontier.subproblems, effort, self._stopped)
        self._may_restart, self._seeks_symmetry = False, children is not None
        if children is not None:
            run.frontier = Frontier(children)

    def _relaxed_run(self, most: int) -> Run:
        run = Run.splitting(self._piece.problem, self._piece.bound, most)
        run.raise_floor(self._splitting.reported_floor)
        return run

    def _judge(self, relaxed: Run, shape: Shape) -> None:
        """The nearer the linear bound is to the floor, the greater its share."""
        piece = self._piece
        bound = int(relaxed.frontier.subproblems[:, BOUND].max(initial=0))
        floor = relaxed.reported_floor
        odds = (max(0, bound - floor) / max(1, piece.bound - floor) / _EVEN_GAP) ** 4
        age = relaxed.spent / max(MILLISECOND, _ROOT_EFFORT_A_WORD * piece.problem.rows.size)
        if odds > _RELAXED_HANDICAP and age > _RELAXED_TRIAL:
            piece.runs.remove(relaxed)
            return
        # In a code, many fractional cliques tie, and a small gap may never close.
        is_code = shape.is_code_like and any(run.task.rounds for run in piece.runs)
        least = _CODE_HANDICAP if is_code else 1 / _RELAXED_ADVANTAGE
        # Early on, the bound is still falling.
        most = min(1 + age, _RELAXED_HANDICAP)
        others = min(run.handicap for run in piece.runs if run is not relaxed)
        relaxed.handicap = others * min(max(odds, least), most)
        if odds < 1 and relaxed.task.most == piece.problem.size:
            size = _most_vertices(piece.problem, 2 * piece.spent, self._stopped)
            if size < piece.problem.size:
                fresh = self._relaxed_run(size)
                relaxed.task, relaxed.frontier = fresh.task, fresh.frontier


def _most_vertices(problem: Problem, effort: int, stopped: Callable[[], bool]) -> int:
    """A bound on the size of a clique, by linear programming; all the vertices if effort runs out.

    Rounding it down is a step that no cover can take, and often closes the gap.
    """
    unweighted = Problem(problem.rows, np.ones(problem.size, np.int64), problem.ids)
    task, engine = Task(unweighted, most=problem.size), CpuEngine()
    subproblems, floor = unweighted.root(), np.zeros(1, np.int64)
    while effort > 0 and not stopped():
        report = engine.advance(Loan(task, subproblems, floor, MILLISECOND))
        assert report.returned is not None
        subproblems, effort = report.returned, effort - report.effort
        if report.nodes or not len(subproblems):
            return int(subproblems[:, BOUND].max(initial=floor[0]))
    return problem.size
