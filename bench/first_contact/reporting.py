"""What a stage knows of its run, and how it adds to the report."""

import contextlib
import time
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from bench.common import cell
from bench.first_contact import FAILED, REPORTED

Value = TypeVar("Value")


@dataclass(frozen=True)
class Trial:
    is_rehearsal: bool
    deadline: float  # by the monotonic clock; the stage is killed then

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def sized(self, real: Value, rehearsed: Value) -> Value:
        return rehearsed if self.is_rehearsal else real

    def timing(self, value: float) -> float | str:
        """Return a measured time, or a dash in a rehearsal, whose times mean nothing."""
        return "-" if self.is_rehearsal else value


def say(text: str = "") -> None:
    for line in text.split("\n"):
        print(f"{REPORTED}{line}", flush=True)


def row(*cells: Any) -> None:
    say("| " + " | ".join(map(cell, cells)) + " |")


def table(*headings: str) -> None:
    say()
    row(*headings)
    row(*["---"] * len(headings))


@contextlib.contextmanager
def attempt(name: str) -> Iterator[None]:
    """Report an error as a failed row, and let the stage go on."""
    print(f"starting: {name}", flush=True)  # so that the log shows where a hang was
    try:
        yield
    except Exception as error:
        traceback.print_exc()
        row(name, f"{FAILED}: {' '.join(str(error).split())[:300]}")
