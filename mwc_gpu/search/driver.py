"""Takes a state to the end of its search, or to the next stop."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from mwc_gpu.adjacency import Adjacency
from mwc_gpu.frontier import COLOUR_CLASS, SPLITTING, Clique
from mwc_gpu.search import parts
from mwc_gpu.search.crew import Crew
from mwc_gpu.search.referee import Referee
from mwc_gpu.search.run import Run
from mwc_gpu.search.scheduler import Scheduler
from mwc_gpu.search.state import Part, Piece, State
from mwc_gpu.search.walker import Walker
from mwc_gpu.search.watch import Watch
from mwc_gpu.settings import Settings


class Driver:
    def __init__(
        self, state: State, adjacency: Adjacency, settings: Settings, crew: Crew, watch: Watch
    ) -> None:
        self._state, self._adjacency, self._settings = state, adjacency, settings
        self._crew, self._watch = crew, watch

    def search(self) -> bool:
        """Return whether the search is complete. Each step leaves the state fit to be saved."""
        state = self._state
        while not self._is_complete():
            if self._watch.poll():
                return False
            part = state.part
            if not state.started:
                parts.start(state, self._adjacency, self._settings.complement, self._watch.poll)
            elif part is None:
                self._open_root()
            elif part.bound <= state.floor or not (part.raw or part.ready):
                state.best, state.part = state.harvest(), None
            elif part.raw:
                self._prepare(part, part.raw[-1])
            else:
                self._solve(part, part.ready[-1])
        state.bound = min(state.bound, state.floor)
        return True

    def _is_complete(self) -> bool:
        state = self._state
        unopened = state.roots is not None and state.roots.bound() > state.floor
        return state.started and state.part is None and not unopened

    def _open_root(self) -> None:
        state = self._state
        assert state.roots is not None
        if found := state.roots.peek(state.floor):
            root, problem, left = found
            state.part, state.roots.left = parts.new_part(root, problem), left

    def _prepare(self, part: Part, piece: Piece) -> None:
        """The colour-class algorithm runs as the paper has it: no warm start, and no reductions."""
        state = self._state
        if self._settings.algorithm == COLOUR_CLASS:
            certain, pieces = Clique(), [parts.bounded(piece)]
        else:

            def improve(clique: Clique) -> bool:
                part.improve(piece, clique)
                return self._watch.poll()

            parts.warm_up(piece, self._settings.seed, improve)
            if self._watch.status:
                return
            if part.log is None:  # unfolding after every piece would take square time
                state.best = state.harvest()
            certain, pieces = parts.reduce(piece, state.floor_within(part, piece))
        part.pop(part.raw)
        part.fix(certain)
        for smaller in pieces:
            part.add(smaller, part.ready)
        if not part.raw:
            part.ready.sort(key=lambda piece: piece.problem.size, reverse=True)

    def _solve(self, part: Part, piece: Piece) -> None:
        state, settings = self._state, self._settings
        floor = max(piece.best.weight, state.floor_within(part, piece))
        if floor < piece.bound:
            piece.runs = piece.runs or [parts.first_run(piece, settings.algorithm)]
            state.algorithm = piece.runs[0].task.algorithm
            if state.algorithm == SPLITTING:
                piece.runs[0].raise_floor(floor)
            winner = self._search(piece, partial(part.improve, piece))
            if winner is None:
                return
            state.algorithm = winner.task.algorithm
        # If nothing beat the floor, `best` may not be the optimum; but then the part cannot win.
        part.fix(part.pop(part.ready).best)

    def _search(self, piece: Piece, improve: Callable[[Clique], None]) -> Run | None:
        """Return the run that ended, or None if the search was stopped first."""
        crew, watch, is_splitting = self._crew, self._watch, self._state.algorithm == SPLITTING
        walker = Walker(piece.problem, self._settings.seed + 1, watch.limited, is_splitting)
        referee = Referee(piece, crew, watch.poll)
        if not is_splitting or self._settings.algorithm != "auto" or self._state.roots is not None:
            referee.next_review = math.inf
        while True:
            winner = Scheduler(piece, crew, watch, improve, walker, referee.next_review).search()
            if winner is not None or watch.status:
                return winner
            referee.review()
