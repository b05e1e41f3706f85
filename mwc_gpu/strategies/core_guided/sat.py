"""The SAT solver, CryptoMiniSat, driven in short steps whose cost is counted in ticks.

Variable v + 1 says that vertex v is in the set. The solver gives up the GIL but cannot be
interrupted, so each call has a budget of conflicts. It does not say how many it has used, so a call
that ends early is charged by a guess, and the budgets of one question start small and double.

Its memory is bounded in two ways. It would end the process if an allocation failed, so it is
called only once there is known to be room. And what it has learnt only grows, so after some work
it is replaced by a new solver that has the same formula.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from mwc_gpu.bounds.conflict.cover import CliqueCover
from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.ticks import MEGATICK, Steps

_CALL = 50 * MEGATICK  # the aim for one call; shorter ones would restart the solver too often
_FIRST_CONFLICTS = 100
_LIFETIME = 20_000 * MEGATICK  # of one solver
_CLAUSES_A_STEP = 5000
_ELIMINATION_TICKS, _SHORT_STEP = 5000, 250 * MEGATICK  # for each vertex and edge, in one step
_CALL_TICKS, _CLAUSE_TICKS, _LITERAL_TICKS = 15_000, 700, 150
_ROOM_BYTES, _CLAUSE_BYTES = 64 << 20, 200  # that must be free before a call
_CHECK_EVERY = 2 * MEGATICK  # in which the solver grows by far less than that

# Eliminating variables turns a graph that encodes a formula back into that formula.
_ELIMINATING = {
    "presimp": "1",
    "confbtwsimp": "100000000",  # or it would simplify again in every call
    "preschedule": "scc-vrepl,occ-backw-sub-str,occ-bve,must-renumber",
}


class Sat:
    """A formula whose models are the independent sets of a graph, until more is added."""

    def __init__(self, graph: Conflicts, longest_step: float = 0, walks: bool = False) -> None:
        """Make an empty solver, which may take `longest_step` ticks at once to eliminate variables.

        One that `walks` always heads for the best assignment that it has seen.
        """
        cost = _ELIMINATION_TICKS * (graph.size + graph.adjacency.edge_count)
        eliminates = cost <= max(longest_step, _SHORT_STEP)
        self._options = {"lucky": "0", "xor": "0", "target": "2" if walks else "1"}
        self._options |= _ELIMINATING if eliminates else {"schedsimp": "0"}
        self._elimination_ticks = cost if eliminates else 0  # of a solver's first call
        self._graph, self.variables, self.clauses = graph, graph.size, 0
        self._formula: list[Array] = []  # in batches, with a 0 after each clause
        self._model: Any = None
        self._generation = self._spent = self._next_check = 0  # of the solver in hand
        self._start_solver()

    def new_variable(self) -> int:
        self.variables += 1
        return self.variables

    def add_conflicts(self) -> Steps[None]:
        """Add a clause for each edge: its ends are not both in the set."""
        first, second = self._graph.adjacency.pairs()
        clauses = np.column_stack((-1 - first, -1 - second, 0 * first)).astype(np.int32)
        for start in range(0, len(clauses), _CLAUSES_A_STEP):
            yield self._add_batch(clauses[start : start + _CLAUSES_A_STEP].ravel())

    def add(self, clauses: Sequence[Sequence[int]]) -> Steps[None]:
        for start in range(0, len(clauses), _CLAUSES_A_STEP):
            batch = clauses[start : start + _CLAUSES_A_STEP]
            yield self._add_batch(np.array([one for own in batch for one in (*own, 0)], np.int32))

    def solve(self, assumed: list[int], conflicts: float = math.inf) -> Steps[bool | None]:
        """Tell whether a model meets the assumptions, or return None after so many conflicts."""
        # A conflict costs more in a larger formula, since more is propagated before it.
        conflict_ticks = 5000 + 250 * math.isqrt(self.clauses)
        answer, budget = None, _FIRST_CONFLICTS
        while answer is None and conflicts > 0:
            if self._spent > _LIFETIME:
                yield from self._renew()
            if self._spent >= self._next_check:  # most calls are far shorter than a check
                self._check_room()
                self._next_check = self._spent + _CHECK_EVERY
            budget = int(min(budget, conflicts))
            answer, self._model = self._solver.solve(assumed, confl_limit=budget)
            used = budget if answer is None else budget // 2 if budget > _FIRST_CONFLICTS else 5
            literals = len(assumed) + (self.variables if answer else self.variables // 8)
            ticks = _CALL_TICKS + used * conflict_ticks + _LITERAL_TICKS * literals
            ticks += 0 if self._spent else self._elimination_ticks
            self._spent, conflicts = self._spent + ticks, conflicts - budget
            budget = min(2 * budget, max(_CALL // conflict_ticks, 2 * _FIRST_CONFLICTS))
            yield ticks
        return answer

    def core(self) -> list[int]:
        """Return assumptions that cannot all hold, once `solve` has said no."""
        return [-literal for literal in self._solver.get_conflict()]

    def taken(self) -> Array:
        """Return the set as flags, once `solve` has said yes."""
        return np.array(self._model[1 : 1 + self._graph.size], bool)

    def _start_solver(self) -> None:
        from pycryptosat import Solver

        self._solver: Any = None  # so that the old one's memory is free first
        self._check_room()
        self._solver = Solver(options=self._options | {"seed": str(self._generation)})
        self._solver.add_clause([self.variables, -self.variables])  # it declares them all
        self._generation, self._spent, self._next_check = self._generation + 1, 0, 0

    def _renew(self) -> Steps[None]:
        self._start_solver()
        for batch in self._formula:
            yield self._load(batch)

    def _add_batch(self, literals: Array) -> int:
        self._formula.append(literals)
        self.clauses += len(literals) - int(np.count_nonzero(literals))
        return self._load(literals)

    def _load(self, literals: Array) -> int:
        """Give the solver a batch of clauses, and return the ticks."""
        self._check_room()
        self._solver.add_clauses(literals)
        return _CALL_TICKS + _CLAUSE_TICKS * len(literals) // 3

    def _check_room(self) -> None:
        """Raise MemoryError unless the solver could grow by as much as a call may need."""
        np.empty(_ROOM_BYTES + _CLAUSE_BYTES * self.clauses, np.uint8)  # never touched


def clauses_of(cover: CliqueCover) -> list[list[int]]:
    """Return, for each clique, the clause that says that the set meets it."""
    literals = (cover.members + 1).tolist()
    return [literals[start:end] for start, end in pairwise(cover.starts.tolist())]
