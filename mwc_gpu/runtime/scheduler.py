"""Shares out the subproblems of one component, slice by slice, until one of its runs ends.

State changes only under one lock. A thread that ends a slice takes the lock, files its report and
hands out the next jobs, its own among them, so it never waits for another to wake. The caller's
thread looks after limits, progress and checkpoints.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol, cast

from mwc_gpu.model.bits import Array
from mwc_gpu.runtime import turns
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.engine import Engine, Loan, LocalEngine, RemoteEngine, Report
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.stepwise import Stepwise


class Helper(Protocol):
    """Work beside the runs, such as local search. It holds no subproblem."""

    name: str
    max_turns: float  # at once
    uses_idle_threads: bool  # even when it is not due

    def is_due(self) -> bool: ...

    def turn(self, ticks: int) -> Callable[[], Report]:
        """Return a call that does about so much work, on any thread."""

    def settle(self, overrun: int) -> None:
        """Learn, under the lock, that a turn has ended, and by how many ticks it ran over."""


class Controller:
    """Steers a scheduler from above. This one has no helpers, and lets the runs go to their end."""

    helpers: Sequence[Helper] = ()

    def must_pause(self) -> bool:
        """Tell whether the scheduler should take back all loans and return."""
        return False

    def goes_on_after(self, ended: Run) -> bool:
        """Take a run out of the component if its end settles nothing, and say whether it was."""
        return False


@dataclass(eq=False)
class _Job:
    engine: Engine | None
    work: Callable[[], Report]
    run: Run | None = None
    loan: Loan | None = None
    helper: Helper | None = None  # in place of those two
    ticks: int = 0  # of a helper's turn
    is_on_thread: bool = False  # whether another thread is sure to settle it
    heard_at: float = field(default_factory=time.perf_counter)  # when it began, or last reported

    @property
    def name(self) -> str:
        name = cast(Run | Helper, self.run or self.helper).name
        is_elsewhere = self.engine is not None and not self.engine.is_local_cpu
        return f"{name} on {cast(Engine, self.engine).name}" if is_elsewhere else name

    def accepts(self, run: Run) -> bool:
        return self.engine is not None and self.engine.accepts(type(run.strategy))

    def perform(self) -> Report | BaseException:
        self.heard_at = time.perf_counter()
        try:
            return self.work()
        except BaseException as error:
            return error


class Scheduler:
    def __init__(self, component: Component[Any], context: Context, controller: Controller) -> None:
        self._component, self._controller = component, controller
        self._pool, self._stop, self._events = context.pool, context.stop, context.events
        self._parameters, self._helpers = context.parameters, controller.helpers
        self._audits = any(listener.reads_frontier for listener in self._events.listeners)
        self._turns = dict.fromkeys(self._helpers, 0)  # in progress
        self._jobs: set[_Job] = set()
        self._stranded: list[_Job] = []  # for the caller's thread, since they have no other
        self._local_loans: dict[Loan, Run] = {}  # only these can be asked for anything
        self._lock = threading.Condition()
        self._winner: Run | None = None
        self._error: BaseException | None = None  # met on another thread
        self._closing = False
        self._audit_due = time.perf_counter() + self._parameters.audit_seconds

    def search(self) -> Run | None:
        """Return the run that ended, or None if the search was stopped or paused first."""
        with self._lock:
            try:
                while not (self._is_over() or self._stop.poll()):
                    self._recruit(self._component.spent > self._parameters.lasting)
                    self._turn()
                self._await_remote_loans()
            except BaseException:
                # A signal handler may have raised between the making of a job and its start.
                self._recall()
                self._jobs = {job for job in self._jobs if job.is_on_thread}
                self._stranded.clear()
                raise
            finally:
                self._recall()
                self._perform_stranded()
                self._lock.wait_for(lambda: not self._jobs)
        if self._error is not None:
            raise self._error
        return self._winner

    def _recruit(self, lasting: bool) -> None:
        for engine in self._pool.recruit(self._component.problem, lasting):
            self._events.joined(engine.name)

    def _await_remote_loans(self) -> None:
        """Wait for the cluster's tasks: a pause is no reason to throw their work away."""
        self._closing = True
        for loan in self._local_loans:
            loan.recall()
        self._perform_stranded()
        while self._pool.is_remote and self._jobs:
            if self._winner or self._error or self._stop.poll():
                return
            self._recruit(lasting=True)
            self._lock.wait(self._parameters.wait_seconds)

    def _turn(self) -> None:
        if self._pool.alone and not self._jobs:
            self._stranded = self._assign()
        elif not self._stranded:
            self._start(self._assign())
            if not self._stranded:
                self._lock.wait(self._parameters.wait_seconds)
        self._perform_stranded()

    def _perform_stranded(self) -> None:
        while self._stranded:
            job = self._stranded.pop(0)
            if job.loan is not None:
                job.loan.post = partial(self._hear_alone, job)
            self._settle(job, job.perform())

    def _start(self, jobs: list[_Job]) -> None:
        for job in jobs:
            if job.loan is not None and job.loan not in self._local_loans:
                cast(RemoteEngine, job.engine).start(job.loan, partial(self._finish, job))
            elif self._pool.submit(job.engine, partial(self._work, job)):
                job.is_on_thread = True
            else:
                self._stranded.append(job)
                self._lock.notify()

    def _work(self, job: _Job) -> None:
        self._finish(job, job.perform())

    def _finish(self, job: _Job, outcome: Report | BaseException) -> None:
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
        """Hear an engine that has the caller's thread, and do that thread's chores."""
        self._accept(job, report)
        for turn in self._assign():
            self._settle(turn, turn.perform())
        if self._stop.poll() or self._controller.must_pause():
            self._recall()

    def _is_over(self) -> bool:
        """Open any round that is due, and see whether a run has ended or a pause is due."""
        if self._closing or self._winner or self._error:
            return True
        for run in list(self._component.runs):
            best = run.found.clique
            has_work = run.refill()
            if run.found.clique is not best:  # a round may start from a clique
                self._events.found(self._component, run.found.clique, run.name)
            if not (has_work or self._controller.goes_on_after(run)):
                self._winner = run
                return True
        return self._controller.must_pause()

    def _assign(self) -> list[_Job]:
        """Make a job for each idle engine, and ask the busy ones to share if some get none."""
        pool, runs, spent = self._pool, self._component.runs, self._component.spent
        # Slices are short at first, so that local search and a rival get their turns early.
        ticks = min(
            max(spent // 4, self._parameters.shortest_slice), self._parameters.longest_slice
        )
        jobs = [job for helper in self._helpers for job in self._turns_due(helper, ticks)]
        for idle in pool.idle_engines():
            accepted = [run for run in runs if idle[-1].accepts(type(run.strategy))]
            while idle and accepted:
                due = turns.due(accepted, ticks, self._parameters.favoured)
                if run := next((run for run in due if run.has_work), None):
                    own = turns.slice_ticks(run, accepted, ticks, self._parameters)
                    jobs.append(self._lend(run, idle.pop(), own))
                    continue
                for loan, lender in self._local_loans.items():
                    if lender is due[0]:
                        loan.ask_for_work(after=self._parameters.shortest_slice // 2)
                if idle[-1].is_local_cpu and isinstance(due[0].strategy, Stepwise):
                    jobs += self._fill(idle, ticks)
                break
        if self._audits and time.perf_counter() > self._audit_due:
            self._audit_due = time.perf_counter() + self._parameters.audit_seconds
            for loan in self._local_loans:
                loan.audited = True
        return jobs

    def _turns_due(self, helper: Helper, ticks: int) -> Iterator[_Job]:
        """Open a helper's turns. With no CPU engine, one at a time gets a thread of its own."""
        while self._has_room(helper) and helper.is_due():
            cpus = next((idle for idle in self._pool.idle_engines() if idle[0].is_local_cpu), None)
            if cpus is None and (any(self._turns.values()) or self._pool.has_cpu):
                return
            yield self._open_turn(helper, cpus.pop() if cpus else None, ticks)

    def _fill(self, idle: list[Engine], ticks: int) -> Iterator[_Job]:
        """Give idle threads to helpers, while a run whose nodes are long has nothing to share."""
        for helper in self._helpers:
            while idle and helper.uses_idle_threads and self._has_room(helper):
                yield self._open_turn(helper, idle.pop(), ticks)

    def _has_room(self, helper: Helper) -> bool:
        """Tell whether a helper can work, and may have one more turn at once."""
        return helper.name not in self._pool.unable and self._turns[helper] < helper.max_turns

    def _open_turn(self, helper: Helper, engine: Engine | None, slice_ticks: int) -> _Job:
        ticks = max(self._parameters.shortest_slice, slice_ticks // 2)
        self._turns[helper] += 1
        self._jobs.add(job := _Job(engine, helper.turn(ticks), helper=helper, ticks=ticks))
        return job

    def _lend(self, run: Run, engine: Engine, ticks: int) -> _Job:
        loan = run.lend(engine, len(self._pool.engines), ticks)
        if loan.is_detached:  # claiming roots for it may have turned up a clique
            self._events.found(self._component, run.found.clique, run.name)
        self._jobs.add(
            job := _Job(engine, lambda: cast(LocalEngine, engine).advance(loan), run, loan)
        )
        loan.post = partial(self._hear, job)
        if loan.is_detached:
            loan.top_up = partial(self._top_up, run, loan, engine)
        if not engine.is_remote:
            self._local_loans[loan] = run
        return job

    def _top_up(self, run: Run, loan: Loan, engine: Engine) -> Array:
        with self._lock:
            return run.top_up(loan, engine, len(self._pool.engines))

    def _recall(self) -> None:
        self._closing = True
        for job in list(self._jobs):
            if job.loan is not None:
                job.loan.recall()

    def _settle(self, job: _Job, outcome: Report | BaseException) -> None:
        """Close a job. If it failed, its loan comes back as last known, so nothing is lost."""
        self._jobs.discard(job)
        if job.helper is not None and isinstance(outcome, ImportError | MemoryError):
            self._pool.unable.add(job.helper.name)
            self._events.note("{} is left out: {}", job.helper.name, repr(outcome))
            outcome = Report()
        if job.helper is not None:
            self._turns[job.helper] -= 1
            job.helper.settle(outcome.ticks - job.ticks if isinstance(outcome, Report) else 0)
        if job.run is not None and job.loan is not None:
            job.run.take_back(job.loan)
            self._local_loans.pop(job.loan, None)
            # These are cycles, which would keep the strategy's scratch alive.
            del job.loan.post, job.loan.abandon, job.loan.top_up
            if not isinstance(outcome, Report):
                job.run.frontier.push(job.loan.subproblems)
        if isinstance(outcome, Report):
            self._accept(job, outcome)
            if job.engine is not None:
                self._pool.release(job.engine)
        elif job.engine is None:
            raise outcome
        else:
            self._pool.dismiss(job.engine, outcome)

    def _accept(self, job: _Job, report: Report) -> None:
        pool, run = self._pool, job.run
        pool.nodes += report.nodes
        pool.launches += report.launches
        pool.ticks[(job.run or cast(Helper, job.helper)).name] += report.ticks
        if self._events.listeners:
            began, job.heard_at = job.heard_at, time.perf_counter()
            self._events.worked(job.name, report.nodes, job.heard_at - began)
        if run is not None and job.loan is not None:
            run.file(job.loan, report)
            if report.held is not None:
                self._audit_due = (
                    time.perf_counter() + self._parameters.audit_seconds
                )  # however long that took
            rivals = [rival for rival in self._component.runs if job.accepts(rival)]
            if job.loan in self._local_loans and turns.has_overstayed(run, rivals):
                job.loan.recall()
        if report.clique is not None:
            self._events.found(self._component, report.clique, job.name)
