"""How a search of a conflict graph stands: what it must beat, and what it has found and proved."""

from mwc_gpu.heuristics.greedy import improved
from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.incumbent import Incumbent
from mwc_gpu.model.ticks import Steps


class Standing:
    def __init__(self, graph: Conflicts) -> None:
        self._graph = graph
        self.found = Incumbent()
        self.weight_to_beat = 0  # others may raise it between steps
        self.bound = int(graph.weights.sum())

    @property
    def is_settled(self) -> bool:
        return self.bound <= self.weight_to_beat

    def prove(self, bound: int) -> None:
        self.bound = min(self.bound, bound)

    def offer(self, taken: Array) -> Steps[None]:
        """Complete an independent set, which the solver had no reason to do, and keep the best."""
        self.found.offer(self._graph.flagged(improved(self._graph, taken)))
        self.weight_to_beat = max(self.weight_to_beat, self.found.weight)
        yield 3 * self._graph.pass_ticks
