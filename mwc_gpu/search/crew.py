"""The engines of one search, and the threads that they run on."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

from mwc_gpu.cpu.engine import CpuEngine, scratch_bytes
from mwc_gpu.engine import Engine
from mwc_gpu.errors import DeviceError, warn
from mwc_gpu.frontier import Problem
from mwc_gpu.settings import Settings, usable_cores

_SCRATCH_BYTES = 1 << 30  # for all CPU engines together
_MAX_POOL = 1 << 16  # the pool starts only the threads that it needs


class Recruiter(Protocol):
    """A source of engines that may turn up in mid-search."""

    def poll(self) -> list[Engine]: ...

    def close(self) -> None: ...


class Crew:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.engines: list[Engine] = []
        self.idle: list[Engine] = []
        self.backend = "gpu" if settings.backend == "gpu" else "cpu"
        self.nodes = self.launches = 0
        self._pool: ThreadPoolExecutor | None = None
        self._recruiters: list[Recruiter] = []
        self._may_grow = False
        if settings.client is not None:
            from mwc_gpu.cluster.engine import ClusterRecruiter

            self._recruiters.append(ClusterRecruiter(settings))
        elif settings.backend == "gpu":
            from mwc_gpu.gpu.recruit import trusted_engines

            self._hire(trusted_engines())
        else:
            self._hire([CpuEngine()])
            self._may_grow = True

    @property
    def alone(self) -> bool:
        """Whether jobs should run on the caller's thread."""
        return len(self.engines) == 1 and self._settings.client is None

    @property
    def has_cpu(self) -> bool:
        return any(isinstance(engine, CpuEngine) for engine in self.engines)

    def recruit(self, problem: Problem, lasting: bool) -> None:
        """Bring in what an easy graph should not pay for, once the search is `lasting`."""
        if lasting and self._may_grow:
            settings, self._may_grow = self._settings, False
            threads = min(
                settings.threads or usable_cores(), _SCRATCH_BYTES // scratch_bytes(problem)
            )
            self._hire([CpuEngine() for _ in range(threads - 1)])
            # threads=1 promises a search that repeats exactly, which a second engine would break.
            if settings.backend == "auto" and settings.threads != 1:
                from mwc_gpu.gpu.recruit import LateRecruiter

                self._recruiters.append(LateRecruiter())
        for recruiter in self._recruiters:
            self._hire(recruiter.poll())

    def dismiss(self, engine: Engine, error: BaseException) -> None:
        """Go on without an engine that failed, or raise if that is not allowed."""
        if not isinstance(error, DeviceError) or self._settings.backend != "auto":
            raise error
        warn(f"{error}; going on without this GPU")
        self.engines.remove(engine)

    def submit(self, job: Callable[[], Any]) -> None:
        self._pool = self._pool or ThreadPoolExecutor(_MAX_POOL, "mwc")
        self._pool.submit(job)

    def close(self) -> None:
        for recruiter in self._recruiters:
            recruiter.close()
        if self._pool is not None:
            self._pool.shutdown()

    def _hire(self, engines: list[Engine]) -> None:
        self.engines += engines
        self.idle += engines
