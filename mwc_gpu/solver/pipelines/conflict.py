"""The pipeline of a graph that misses few edges, which works on the graph of those *conflicts*."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import cached_property

import numpy as np

from mwc_gpu.bounds.conflict.greedy import greedy_cover
from mwc_gpu.heuristics.greedy import greedy_set, improved
from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import Adjacency, SparseAdjacency
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.incumbent import Clique, Incumbent
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.ticks import MEGATICK, TICKS_A_SECOND, Steps
from mwc_gpu.portfolio import helpers
from mwc_gpu.presolve.conflict import kernelize
from mwc_gpu.presolve.conflict.forms import as_bit_matrix, is_crowded
from mwc_gpu.presolve.conflict.kernel import Kernel
from mwc_gpu.presolve.renumbering import restricted
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.state import Part
from mwc_gpu.runtime.worker import Worker
from mwc_gpu.solver.pipelines.pipeline import Pipeline

# The greedy set and bound cost about ten passes, which reductions that end soon make needless.
_GREEDY_AFTER, _GREEDY_AFTER_PASSES = 200 * MEGATICK, 20
_SHORT_LIMIT = 80  # passes over the graph; with less time, the greedy set cannot be left till late
_PRESOLVE_PASSES = 40  # about what reducing takes, even if it removes nothing
_FINISHING_PASSES = 5  # to lift, complete, check and name an answer


def has_few_conflicts(adjacency: Adjacency, settings: Settings) -> bool:
    """Tell whether a graph is better searched by its conflicts than as it is."""
    size, parameters = adjacency.size, settings.parameters
    if isinstance(adjacency, SparseAdjacency):
        return settings.complement
    if not (size and (settings.complement or settings.is_free)):
        return False
    degrees, limit = bits.counts(adjacency.rows), parameters.conflict_density * size
    if settings.complement:
        limit = max(limit, parameters.reducible_degree)
    else:
        degrees = size - 1 - degrees
    return bool(2 * np.count_nonzero(degrees <= limit) >= size)


class ConflictPipeline(Pipeline):
    def search(self) -> bool:
        graph, state = self._conflicts(), self.state
        if self.stop.limited:
            self.stop.reserve(_FINISHING_PASSES * graph.pass_ticks / TICKS_A_SECOND)
        self._cut_the_whole_graph()
        if self.stop.limited and not (state.started or self.context.items):
            self._start_at_once(graph)
        weights = state.weights if state.started else self._solve_the_lp_first()
        if not state.started:  # it gets its greedy set even when there is no time
            self.stop.poll()
            self._reduce(replace(graph, weights=weights))
        if is_complete := state.started and super().search():
            return is_complete
        if state.part is not None:  # lifting a set that is not optimal may leave room for more
            taken = np.zeros(graph.size, bool)
            taken[state.harvest().ids] = True
            self.events.found(None, graph.flagged(improved(graph, taken)), "local search")
        return False

    def _start_at_once(self, graph: Conflicts) -> None:
        """Anneal first if the graph is so crowded that reducing it may take much of the limit."""
        presolve = _PRESOLVE_PASSES * graph.pass_ticks
        is_allowed = self.parameters.allows("annealing") and self.parameters.allows("warm start")
        if is_allowed and is_crowded(graph) and presolve > self.parameters.long_search:
            problem = as_bit_matrix(graph)
            if (weighty := graph.weights > 0).any():
                self._anneal(None, restricted(problem, weighty.nonzero()[0]), presolve)

    @cached_property
    def _shared(self) -> list[Worker]:
        return helpers.of_whole_graph(self._conflicts(), self.context)

    def _whole_graph_helpers(self) -> list[Worker]:
        return self._shared

    def _open_part(self) -> None:
        self._reduce(self._conflicts())

    def _reduce(self, graph: Conflicts) -> None:
        """Reduce the graph. If a stop comes first, leave a greedy set and bound, and no part."""
        state, limit, began = self.state, self.stop.limit_ticks, time.perf_counter()
        steps = self._reduced(graph, self.parameters.blow_up_share * limit)
        greedy_due = max(_GREEDY_AFTER, _GREEDY_AFTER_PASSES * graph.pass_ticks)
        if limit < _SHORT_LIMIT * graph.pass_ticks:
            greedy_due = 0
        spent, has_greedy = 0, False
        try:
            while True:
                if spent >= greedy_due and not has_greedy:
                    self._be_greedy()
                    has_greedy = True
                if has_greedy and state.is_bound_met:
                    state.started = True  # with no part, since nothing is left to search
                if state.started or self.stop.poll():
                    break
                spent += next(steps)
        except StopIteration as end:
            state.part, state.started = end.value, True
            self._note_presolve(end.value)
        if (state.part is None or state.part.ready) and not has_greedy:
            self._be_greedy()
        self.events.worked("presolve", 0, time.perf_counter() - began)

    def _be_greedy(self) -> None:
        graph = self._conflicts()
        self.events.found(None, graph.flagged(greedy_set(graph)), "presolve")
        self.events.proved(None, int(greedy_cover(graph, graph.weights).sum()), "presolve")

    def _reduced(self, graph: Conflicts, blow_up_limit: float) -> Steps[Part]:
        rules = kernelize.allowed_rules(self.parameters)
        kernel = yield from kernelize.kernelize(graph, rules, blow_up_limit)
        part = Part(Clique(weight=kernel.offset), kernel.log)
        for component in (yield from components_of(kernel)):
            part.add(component, part.ready)
        return part


def components_of(kernel: Kernel) -> Steps[list[Component[Conflicts]]]:
    """Return what the reductions have left, largest first, each with a greedy set and bound."""
    rest, components = kernel.graph, list[Component[Conflicts]]()
    if not rest.size:
        return components
    taken = greedy_set(rest)
    yield rest.pass_ticks
    cover = greedy_cover(rest, rest.weights)
    for first, end in sorted(kernel.spans(), key=lambda span: span[0] - span[1]):
        graph = rest.span(first, end)
        incumbent = Incumbent(graph.flagged(taken[first:end]))
        components.append(Component(graph, int(cover[first:end].sum()), incumbent))
        yield graph.pass_ticks
    return components
