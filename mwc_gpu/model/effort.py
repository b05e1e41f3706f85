"""Effort is counted and not timed, so that runs repeat exactly. A unit is about a nanosecond."""

from collections.abc import Generator
from typing import TypeAlias, TypeVar

MILLISECOND = 1_000_000
STEP = 2 * MILLISECOND

_Value = TypeVar("_Value")
# Long work that can pause: it yields the effort of each step, and returns its value.
Steps: TypeAlias = Generator[int, None, _Value]


def advance(endless: Steps[None], effort: int) -> int:
    """Take steps until they have cost `effort`, and return what they cost."""
    spent = 0
    while spent < effort:
        spent += next(endless)
    return spent
