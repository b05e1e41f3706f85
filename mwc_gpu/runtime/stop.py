"""Decides when a search stops, and runs whatever is due between slices."""

from __future__ import annotations

import contextlib
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from mwc_gpu.jit.compiler import compiling
from mwc_gpu.model.effort import MILLISECOND


class StopCondition:
    def __init__(self, started: float, time_limit: float | None) -> None:
        self.started = started
        self.limited = time_limit is not None and time_limit < math.inf
        self.limit_effort = (
            math.inf if time_limit is None else 1000 * MILLISECOND * float(time_limit)
        )
        self._deadline = started + float(time_limit) if time_limit is not None else math.inf
        self.status: str | None = None  # why the search must stop
        self.duties: list[Callable[[], None]] = []  # each looks at the clock for itself
        self.audits = False  # whether some duty needs to see the open subproblems

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def reserve(self, seconds: float) -> None:
        """Stop earlier, to leave time for checking a large answer; by at most half the limit."""
        self._deadline -= min(seconds, (self._deadline - self.started) / 2)

    def request(self, status: str) -> None:
        self.status = self.status or status

    def poll(self) -> bool:
        """Do what is due, and return whether the search must stop."""
        if self.status is None:
            try:
                for duty in self.duties:
                    duty()
            except KeyboardInterrupt:  # raised by a progress callback
                self.request("interrupted")
            if time.perf_counter() >= self._deadline:
                self.request("time_limit")
        return self.status is not None

    @contextlib.contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turn Ctrl-C into a request to stop, so that it cannot strike while state is half changed.

        It is raised at once if it is the second, or if the compiler would keep the user waiting.
        """

        def handle(number: int, frame: Any) -> None:
            impatient = self.status == "interrupted" or compiling.is_set()
            self.status = "interrupted"
            if impatient:
                raise KeyboardInterrupt

        ours = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if ours:
            signal.signal(signal.SIGINT, handle)
        try:
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
