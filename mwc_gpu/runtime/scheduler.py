"""Gives the engines to the workers of one component, slice by slice, until one of its runs ends.

State changes only under one lock. A thread that ends a slice takes the lock, files its report and
hands out the next jobs, its own among them, so it never waits for another to wake. The caller's
thread looks after limits, progress, checkpoints and reviews.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, cast

from mwc_gpu.model.bits import Array
from mwc_gpu.model.ticks import TICKS_A_SECOND
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.engine import LOAN_TICKS, Engine, Loan, RemoteEngine, Report
from mwc_gpu.runtime.ledger import Ledger
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.worker import Task, Worker

_OVERRUN = 0.1  # seconds; no task starts that would surely outlast the time limit by more


class Controller:
    """Steers a scheduler from above. This one lets a component's runs go to their end."""

    def __init__(self, component: Component[Any], context: Context) -> None:
        self.component, self.context = component, context
        self.ledger = Ledger(context.parameters.shortest_slice)

    @property
    def workers(self) -> Sequence[Worker]:
        return self.component.runs

    def is_lasting(self) -> bool:
        """Tell whether the search has gone on for long enough to deserve more engines."""
        return self.component.spent > self.context.parameters.lasting

    def is_review_due(self) -> bool:
        return False

    def review(self) -> None:
        """Set the shares afresh. It is called on the caller's thread, while engines are at work."""

    def must_pause(self) -> bool:
        """Tell whether the scheduler should take back all loans and return."""
        return False


@dataclass(eq=False)
class _Job:
    """A task, with who made it and where it runs."""

    worker: Worker
    engine: Engine | None
    task: Task
    is_on_thread: bool = False  # whether another thread is sure to settle it
    heard_at: float = field(default_factory=time.perf_counter)  # when it began, or last reported

    @property
    def name(self) -> str:
        if self.engine is None or self.engine.is_local_cpu:
            return self.worker.name
        return f"{self.worker.name} on {self.engine.name}"

    @property
    def is_remote(self) -> bool:
        return self.engine is not None and self.engine.is_remote

    def perform(self) -> Report | BaseException:
        self.heard_at = time.perf_counter()
        try:
            return self.task.work()
        except BaseException as error:
            return error


class Scheduler:
    def __init__(self, controller: Controller) -> None:
        context, self._controller = controller.context, controller
        self._component, self._ledger = controller.component, controller.ledger
        self._pool, self._stop, self._events = context.pool, context.stop, context.events
        self._parameters = context.parameters
        self._audits = any(listener.reads_frontier for listener in self._events.listeners)
        self._jobs: set[_Job] = set()
        self._stranded: list[_Job] = []  # for the caller's thread, since they have no other
        self._local_loans: dict[Loan, Worker] = {}  # only these can be asked for anything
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
                    if self._controller.is_review_due():
                        self._controller.review()
                    else:
                        self._recruit(self._controller.is_lasting())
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
            is_settled = self._events.state.is_settled(self._component)
            if self._winner or self._error or is_settled or self._stop.poll():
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
            if job.task.loan is not None:
                job.task.loan.post = partial(self._hear_alone, job)
            self._settle(job, job.perform())

    def _start(self, jobs: list[_Job]) -> None:
        for job in jobs:
            if job.is_remote:
                loan = cast(Loan, job.task.loan)
                cast(RemoteEngine, job.engine).start(loan, partial(self._finish, job))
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
                    if not self._controller.is_review_due():
                        return
            except BaseException as error:
                self._error = self._error or error
            self._lock.notify()

    def _hear(self, job: _Job, report: Report) -> None:
        """Take a report from an engine that goes on with its loan."""
        with self._lock:
            self._take_interim(job, report)
            self._start([] if self._is_over() else self._assign())

    def _hear_alone(self, job: _Job, report: Report) -> None:
        """Hear an engine that has the caller's thread, and do that thread's chores."""
        self._take_interim(job, report)
        if self._controller.is_review_due():
            self._controller.review()
        for other in self._assign():
            self._settle(other, other.perform())
        if self._stop.poll() or self._controller.must_pause():
            self._recall()

    def _is_over(self) -> bool:
        """Open any round that is due, and see whether a run has ended or a pause is due."""
        if self._closing or self._winner or self._error:
            return True
        for run in self._component.runs:
            best = run.found.clique
            has_work = run.refill()
            if run.found.clique is not best:  # a round may start from a clique
                self._events.found(self._component, run.found.clique, run.name)
            if not has_work:
                self._winner = run
                return True
        return self._controller.must_pause()

    def _assign(self) -> list[_Job]:
        """Make a job for each idle engine. With no CPU engine, one helper gets a thread too."""
        parameters, jobs = self._parameters, []
        # Slices are short at first, so that every worker gets its turn early.
        ticks = min(
            max(self._component.spent // 4, parameters.shortest_slice), parameters.longest_slice
        )
        for idle in self._pool.idle_engines():
            while idle and (worker := self._next_worker(idle[-1], ticks)):
                jobs.append(self._open(worker, idle.pop(), ticks))
        is_helped = self._pool.has_cpu or any(job.engine is None for job in self._jobs)
        if not is_helped and (worker := self._next_worker(None, ticks)):
            jobs.append(self._open(worker, None, ticks))
        if self._audits and time.perf_counter() > self._audit_due:
            self._audit_due = time.perf_counter() + parameters.audit_seconds
            for loan in self._local_loans:
                loan.audited = True
        return jobs

    def _next_worker(self, engine: Engine | None, ticks: int) -> Worker | None:
        """Return the worker that is due on this engine, or None if it had better wait."""
        ledger, least_share, are_helpers_due = self._ledger, 0.0, True
        for worker in ledger.queue(self._controller.workers, ticks):
            account = ledger[worker]
            if account.tasks >= worker.max_tasks or worker.name in self._pool.unable:
                continue
            if worker.least_ticks > TICKS_A_SECOND * max(self._stop.seconds_left, _OVERRUN):
                continue
            if not worker.accepts(engine):
                # A helper must not get ahead of a search that is at work somewhere else.
                are_helpers_due &= not worker.holds_subproblems
            elif worker.has_work:
                if account.share >= least_share and (worker.holds_subproblems or are_helpers_due):
                    return worker
            elif worker.holds_subproblems and cast(Run, worker).can_share:
                # It will have work in a moment, and a lesser worker would then hold the engine.
                least_share = max(least_share, account.share)
                for loan, lender in self._local_loans.items():
                    if lender is worker:
                        loan.ask_for_work(after=self._parameters.shortest_slice // 2)
        return None

    def _open(self, worker: Worker, engine: Engine | None, ticks: int) -> _Job:
        task = worker.task(engine, len(self._pool.engines), self._ledger.slice_ticks(worker, ticks))
        self._jobs.add(job := _Job(worker, engine, task))
        self._ledger[worker].tasks += 1
        if (loan := task.loan) is not None:
            run, loan.post = cast(Run, worker), partial(self._hear, job)
            if loan.is_detached:  # claiming roots for it may have turned up a clique
                self._events.found(self._component, run.found.clique, run.name)
                loan.top_up = partial(self._top_up, run, loan, cast(Engine, engine))
            if not job.is_remote:
                self._local_loans[loan] = worker
        return job

    def _top_up(self, run: Run, loan: Loan, engine: Engine) -> Array:
        with self._lock:
            return run.top_up(loan, engine, len(self._pool.engines))

    def _recall(self) -> None:
        self._closing = True
        for job in list(self._jobs):
            if job.task.loan is not None:
                job.task.loan.recall()

    def _settle(self, job: _Job, outcome: Report | BaseException) -> None:
        """Close a job. If it failed, its loan comes back as last known, so nothing is lost."""
        worker, account, loan = job.worker, self._ledger[job.worker], job.task.loan
        self._jobs.discard(job)
        account.tasks -= 1
        if loan is not None:
            self._local_loans.pop(loan, None)
            # These are cycles, which would keep the strategy's scratch alive.
            del loan.post, loan.abandon, loan.top_up
        elif isinstance(outcome, ImportError | MemoryError):
            self._pool.unable.add(worker.name)
            self._events.note("{} is left out: {}", worker.name, repr(outcome))
            outcome = Report()
        gains = self._events.gains
        if isinstance(outcome, Report):
            self._accept(job, outcome)
            account.last_task = outcome.ticks
            worker.finish(job.task, outcome)
            if self._events.gains > gains:
                account.gained_at = account.spent
            if job.engine is not None:
                self._pool.release(job.engine)
            return
        worker.finish(job.task, None)
        if job.engine is None:
            raise outcome
        self._pool.dismiss(job.engine, outcome)

    def _take_interim(self, job: _Job, report: Report) -> None:
        run, loan = cast(Run, job.worker), cast(Loan, job.task.loan)
        self._accept(job, report)
        run.file(loan, report)
        if report.held is not None:  # however long that took
            self._audit_due = time.perf_counter() + self._parameters.audit_seconds
        rivals = (rival for rival in self._controller.workers if rival.accepts(job.engine))
        if self._ledger.has_overstayed(run, rivals):
            loan.recall()

    def _accept(self, job: _Job, report: Report) -> None:
        """Enter a report's work in the accounts, and pass on its clique."""
        pool, ticks = self._pool, report.ticks + LOAN_TICKS
        pool.nodes += report.nodes
        pool.launches += report.launches
        pool.ticks += ticks
        self._component.spent += ticks
        self._ledger[job.worker].spent += ticks
        if self._events.listeners:
            began, job.heard_at = job.heard_at, time.perf_counter()
            self._events.worked(job.name, report.nodes, job.heard_at - began)
        if report.clique is not None:
            self._events.found(self._component, report.clique, job.name)
