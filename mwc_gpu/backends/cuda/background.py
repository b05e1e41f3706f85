"""Prepares a device on a thread of its own, so that no search waits for work that it may not need.

NVRTC cannot be interrupted, and it crashes a process that exits while it compiles. So a task first
has a child process do the compiling, which fills CuPy's cache on disk and can be killed at any
time. What is left for this process is short, and the exit waits only for the step in hand.
"""

from __future__ import annotations

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")

_CHILD = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "function, *arguments = pickle.load(sys.stdin.buffer); function(*arguments)"
)
_POLL_SECONDS = 0.02


class Cancelled(Exception):
    """Ends the work of a task that is no longer wanted."""


class Task(Generic[Value]):
    """Calls `work(task)` in the background, or at once if no thread can be started."""

    def __init__(self, work: Callable[[Task[Value]], Value]) -> None:
        self._is_cancelled = False
        self._ended = threading.Event()
        self._outcome: Any = Cancelled()
        _running.add(self)
        try:
            threading.Thread(target=self._run, args=(work,), name="mwc-gpu", daemon=True).start()
        except RuntimeError:
            self._run(work)

    def wait(self, seconds: float | None = None) -> bool:
        """Wait at most so long for the work to end, and return whether it has."""
        return self._ended.wait(seconds)

    def result(self) -> Value:
        """Return what the ended work returned, or raise what it raised."""
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome

    def cancel(self) -> None:
        """Ask the work to end after its step in hand, and do not wait for that."""
        self._is_cancelled = True

    def raise_if_cancelled(self) -> None:
        """Let the work end here, if it is no longer wanted."""
        if self._is_cancelled:
            raise Cancelled

    def compile_in_child(self, function: Callable[..., object], *arguments: object) -> None:
        """Make a call in a child process, for the sake of what it leaves in CuPy's cache.

        A failure is ignored: the same call follows in this process, and reports the cause.
        """
        if getattr(sys, "frozen", False) or not sys.executable:  # there is no Python to start
            return
        request: bytes | None = pickle.dumps(sys.path) + pickle.dumps((function, *arguments))
        command, nowhere = [sys.executable, "-c", _CHILD], subprocess.DEVNULL
        with (
            contextlib.suppress(OSError),
            subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=nowhere, stderr=nowhere
            ) as child,
        ):
            while child.poll() is None and not self._is_cancelled:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    child.communicate(request, _POLL_SECONDS)
                request = None
            child.kill()
        self.raise_if_cancelled()

    def _run(self, work: Callable[[Task[Value]], Value]) -> None:
        try:
            self._outcome = work(self)
        except Exception as error:
            self._outcome = error
        finally:
            _running.discard(self)
            self._ended.set()


_running: set[Task[Any]] = set()


@atexit.register
def _end_tasks() -> None:
    tasks = list(_running)
    for task in tasks:
        task.cancel()
    for task in tasks:
        task.wait()


if hasattr(os, "register_at_fork"):  # their threads do not exist in the child
    os.register_at_fork(after_in_child=_running.clear)
