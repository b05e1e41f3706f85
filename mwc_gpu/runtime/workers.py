"""The engines of one search, and the threads that they run on."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from mwc_gpu.errors import DeviceError
from mwc_gpu.model.subproblem import Vertices
from mwc_gpu.runtime.engine import Engine
from mwc_gpu.runtime.stepwise import Stepwise
from mwc_gpu.runtime.strategy import Strategy
from mwc_gpu.runtime.threads import JobThreads


class Backend(Protocol):
    """A source of engines that an easy problem should not pay for."""

    def poll(self, problem: Vertices) -> list[Engine]:
        """Return those that have turned up since the last call."""

    def close(self) -> None: ...


class Cluster(Backend, Protocol):
    """A backend whose engines take the place of the first ones."""

    def accepts(self, strategy: type[Strategy]) -> bool: ...


class WorkerPool:
    def __init__(
        self,
        engines: list[Engine],
        backends: Sequence[Backend] = (),
        cluster: Cluster | None = None,
        on_lost_device: Callable[[str], None] | None = None,
        stand_in: Engine | None = None,
    ) -> None:
        """Start with these engines; `backends` or a `cluster` add more to a search that lasts.

        With no `on_lost_device`, a device's fault ends the search. `stand_in` takes the stepwise
        strategies, if the other engines cannot.
        """
        self._stand_in = stand_in
        self.engines = list(engines)
        self._all_idle()
        self.nodes = self.launches = self.ticks = 0
        self.unable: set[str] = set()  # the helpers that lack a package, or the memory
        self._backends, self._cluster, self._on_lost_device = backends, cluster, on_lost_device
        self._threads: dict[Engine | None, JobThreads] = {}
        self._lacks_threads = False
        self._cores: dict[Engine | None, int] = {}  # for the engines that are pinned
        self._benched: list[Engine] = []  # with a cluster: its engines, or else the local one
        self.is_remote = False

    @property
    def alone(self) -> bool:
        """Whether jobs should run on the caller's thread."""
        return (len(self.engines) == 1 or self._lacks_threads) and not self.is_remote

    @property
    def power(self) -> float:
        """About how many threads all the engines are worth."""
        return max(1, sum(engine.power for engine in self.engines))

    @property
    def devices(self) -> list[Any]:
        return [engine.device for engine in self.engines if hasattr(engine, "device")]

    @property
    def has_cluster(self) -> bool:
        return self._cluster is not None

    @property
    def has_cpu(self) -> bool:
        return any(engine.is_local_cpu for engine in self.engines)

    def idle_engines(self) -> list[list[Engine]]:
        """Return a stack for each kind, threads last. Those of a kind accept the same runs."""
        return sorted(filter(None, self._idle.values()), key=lambda idle: idle[0].is_local_cpu)

    def release(self, engine: Engine) -> None:
        self._idle.setdefault(type(engine), []).append(engine)

    def _all_idle(self) -> None:
        self._idle: dict[type, list[Engine]] = {}
        for engine in self.engines:
            self.release(engine)

    def can_run(self, strategy: type[Strategy]) -> bool:
        if self._cluster is not None:
            return self._cluster.accepts(strategy) or issubclass(strategy, Stepwise)
        return any(engine.accepts(strategy) for engine in self.engines)

    def add_stand_in(self) -> None:
        engine, self._stand_in = self._stand_in, None
        if engine is not None and self._cluster is not None and not self.is_remote:
            self._benched.append(engine)
        elif engine is not None:
            self._hire([engine])

    def recruit(self, problem: Vertices, lasting: bool) -> list[Engine]:
        """Bring in the engines that a search deserves once it is `lasting`. Return the new ones."""
        if self._cluster is not None and lasting != self.is_remote:
            self.engines, self._benched = self._benched, self.engines
            self.is_remote = lasting
            self._all_idle()
        backends = [self._cluster] if self._cluster else self._backends
        hired = [engine for backend in backends if lasting for engine in backend.poll(problem)]
        self._hire(hired)
        return hired

    def dismiss(self, engine: Engine, error: BaseException) -> None:
        """Go on without an engine that failed, or raise if that is not allowed."""
        if not isinstance(error, DeviceError) or self._on_lost_device is None:
            raise error
        self._on_lost_device(f"{error}; going on without this GPU")
        self.engines.remove(engine)
        engine.close()

    def submit(self, engine: Engine | None, job: Callable[[], Any]) -> bool:
        """Run a job on the engine's own thread. Return False if it has none, and can get none."""
        if engine not in self._threads and not self._lacks_threads:
            try:
                self._threads[engine] = JobThreads(core=self._cores.get(engine))
            except RuntimeError:  # a limit on threads or memory, or the interpreter is exiting
                self._lacks_threads = True
        if self._lacks_threads:
            return False
        self._threads[engine].submit(job)
        return True

    def close(self) -> None:
        for backend in [self._cluster] if self._cluster else self._backends:
            backend.close()
        self.end_threads()
        for engine in self.engines:
            engine.close()

    def end_threads(self) -> None:
        for thread in self._threads.values():
            thread.close()

    def _hire(self, engines: list[Engine]) -> None:
        self.engines += engines
        for engine in engines:
            self.release(engine)
        # Each thread gets a core of its own to wait on, if all the cores are ours.
        if engines and engines[0].is_local_cpu and hasattr(os, "sched_getaffinity"):
            local = [engine for engine in self.engines if engine.is_local_cpu]
            if len(cores := os.sched_getaffinity(0)) == len(local):
                self._cores = dict(zip(local, cores, strict=True))
