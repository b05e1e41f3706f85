"""The rounds and the table c. Threads change them with no lock, so the host must use atomics
too."""

from dataclasses import dataclass

import numpy as np

from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import add_shared, read_shared
from mwc_gpu.model.bits import Array
from mwc_gpu.runtime.lower_bound import LowerBound


@dataclass(frozen=True, eq=False)
class Rounds:
    """What the threads share. A round adds one vertex, the root of its cliques."""

    ceilings: Array  # c
    pending: Array  # by root: how many of its subproblems are open; 1 until it is claimed
    unclaimed: Array  # one int64: how many roots are left, which are claimed from the last
    # No c is set lower. A checkpoint's finished subproblems may have been pruned against a clique
    # that had not been reported, and that the resumed search has yet to find again.
    least: int


class SharedRounds(Record):
    # As in `Rounds`:
    ceilings: Words
    pending: Words
    unclaimed: Words
    least: int
    closed: int  # this thread has stored c from this root on


class _Settlement(SharedRounds):
    changes: Words  # by root: to the number of its open subproblems
    lower_bound: Words


def claim_roots(rounds: Rounds, count: int) -> Array:
    start = _claim(SharedRounds(**vars(rounds)), count)
    return np.arange(max(0, start), max(0, start + count))


def settle_roots(rounds: Rounds, changes: Array, lower_bound: LowerBound) -> None:
    fields = {"closed": len(changes), "changes": changes, "lower_bound": lower_bound.word}
    _settle(_Settlement(**vars(rounds), **fields))


@kernel
def _claim(rounds: SharedRounds, count: int) -> int:
    return add_shared(rounds.unclaimed, -count)


@kernel
def _settle(settlement: _Settlement) -> None:
    for root in range(settlement.closed):
        if settlement.changes[root]:
            add_shared(settlement.pending + root, settlement.changes[root])
    close_rounds(settlement, settlement.lower_bound)


@inline
def close_rounds(rounds: SharedRounds, lower_bound: Words) -> None:
    """Store c for each root whose round has ended, along with all those before it.

    The lower bound is read after the round is seen to have ended. It may by then come from a later
    round, which makes c a little weaker, and still sound.
    """
    while rounds.closed and not add_shared(rounds.pending + (rounds.closed - 1), 0):
        root = rounds.closed = rounds.closed - 1
        ceiling = max(read_shared(lower_bound), rounds.least)
        rounds.ceilings[root] = min(rounds.ceilings[root], ceiling)
