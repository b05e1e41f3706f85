"""What can go wrong, and the two ways to tell the user of something that did not stop the run."""

from __future__ import annotations

import contextlib
import logging
import sys
import warnings
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mwc_gpu.model.result import Result

log = logging.getLogger("mwc_gpu")  # for notes on the run itself, which no caller can act on


class MwcError(Exception):
    """The base of this package's errors."""


class InputError(MwcError, ValueError):
    """A file, graph, weight or argument cannot be used. The message names the cause."""


class DeviceError(MwcError):
    """The GPU is missing or has failed. The message names the fix."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the search. `result` holds the best clique so far and a proven bound."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result


def warn(message: str) -> None:
    """Issue a warning that points at the caller's own code."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mwc_gpu"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def is_from_system(error: BaseException) -> bool:
    """Tell a failed system call from an exception of the host's, which we must let through.

    A signal handler can raise at any line, and `TimeoutError`, the usual choice, is an `OSError`.
    """
    return not isinstance(error, OSError) or error.errno is not None


class ignoring_system_errors(contextlib.AbstractContextManager[None]):
    """Skips the rest of the block if a system call fails.

    It is no generator: from Python 3.12, one that swallows an error leaves a cycle, which holds
    the frames of all its callers until the garbage collector runs.
    """

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        return isinstance(error, OSError) and is_from_system(error)
