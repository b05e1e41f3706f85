"""Threads that run one job after another.

`ThreadPoolExecutor` would not do: it refuses all jobs once the main thread has ended, and it keeps
a job in its queue when it cannot start a thread for it.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from queue import SimpleQueue
from threading import Thread

from mwc_gpu.errors import ignoring_system_errors


class JobThreads:
    def __init__(self, count: int = 1, core: int | None = None) -> None:
        """Start so many threads, or raise RuntimeError. They wait for jobs on `core`, if given."""
        self._jobs: SimpleQueue[Callable[[], object] | None] = SimpleQueue()
        self._core = core
        # Daemons, so that any which an exception has kept from being closed cannot block the exit.
        self._threads = [Thread(target=self._serve, name="mwc", daemon=True) for _ in range(count)]
        for thread in self._threads:
            thread.start()

    def submit(self, job: Callable[[], object]) -> None:
        self._jobs.put(job)

    def close(self, wait: bool = True) -> None:
        """End the threads after the jobs that they have."""
        for _ in self._threads:
            self._jobs.put(None)
        for thread in self._threads if wait else ():
            thread.join()

    def _serve(self) -> None:
        while job := self._next_job():
            job()
            del job  # it holds a search's scratch

    def _next_job(self) -> Callable[[], object] | None:
        """Wait for a job.

        A thread that is woken often lands on a busy core, so it is pinned while it waits. It is
        not while it works, since any thread that a library then started would inherit the pin.
        """
        if self._core is None or not self._jobs.empty():
            return self._jobs.get()
        cores = os.sched_getaffinity(0)
        with ignoring_system_errors():
            os.sched_setaffinity(0, {self._core})
        job = self._jobs.get()
        with ignoring_system_errors():
            os.sched_setaffinity(0, cores)
        return job
