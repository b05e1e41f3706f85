"""What reductions leave of a graph, and the passes that shrink it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.ticks import MEGATICK, STEP, Steps
from mwc_gpu.presolve.conflict import rules as local_rules
from mwc_gpu.presolve.conflict.components import remainder
from mwc_gpu.presolve.conflict.lifting import lift, taking
from mwc_gpu.presolve.conflict.mutable import new_mutable
from mwc_gpu.presolve.conflict.neighbourhood import new_neighbourhood

_SLOWNESS = 3  # nanoseconds for a unit of work outside blow-up, where it waits for memory
_CREDIT = MEGATICK  # for each vertex that blow-up removes
_FIRST_CREDIT, _MAX_CREDIT = 20_000, 80_000  # for each vertex left
_UNEARNED_PARTS = 8  # of a limit, one may go before anything is removed
_SPARE_CREDIT = 40 * MEGATICK


@dataclass(frozen=True, eq=False)
class Kernel:
    """Its optimum and the offset add up to the optimum of the graph."""

    graph: Conflicts
    next_id: int
    ends: Array | None = None  # of its components, once it is written out by them
    offset: int = 0
    logs: tuple[Array, ...] = ()

    @property
    def size(self) -> int:
        return self.graph.size

    @property
    def log(self) -> Array:
        return np.concatenate((np.empty(0, np.int64), *self.logs))

    @cached_property
    def renumbered(self) -> Kernel:
        """By components, and without the vertices that weigh nothing. No rule is applied."""
        return Shrinking(self, rules=0).kernel()

    def spans(self) -> list[tuple[int, int]]:
        assert self.ends is not None
        return list(zip([0, *self.ends.tolist()], self.ends.tolist(), strict=False))

    def lifted(self, taken: Array, size: int) -> Array:
        """Of the first `size` ids, those that these vertices of the kernel stand for."""
        return lift(self.log, self.graph.ids[taken], size)

    def taking(self, vertices: Array) -> Kernel:
        """With an independent set fixed. It and its neighbours are left with no weight."""
        graph, weights = self.graph, self.graph.weights.copy()
        weights[vertices] = weights[graph.adjacency.neighbours_of_all(vertices)] = 0
        return Kernel(
            replace(graph, weights=weights),
            self.next_id,
            offset=self.offset + int(graph.weights[vertices].sum()),
            logs=(*self.logs, taking(graph.ids[vertices])),
        )


class Credit:
    """The work that blow-up may still spend. It earns more by removing vertices."""

    def __init__(self, size: int, limit: float) -> None:
        self._balance, self._limit = min(_FIRST_CREDIT * size, limit / _UNEARNED_PARTS), limit
        # At a slower pace it could not remove even half within the limit, and search gains more.
        self._pay = min(_CREDIT, 2 * limit / max(1, size))

    def __bool__(self) -> bool:
        return self._balance > 0 and self._limit > 0

    def account(self, ticks: int, removed: int, left: int) -> None:
        self._limit -= ticks
        self._balance += self._pay * removed - ticks
        self._balance = min(self._balance, _SPARE_CREDIT + _MAX_CREDIT * left)


class Shrinking:
    """A kernel while it changes."""

    def __init__(self, kernel: Kernel, rules: int) -> None:
        self._rules = rules
        self._load(kernel)

    def _load(self, kernel: Kernel) -> None:
        self._base, self._graph = kernel, new_mutable(kernel.graph, kernel.next_id)
        self._around = new_neighbourhood(self._graph.capacity)
        self._agenda = local_rules.new_agenda(self._rules, self._graph.capacity)

    @property
    def size(self) -> int:
        return int(self._graph.alive)

    def kernel(self) -> Kernel:
        base, graph = self._base, self._graph
        rest, ends = remainder(graph)
        logs = *base.logs, graph.log[: graph.log_size].copy()
        next_id = base.next_id + graph.size - graph.given
        return Kernel(rest, next_id, ends, base.offset + graph.offset, logs)

    def reduce(self) -> Steps[None]:
        """Hubs are looked at only in a sweep, so sweeps go on while they remove much."""
        before = self.size
        yield from self._pass(growth=0)
        while 0 < self.size < 0.95 * before:
            before = self.size
            yield from self._pass(growth=0, only_hubs=True)

    def blow_up(self, growths: Sequence[int], credit: Credit) -> Steps[None]:
        for growth in growths:
            before = 2 * self.size
            while 0 < self.size < 0.98 * before and credit:
                before = self.size
                yield from self._pass(growth, credit=credit)

    def _pass(
        self, growth: int, only_hubs: bool = False, credit: Credit | None = None
    ) -> Steps[None]:
        self._agenda.cursor, is_done, slowness = 0, False, 1 if growth else _SLOWNESS
        while not is_done and (credit is None or credit):
            graph, agenda, size = self._graph, self._agenda, self.size
            graph.ticks, agenda.growth, agenda.only_hubs = 0, growth, int(only_hubs)
            is_done = local_rules.advance(graph, self._around, agenda, STEP // slowness)
            if credit is not None:
                credit.account(graph.ticks, size - self.size, self.size)
            yield slowness * graph.ticks
            if graph.is_full:
                self._load(self.kernel())
                is_done = only_hubs = False
