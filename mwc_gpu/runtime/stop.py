"""Decides when a search stops: at its time limit, on Ctrl-C, or when a listener asks."""

from __future__ import annotations

import contextlib
import math
import signal
import threading
import time
from collections.abc import Iterator
from typing import Any

from mwc_gpu.jit.compiler import compiling
from mwc_gpu.model.ticks import TICKS_A_SECOND
from mwc_gpu.runtime.events import Events


class StopCondition:
    def __init__(self, started: float, time_limit: float | None, events: Events) -> None:
        self.started, self._events = started, events
        self.limited = time_limit is not None and time_limit < math.inf
        self.limit_ticks = math.inf if time_limit is None else TICKS_A_SECOND * float(time_limit)
        self._deadline = started + float(time_limit) if time_limit is not None else math.inf
        self.status: str | None = None  # why the search must stop
        self.listener_error: Exception | None = None  # it came between steps, so it lost no work

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.perf_counter()

    def reserve(self, seconds: float) -> None:
        """Stop earlier, to leave time for checking a large answer; by at most half the limit."""
        self._deadline -= min(seconds, (self._deadline - self.started) / 2)

    def request(self, status: str) -> None:
        self.status = self.status or status

    def poll(self) -> bool:
        """Let the listeners do what is due, and return whether the search must stop."""
        if self.status is None:
            try:
                self._events.poll()
            except KeyboardInterrupt:  # raised by a progress callback
                self.request("interrupted")
            except Exception as error:
                self.listener_error = error
                raise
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
