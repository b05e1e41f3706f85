"""Shares out the subproblems of one component, slice by slice, until one of its runs ends.

State changes only under one lock. A thread that ends a slice takes the lock, files its report and
hands out the next jobs, its own among them, so it never waits for another to wake. The caller's
thread looks after limits, progress and checkpoints.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from mwc_gpu.model.effort import MILLISECOND
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.runtime import turns
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.engine import LOAN_EFFORT, Engine, Loan, Report
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.stop import StopCondition
from mwc_gpu.runtime.workers import WorkerPool

SHORTEST_SLICE, LONGEST_SLICE = MILLISECOND, 25 * MILLISECOND
_LASTING = 5 * MILLISECOND  # past this, threads are worth starting
_WAIT_SECONDS = 0.02
_AUDIT_SECONDS = 5.0


class Helper(Protocol):
    """Work beside the runs, such as local search. It holds no subproblem."""

    max_turns: float  # at once
    uses_idle_threads: bool  # even when it is not due

    def is_due(self) -> bool: ...

    def turn(self, effort: int) -> Callable[[], Report]: ...

    def account(self, overrun: int) -> None:
        """Told, under the lock, by how much a turn exceeded its effort."""


@dataclass(eq=False)
class _Job:
    work: Callable[[], Report]
    engine: Engine | None
    run: Run | None = None
    loan: Loan | None = None
    helper: Helper | None = None  # in place of those two
    effort: int = 0  # of a helper's turn

    def perform(self) -> Report | BaseException:
        try:
            return self.work()
        except BaseException as error:
            return error


class Scheduler:
    def __init__(
        self,
        component: Component,
        pool: WorkerPool,
        stop: StopCondition,
        improve: Callable[[Clique], None],
        helpers: Sequence[Helper] = (),
        is_paused: Callable[[], bool] = lambda: False,
    ) -> None:
        """`improve` is told of each clique found."""
        self._component, self._pool, self._stop, self._improve = component, pool, stop, improve
        self._helpers, self._is_paused = helpers, is_paused
        self._turns = dict.fromkeys(helpers, 0)  # in progress
        self._jobs: set[_Job] = set()
        self._lock = threading.Condition()
        self._winner: Run | None = None
        self._error: BaseException | None = None  # met on another thread
        self._closing = False
        self._audited = time.perf_counter()

    def search(self) -> Run | None:
        """Return the run that ended, or None if the search was stopped or paused first."""
        with self._lock:
            try:
                while not (self._is_over() or self._stop.poll()):
                    self._pool.recruit(self._component.problem, self._component.spent > _LASTING)
                    self._turn()
            except (KeyboardInterrupt, SystemExit):
                self._recall()
                self._jobs.clear()  # one may never have started
                raise
            finally:
                self._recall()
                self._lock.wait_for(lambda: not self._jobs)
        if self._error is not None:
            raise self._error
        return self._winner

    def _turn(self) -> None:
        if self._pool.alone and not self._jobs:
            for job in self._assign():
                if job.loan is not None:
                    job.loan.post = partial(self._hear_alone, job)
                self._settle(job, job.perform())
        else:
            self._start(self._assign())
            self._lock.wait(_WAIT_SECONDS)

    def _start(self, jobs: list[_Job]) -> None:
        for job in jobs:
            self._pool.submit(job.engine, partial(self._work, job))

    def _work(self, job: _Job) -> None:
        outcome = job.perform()
        with self._lock:
            try:
                self._settle(job, outcome)
                if not self._is_over():
                    self._start(self._assign())
                    return
            except BaseException as error:
                self._error = self._error or error
            self._lock.notify()

    def _hear(self, job: _Job, report: Report) -> None:
        with self._lock:
            self._accept(job, report)
            self._start([] if self._is_over() else self._assign())

    def _hear_alone(self, job: _Job, report: Report) -> None:
        """The engine has the caller's thread, so the chores are done when it reports."""
        self._accept(job, report)
        for turn in self._assign():
            self._settle(turn, turn.perform())
        if self._stop.poll() or self._is_paused():
            self._recall()

    def _is_over(self) -> bool:
        """Open any round that is due, and see whether a run has ended or a pause is due."""
        if self._closing or self._winner or self._error:
            return True
        for run in self._component.runs:
            if not run.refill(self._announce):
                self._winner = run
                return True
        return self._is_paused()

    def _assign(self) -> list[_Job]:
        """Make a job for each idle engine, and ask the busy ones to share if some get none."""
        pool, runs, spent = self._pool, self._component.runs, self._component.spent
        # Slices are short at first, so that local search and a rival get their turns early.
        effort = min(max(spent // 8, SHORTEST_SLICE), LONGEST_SLICE)
        before = set(self._jobs)
        for helper in self._helpers:
            while self._turns[helper] < helper.max_turns and helper.is_due():
                cpu = next((engine for engine in pool.idle if engine.is_local_cpu), None)
                if cpu is None and (pool.has_cpu or any(self._turns.values())):
                    break
                self._open_turn(helper, cpu, effort)
        for engine in sorted(pool.idle, key=lambda engine: engine.is_local_cpu):
            accepted = [run for run in runs if engine.accepts(type(run.strategy))]
            due = turns.due(accepted, effort) if accepted else []
            if run := next((run for run in due if run.has_work), None):
                loan = run.lend(engine, len(pool.engines), effort)
                job = _Job(partial(engine.advance, loan), engine, run, loan)
                loan.post = partial(self._hear, job)
                self._open(job)
            elif due:
                for loan in due[0].loans:
                    loan.ask_for_work(after=SHORTEST_SLICE // 2)
                if engine.is_local_cpu and due[0].strategy.takes_conflicts:
                    self._fill(engine, effort)
        if self._stop.audits and time.perf_counter() - self._audited > _AUDIT_SECONDS:
            self._audited = time.perf_counter()
            for loan in runs[0].loans:
                loan.audited = True
        return sorted(self._jobs - before, key=lambda job: job.run is not None)

    def _fill(self, engine: Engine, effort: int) -> None:
        """A run whose nodes are long has nothing to share for a while."""
        for helper in self._helpers:
            if helper.uses_idle_threads and self._turns[helper] < helper.max_turns:
                self._open_turn(helper, engine, effort)
                return

    def _open_turn(self, helper: Helper, engine: Engine | None, slice_effort: int) -> None:
        effort = max(SHORTEST_SLICE, slice_effort // 2)
        self._turns[helper] += 1
        self._open(_Job(helper.turn(effort), engine, helper=helper, effort=effort))

    def _open(self, job: _Job) -> None:
        self._jobs.add(job)
        if job.engine is not None:
            self._pool.idle.remove(job.engine)

    def _recall(self) -> None:
        self._closing = True
        for job in self._jobs:
            if job.loan is not None:
                job.loan.recall()

    def _settle(self, job: _Job, outcome: Report | BaseException) -> None:
        """If the job failed, its loan comes back as it was last known, so that nothing is lost."""
        self._jobs.discard(job)
        if job.helper is not None:
            self._turns[job.helper] -= 1
            job.helper.account(outcome.effort - job.effort if isinstance(outcome, Report) else 0)
        if job.run is not None and job.loan is not None:
            job.run.take_back(job.loan)
            del job.loan.post  # a cycle, which would keep the strategy's scratch alive
            if not isinstance(outcome, Report):
                job.run.frontier.push(job.loan.subproblems)
        if isinstance(outcome, Report):
            self._accept(job, outcome)
            self._pool.idle += [job.engine] if job.engine else []
        elif job.engine is None:
            raise outcome
        else:
            self._pool.dismiss(job.engine, outcome)

    def _accept(self, job: _Job, report: Report) -> None:
        pool, run = self._pool, job.run
        pool.nodes += report.nodes
        pool.launches += report.launches
        if run is not None and job.loan is not None:
            run.spent += report.effort + LOAN_EFFORT
            if report.returned is not None:
                run.frontier.push(report.returned)
            if report.held is not None:
                job.loan.subproblems = report.held
        if report.clique is not None:
            if run is not None:
                run.record(report.clique)
            self._announce(report.clique)

    def _announce(self, clique: Clique) -> None:
        self._improve(clique)
        for run in self._component.runs:
            run.hear_of(clique.weight)
