"""Turns the workers' claims into shares of the work. It is all of the policy, and a pure function.

Each worker claims a weight, on a scale where splitting has 1. Three rules then apply.

1. **A helper's weight fades.** Once the search has outlasted the helper's trial, the weight falls
   by half each time the search's work grows fourfold. A gain renews the trial, to as much as the
   helper itself had spent by then. So tabu search, with a trial of 1 ms, has a tenth of its weight
   after 100 ms; but a third, if it needed 10 ms for its last better clique.
2. **A time limit is hopeless** if no worker could end the search within it. Early on, each has the
   benefit of the doubt; later only its likely work counts. Every review decides this anew.
3. **Each goal gets its due.** `SHARES` gives the least that goes to cliques and to bounds, if any
   worker wants it, and the most that goes to the proof. Within a goal, shares follow the weights.

Runs and helpers as one kind of thing are from CP-SAT's subsolvers, and a helper that backs off
while it gains nothing is from Kissat's delays.
"""

import math
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from mwc_gpu.runtime.worker import Claim, Goal


class Outlook(Enum):
    UNLIMITED = "there is no time limit"
    IN_REACH = "a proof may come within the limit"
    LATE = "a proof may yet come, but half the limit has gone"
    HOPELESS = "no proof is in sight"
    RESUMABLE = "no proof is in sight, but a checkpoint keeps its work"


SHARES = {  # in percent, for a proof, a clique and a bound
    Outlook.UNLIMITED: (98, 1, 1),
    Outlook.IN_REACH: (98, 1, 1),  # so that a generous limit changes nothing
    Outlook.LATE: (71, 25, 4),  # by the end of the limit; see `dues`
    Outlook.HOPELESS: (10, 45, 45),
    Outlook.RESUMABLE: (47, 5, 48),
}


class Bid(NamedTuple):
    """A worker's claim, with what the ledger knows of it."""

    goal: Goal
    claim: Claim
    gained_at: int = 0  # the ticks that it had spent at its last gain


class Clock(NamedTuple):
    """Where a search stands against its time limit, in ticks of all its engines."""

    spent: int
    limit: float = math.inf
    doubt_until: float = 0  # the work up to which each worker has the benefit of the doubt
    may_resume: bool = False


def plan(bids: Sequence[Bid], clock: Clock) -> tuple[Outlook, list[float]]:
    """Return the outlook, and each worker's share. The shares add up to 1.

    >>> search, tabu = Bid(Goal.PROOF, Claim(1)), Bid(Goal.CLIQUE, Claim(1, trial=1))
    >>> [round(share, 2) for share in plan([search, tabu], Clock(spent=16))[1]]
    [0.8, 0.2]
    """
    outlook = judge([bid.claim for bid in bids], clock)
    weights = [faded(bid, clock.spent) for bid in bids]
    totals = dict.fromkeys(Goal, 0.0)
    for bid, weight in zip(bids, weights, strict=True):
        totals[bid.goal] += weight
    parts = _divide_among_goals(totals, dues(outlook, clock))
    return outlook, [
        weight and parts[bid.goal] * weight / totals[bid.goal]
        for bid, weight in zip(bids, weights, strict=True)
    ]


def faded(bid: Bid, spent: int) -> float:
    """Return a worker's weight, once the search has spent so much."""
    trial = max(bid.claim.trial, bid.gained_at)
    return bid.claim.weight * (1 if spent <= trial else math.sqrt(trial / spent))


def judge(claims: Sequence[Claim], clock: Clock) -> Outlook:
    """Tell whether some worker could end the search within the time limit."""
    if clock.limit == math.inf:
        return Outlook.UNLIMITED
    is_early = clock.spent < clock.doubt_until
    if any((claim.soonest if is_early else claim.likely) <= clock.limit for claim in claims):
        return Outlook.IN_REACH if is_early else Outlook.LATE
    return Outlook.RESUMABLE if clock.may_resume else Outlook.HOPELESS


def dues(outlook: Outlook, clock: Clock) -> Sequence[float]:
    """Return each goal's percentage. Late in a limit, they move steadily to those of its end."""
    if outlook is not Outlook.LATE:
        return SHARES[outlook]
    # If local search caught up at once, it would hold up a proof that is about to end.
    gone = min(1, (clock.spent - clock.doubt_until) / max(1, clock.limit - clock.doubt_until))
    pairs = zip(SHARES[Outlook.IN_REACH], SHARES[outlook], strict=True)
    return [before + gone * (after - before) for before, after in pairs]


def _divide_among_goals(totals: dict[Goal, float], percents: Sequence[float]) -> dict[Goal, float]:
    """Return each goal's part of the work, given the total weight of its workers."""
    whole, parts = sum(totals.values()), dict[Goal, float]()
    for goal, percent in zip(Goal, percents, strict=True):
        limited = min if goal is Goal.PROOF else max
        parts[goal] = limited(totals[goal] / whole, percent / 100) if totals[goal] else 0
    return {goal: part / sum(parts.values()) for goal, part in parts.items()}
