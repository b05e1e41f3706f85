"""What `auto` adds to a splitting search that lasts: rivals, their shares, and orbital branching.

The search pauses for a review by the time that its effort has grown fourfold, for as long as there
is something to decide. A review costs in step with that effort, so an easy graph pays little.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mwc_gpu.cpu import lean
from mwc_gpu.cpu.engine import CpuEngine
from mwc_gpu.engine import MILLISECOND, Loan
from mwc_gpu.frontier import BOUND, Frontier, Problem, Task
from mwc_gpu.prepare.shape import Shape
from mwc_gpu.prepare.symmetry import round_effort
from mwc_gpu.search import orbital
from mwc_gpu.search.crew import Crew
from mwc_gpu.search.forecast import Forecast
from mwc_gpu.search.lean_run import LeanRun
from mwc_gpu.search.run import Run
from mwc_gpu.search.state import Piece

FIRST_REVIEW = 5 * MILLISECOND
_GROWTH = 4
_LEAP = 0.7
_LEAN_CLIQUE = 64  # vertices; in a code with larger cliques, the lean search is hopeless
_SYMMETRY_ROUNDS = 100  # of refinement, that the search for symmetry at the root may take
_SYMMETRY_WAIT = 0.5  # it starts when this share of that effort has gone on searching
_FIRST_FORECAST = 50 * MILLISECOND  # outside codes
_FORECAST_PARTS = 100  # it takes one part in so many of the effort spent
_EVEN_GAP = 0.1  # the linear bound's gap over that of a greedy cover, at which shares are even
_RELAXED_ADVANTAGE, _RELAXED_HANDICAP = 4, 32  # at most
_CODE_HANDICAP = 3  # at least
_ROOT_EFFORT_A_WORD = 200  # about, for the relaxed search to reach a telling bound
_RELAXED_TRIAL = 400  # times that effort


class _Terms(NamedTuple):
    """Between splitting and the lean search. Handicaps are in that order."""

    allowance: float  # the lean search leads for this share of all that splitting would need
    leading: tuple[float, float]
    trailing: tuple[float, float]


# In a sparse graph the table c wins, unless there is a structure that its shape does not show.
_SPARSE_TERMS = _Terms(2, (20, 1), (1, 2))
# In a code either may win many times over.
_CODE_TERMS = _Terms(0.3, (4, 1), (1, 4))


class Referee:
    def __init__(self, piece: Piece, crew: Crew, stopped: Callable[[], bool]) -> None:
        self._piece, self._crew, self._stopped = piece, crew, stopped
        self._splitting = piece.runs[0]
        self._has_entered = len(piece.runs) > 1
        self._symmetry_effort = _SYMMETRY_ROUNDS * round_effort(piece.problem)
        self._may_restart = piece.spent < 2 * self._symmetry_effort  # if resumed, it may be far on
        self._forecast = Forecast(self._splitting)
        self.next_review: float = piece.spent + FIRST_REVIEW

    @cached_property
    def _shape(self) -> Shape:
        return Shape.of(self._piece.problem)

    @cached_property
    def _symmetry_due(self) -> float:
        """If the lean search is the favourite, it has longer to finish first."""
        share = _SYMMETRY_WAIT * (2 if self._shape.is_sparse else 1)
        return share * self._symmetry_effort if self._shape.may_be_symmetric else math.inf

    @property
    def _has_lean(self) -> bool:
        return any(run.task.rounds for run in self._piece.runs)

    def review(self) -> None:
        """No loan may be open."""
        piece = self._piece
        if piece.spent >= self._symmetry_due:
            self._branch_on_orbits()
        if self._forecast.is_stale and self._needs_forecast():
            self._forecast.renew(piece.spent // _FORECAST_PARTS, self._stopped)
        if not self._has_entered and self._forecast.left > FIRST_REVIEW:
            self._enter_rivals()
        due = self._symmetry_due if self._has_entered else _GROWTH * piece.spent
        for run in piece.runs[1:]:
            if isinstance(run, LeanRun):
                self._allow_leap(run)
                due = min(due, self._share_with(run))
            elif run.spent:
                self._judge(run)
            due = min(due, _GROWTH * piece.spent)
        self.next_review = due

    def _needs_forecast(self) -> bool:
        """A code's forecast means little until its symmetry has been used. Elsewhere the lean
        search seldom loses, and a far forecast is not worth holding up the threads to renew."""
        if self._shape.is_code_like:
            may_have_lean = self._has_lean or (not self._has_entered and self._suits_lean())
            return may_have_lean and not self._may_restart
        due = self._forecast.total / _GROWTH**2 if self._forecast.is_made else _FIRST_FORECAST
        return self._has_lean and self._piece.spent >= due

    def _suits_lean(self) -> bool:
        piece, shape = self._piece, self._shape
        is_small_code = shape.is_code_like and len(piece.best.ids) <= _LEAN_CLIQUE
        # If the floor is far above the piece's own cliques, the table c cannot use it.
        is_floor_near = self._splitting.reported_floor * 4 <= piece.best.weight * 5
        may_win = (shape.is_sparse or is_small_code) and is_floor_near
        return may_win and self._crew.has_cpu and lean.fits(piece.problem)

    def _enter_rivals(self) -> None:
        piece, problem = self._piece, self._piece.problem
        self._has_entered = True
        if self._suits_lean():
            piece.runs.append(LeanRun.start(problem))
        if self._shape.is_packing and self._crew.may_use_cpu:
            relaxed = self._relaxed_run(problem.size)
            relaxed.handicap = _CODE_HANDICAP if len(piece.runs) > 1 else 1  # until it is judged
            piece.runs.append(relaxed)

    def _allow_leap(self, run: LeanRun) -> None:
        """Where c rises in a few large steps, as with equal weights and in codes, each counts."""
        if not self._shape.is_code_like and np.ptp(self._piece.problem.weights):
            run.leap = _LEAP
            run.hear_of(self._splitting.reported_floor)

    def _share_with(self, run: LeanRun) -> float:
        """Splitting's effort can be forecast, and the lean search's cannot. So that one goes first,
        for a part of the forecast. Return when to look again."""
        shape, spent, total = self._shape, self._piece.spent, self._forecast.total
        is_sparse = not shape.is_code_like or (shape.is_sparse and not self._forecast.is_made)
        terms = _SPARSE_TERMS if is_sparse else _CODE_TERMS
        lead = terms.allowance * total - run.spent
        self._splitting.handicap, run.handicap = terms.leading if lead > 0 else terms.trailing
        return spent + max(1.5 * lead if lead > 0 else total, spent / 2)

    def _branch_on_orbits(self) -> None:
        """The first time, the search starts again from the root, where the most is to be gained."""
        run, piece = self._splitting, self._piece
        start, effort = run, run.spent // _GROWTH
        if self._may_restart:
            start, effort = Run.splitting(piece.problem, piece.bound), self._symmetry_effort
        children = orbital.split(piece.problem, start.frontier.subproblems, effort, self._stopped)
        self._may_restart = False
        self._symmetry_due = math.inf if children is None else _GROWTH * piece.spent
        if children is not None:
            run.frontier = Frontier(children)

    def _relaxed_run(self, most: int) -> Run:
        run = Run.splitting(self._piece.problem, self._piece.bound, most)
        run.raise_floor(self._splitting.reported_floor)
        return run

    def _judge(self, relaxed: Run) -> None:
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
        is_code = self._shape.is_code_like and self._has_lean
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
