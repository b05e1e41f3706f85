"""The one account of work: what each worker of a component has had, and what it is to have.

The worker that has had the least for its share goes next. So with shares of 3 and 1, the first has
had three quarters of the ticks at any time. A worker whose share rises catches up at once, and one
whose share falls waits until the others have.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from mwc_gpu.model.ticks import MEGATICK
from mwc_gpu.runtime.worker import Worker

# Recalling a loan from a device costs some milliseconds, so it may run this far past its share.
_OVERSTAY, _MIN_STAY = 1.25, 20 * MEGATICK


@dataclass
class Account:
    share: float = 1
    spent: int = 0  # ticks, in this call
    gained_at: int = 0  # what it had spent when it last found a better clique or bound
    tasks: int = 0  # in progress
    last_task: int = 0  # its ticks, which on a cluster are far more than were asked for


class Ledger:
    def __init__(self, shortest_slice: int) -> None:
        self._accounts: dict[Worker, Account] = defaultdict(Account)
        self._shortest_slice = shortest_slice

    def __getitem__(self, worker: Worker) -> Account:
        return self._accounts[worker]

    def slice_ticks(self, worker: Worker, ticks: int) -> int:
        """Return a worker's part of a whole slice, which would take a small share far past it."""
        greatest = max(account.share for account in self._accounts.values())
        return max(int(ticks * self[worker].share / greatest), self._shortest_slice)

    def queue(self, workers: Iterable[Worker], ticks: int) -> list[Worker]:
        """Return the workers that have a share, in the order in which they are due."""
        sharing = [worker for worker in workers if self[worker].share]
        greatest = max((account.share for account in self._accounts.values()), default=1)

        def due_at(worker: Worker) -> float:
            account = self._accounts[worker]
            own = max(ticks * account.share / greatest, self._shortest_slice, worker.least_ticks)
            return (
                account.spent + account.tasks * max(own, account.last_task) + own
            ) / account.share

        return sorted(sharing, key=due_at)

    def has_overstayed(self, worker: Worker, rivals: Iterable[Worker]) -> bool:
        """Tell whether an engine that would keep its loan to the end must now give it back."""
        own, others = self[worker], [self[rival] for rival in rivals if self[rival].share]
        pace = min(((other.spent + _MIN_STAY) / other.share for other in others), default=None)
        return pace is not None and own.spent > _OVERSTAY * pace * own.share + _MIN_STAY
