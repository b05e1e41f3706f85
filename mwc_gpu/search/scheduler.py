"""Shares out the subproblems of one piece, slice by slice, until one of its runs ends.

All state is changed here, on the caller's thread. Engines only take loans and send reports.
"""

from __future__ import annotations

import math
import queue
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from mwc_gpu.cpu.engine import CpuEngine
from mwc_gpu.engine import MILLISECOND, Engine, Loan, Report
from mwc_gpu.frontier import SPLITTING, Clique
from mwc_gpu.prepare.local_search import LocalSearch
from mwc_gpu.search.crew import Crew
from mwc_gpu.search.race import enter_rival
from mwc_gpu.search.run import Run
from mwc_gpu.search.state import Piece
from mwc_gpu.search.watch import Watch

SHORTEST_SLICE, LONGEST_SLICE = MILLISECOND, 25 * MILLISECOND
_LOAN_EFFORT = MILLISECOND // 20  # what the driver itself spends on a loan
_LASTING = 2 * MILLISECOND  # past this, threads are worth starting
_RACE_FROM = 5 * MILLISECOND
_WAIT_SECONDS = 0.02
_AUDIT_SECONDS = 5.0


@dataclass(eq=False)
class _Job:
    engine: Engine | None  # None when the driver's own thread does it
    run: Run | None = None  # with no run, it is a turn of local search
    loan: Loan | None = None


class Scheduler:
    def __init__(
        self,
        piece: Piece,
        crew: Crew,
        watch: Watch,
        improve: Callable[[Clique], None],
        seed: int | None,
    ) -> None:
        """`improve` is told of each clique found. With no seed there is no local search."""
        self._piece, self._crew, self._watch, self._improve = piece, crew, watch, improve
        self._seed = seed
        self._walker: LocalSearch | None = None
        self._walked = 0  # effort
        self._jobs: set[_Job] = set()
        self._inbox: queue.SimpleQueue[tuple[_Job, Report | BaseException, bool]] = (
            queue.SimpleQueue()
        )
        self._audited = time.perf_counter()

    def search(self, may_race: bool = False) -> Run | None:
        """Return the run that ended, or None if the search was stopped first."""
        try:
            while True:
                for run in self._piece.runs:
                    opened = run.opened
                    if not run.refill():
                        return run
                    if run.opened != opened and not (run.task.classes and run.task.classes.lean):
                        self._record(run, run.extend_best())
                if self._watch.poll():
                    return None
                if may_race and self._spent() > _RACE_FROM:
                    may_race = False
                    self._start_race()
                    continue
                self._crew.recruit(self._piece.problem, self._spent() > _LASTING)
                if not self._dispatch():
                    self._supervise()
                    self._collect()
        except (KeyboardInterrupt, SystemExit):
            self._recall()
            self._jobs.clear()  # one may never have started
            raise
        finally:
            self._recall()
            while self._jobs:
                self._collect()

    def _start_race(self) -> None:
        runs = self._piece.runs
        if len(runs) == 1 and runs[0].task.algorithm == SPLITTING and self._crew.has_cpu:
            enter_rival(self._piece)

    def _spent(self) -> int:
        return sum(run.spent for run in self._piece.runs)

    def _slice(self, spent: int) -> int:
        """Short at first, so that work spreads; long later, so that handing over costs little."""
        engines = len(self._crew.engines)
        share = spent // (8 * engines) if engines > 1 else self._spent() // 8
        return min(max(share, SHORTEST_SLICE), LONGEST_SLICE)

    def _dispatch(self) -> bool:
        """Give work to the idle engines. Return whether some was done on this thread."""
        crew = self._crew
        if not crew.has_cpu and self._walk_is_due():
            self._execute(_Job(None), self._walk_turn(), here=True)
        for engine in sorted(crew.idle, key=lambda engine: isinstance(engine, CpuEngine)):
            is_cpu = isinstance(engine, CpuEngine)
            if is_cpu and self._walk_is_due():
                job, work = _Job(engine), self._walk_turn()
            elif run := self._next_run(self._piece.runs if is_cpu else self._piece.runs[:1]):
                subproblems = engine.select(run.frontier, len(crew.engines))
                loan = Loan(
                    run.task, subproblems, run.floor, self._slice(run.spent - run.spent_before)
                )
                run.loans.add(loan)
                job, work = _Job(engine, run, loan), partial(engine.advance, loan)
            else:
                continue
            crew.idle.remove(engine)
            self._execute(job, work, here=crew.alone)
            if crew.alone:
                return True
        return False

    def _next_run(self, runs: list[Run]) -> Run | None:
        """The run that is furthest behind in the race, of those with work to give."""
        waiting = [run for run in runs if run.frontier]
        return min(
            waiting,
            key=lambda run: run.handicap * (run.spent + sum(loan.effort for loan in run.loans)),
            default=None,
        )

    def _walk_is_due(self) -> bool:
        """Local search gets a falling share of the effort; under a time limit, a steady tenth."""
        if self._seed is None or any(job.run is None for job in self._jobs):
            return False
        spent = self._spent()
        share = max(spent // (10 if self._watch.limited else 100), math.isqrt(spent * MILLISECOND))
        if self._piece.runs[0].task.algorithm != SPLITTING and not self._watch.limited:
            share = spent // 100  # its cliques cannot help the proof
        return self._walked + SHORTEST_SLICE < share

    def _walk_turn(self) -> Callable[[], Report]:
        walker = self._walker = self._walker or LocalSearch(self._piece.problem, self._seed or 0)
        effort = max(SHORTEST_SLICE, self._slice(self._spent()) // (2 if self._crew.has_cpu else 1))
        self._walked += effort
        return lambda: Report(clique=walker.advance(effort))

    def _execute(self, job: _Job, work: Callable[[], Report], here: bool) -> None:
        def perform() -> None:
            outcome: Report | BaseException
            try:
                outcome = work()
            except BaseException as error:
                outcome = error
            self._inbox.put((job, outcome, True))

        def hear(report: Report) -> None:
            """The engine has this thread, so the driver's chores are done when it reports."""
            self._accept(job, report)
            self._supervise()
            if self._walk_is_due():
                self._accept(_Job(None), self._walk_turn()())
            if self._watch.poll():
                self._recall()

        self._jobs.add(job)
        if job.loan is not None:
            job.loan.post = hear if here else lambda report: self._inbox.put((job, report, False))
        if here:
            perform()
            self._collect()
        else:
            self._crew.submit(perform)

    def _supervise(self) -> None:
        run = self._piece.runs[0]
        audit = self._watch.audits and time.perf_counter() - self._audited > _AUDIT_SECONDS
        if audit:
            self._audited = time.perf_counter()
        for loan in run.loans:
            loan.wanted = bool(self._crew.idle) and not run.frontier
            loan.audited |= audit

    def _recall(self) -> None:
        for job in self._jobs:
            if job.loan is not None:
                job.loan.recalled = True

    def _collect(self) -> None:
        """Wait a moment for a report, then take all that have come."""
        try:
            job, outcome, final = self._inbox.get(timeout=_WAIT_SECONDS)
        except queue.Empty:
            return
        while True:
            if isinstance(outcome, BaseException):
                self._fail(job, outcome)
            else:
                self._accept(job, outcome)
                if final:
                    self._release(job)
            if self._inbox.empty():
                return
            job, outcome, final = self._inbox.get()

    def _accept(self, job: _Job, report: Report) -> None:
        crew, run = self._crew, job.run
        crew.nodes += report.nodes
        crew.launches += report.launches
        if report.launches:
            crew.backend = "gpu"
        if report.clique is not None:
            self._record(run, report.clique)
        if run is not None and job.loan is not None:
            run.spent += report.effort + _LOAN_EFFORT
            if report.returned is not None:
                run.frontier.push(report.returned)
            if report.held is not None:
                job.loan.subproblems = report.held

    def _record(self, finder: Run | None, clique: Clique) -> None:
        self._improve(clique)
        if finder is not None and clique.weight > finder.best.weight:
            finder.best = clique
        for run in self._piece.runs:
            if run is finder or run.task.algorithm == SPLITTING:
                run.raise_floor(clique.weight)

    def _release(self, job: _Job) -> None:
        self._jobs.remove(job)
        if job.run is not None and job.loan is not None:
            job.run.loans.remove(job.loan)
        if job.engine is not None:
            self._crew.idle.append(job.engine)

    def _fail(self, job: _Job, error: BaseException) -> None:
        """Take back the loan as it was last known, so that no subproblem is lost."""
        if job.run is not None and job.loan is not None:
            job.run.frontier.push(job.loan.subproblems)
        self._release(job)
        if job.engine is None:
            raise error
        self._crew.idle.remove(job.engine)
        self._crew.dismiss(job.engine, error)
