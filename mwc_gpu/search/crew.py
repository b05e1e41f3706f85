"""The engines of one search, and the threads that they run on."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

from mwc_gpu import errors
from mwc_gpu.cpu.engine import CpuEngine, scratch_bytes
from mwc_gpu.engine import Engine
from mwc_gpu.errors import DeviceError
from mwc_gpu.frontier import Problem
from mwc_gpu.settings import Settings, usable_cores

_SCRATCH_BYTES = 1 << 30  # for all CPU engines together


class Recruiter(Protocol):
    """A source of engines that may turn up in mid-search."""

    def poll(self) -> list[Engine]: ...

    def close(self) -> None: ...


class Crew:
    def __init__(
        self, settings: Settings, gpu_delay: float | None, warn: Callable[[str], None] = errors.warn
    ) -> None:
        """With `backend="auto"`, GPUs join after `gpu_delay` seconds, or never if it is None."""
        self._settings, self._gpu_delay, self._warn = settings, gpu_delay, warn
        self.engines: list[Engine] = []
        self.idle: list[Engine] = []
        self.backend = "gpu" if settings.backend == "gpu" else "cpu"
        self.nodes = self.launches = 0
        self._threads: dict[Engine | None, ThreadPoolExecutor] = {}
        self._cores: dict[Engine | None, int] = {}  # for the engines that are pinned
        self._recruiter: Recruiter | None = None
        self._grown = False
        self._benched: list[Engine] = []  # with a cluster: its engines, or else the local one
        self._remote = False
        if settings.backend == "gpu" and settings.client is None:
            from mwc_gpu.gpu.recruit import trusted_engines

            self._hire(trusted_engines())
            self._grown = True
        else:
            self._hire([CpuEngine()])

    @property
    def alone(self) -> bool:
        """Whether jobs should run on the caller's thread."""
        return len(self.engines) == 1 and not self._remote

    @property
    def has_cpu(self) -> bool:
        return any(isinstance(engine, CpuEngine) for engine in self.engines)

    @property
    def may_use_cpu(self) -> bool:
        """Here, or on a cluster."""
        return self._settings.backend != "gpu"

    def recruit(self, problem: Problem, lasting: bool) -> None:
        """Bring in what an easy problem should not pay for, once its search is `lasting`."""
        if lasting and not self._grown:
            self._grown = True
            self._grow(problem)
        if self._settings.client is not None and lasting != self._remote:
            self.engines, self._benched = self._benched, self.engines
            self.idle, self._remote = list(self.engines), lasting
        if lasting and self._recruiter is not None:
            self._hire(self._recruiter.poll())

    def _grow(self, problem: Problem) -> None:
        settings = self._settings
        if settings.client is not None:
            from mwc_gpu.cluster.engine import ClusterRecruiter

            self._recruiter = ClusterRecruiter(settings.client, settings.backend)
            return
        cores = usable_cores()  # more threads than that would only get in each other's way
        threads = min(settings.threads or cores, cores, _SCRATCH_BYTES // scratch_bytes(problem))
        self._hire([CpuEngine() for _ in range(threads - 1)])
        # A thread that is woken often lands on a busy core, so keep one to each, if all are ours.
        if hasattr(os, "sched_getaffinity") and len(os.sched_getaffinity(0)) == threads:
            self._cores = dict(zip(self.engines, os.sched_getaffinity(0), strict=True))
        if settings.backend == "auto" and self._gpu_delay is not None:
            from mwc_gpu.gpu.recruit import LateRecruiter

            self._recruiter = LateRecruiter(self._gpu_delay, self._warn)

    def dismiss(self, engine: Engine, error: BaseException) -> None:
        """Go on without an engine that failed, or raise if that is not allowed."""
        if not isinstance(error, DeviceError) or self._settings.backend != "auto":
            raise error
        self._warn(f"{error}; going on without this GPU")
        self.engines.remove(engine)
        engine.close()

    def submit(self, engine: Engine | None, job: Callable[[], Any]) -> None:
        """Run a job on the engine's own thread."""
        if engine not in self._threads:
            # A new thread inherits its starter's pin, so the others get all the cores back.
            cores = {self._cores[engine]} if engine in self._cores else set(self._cores.values())
            self._threads[engine] = ThreadPoolExecutor(1, "mwc", _pin, (cores,))
        self._threads[engine].submit(job)

    def close(self) -> None:
        if self._recruiter is not None:
            self._recruiter.close()
        for thread in self._threads.values():
            thread.shutdown()
        for engine in self.engines:
            engine.close()

    def _hire(self, engines: list[Engine]) -> None:
        self.engines += engines
        self.idle += engines


def _pin(cores: set[int]) -> None:
    if cores:
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, cores)
