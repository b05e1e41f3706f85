"""Starts the search of a graph that has few missing edges, from the graph of those *conflicts*."""

from __future__ import annotations

import numpy as np

from mwc_gpu.bounds.conflict.greedy import greedy_cover
from mwc_gpu.heuristics.greedy import greedy_set, improved
from mwc_gpu.jit.sparse import compressed
from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import Adjacency, SparseAdjacency
from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.effort import MILLISECOND, Steps
from mwc_gpu.model.incumbent import Clique, Incumbent
from mwc_gpu.model.settings import Settings
from mwc_gpu.portfolio import tuning
from mwc_gpu.presolve.conflict import kernelize
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.stop import StopCondition
from mwc_gpu.solver.state import Part, State

# The greedy set and bound cost about ten passes, which reductions that end soon make needless.
_GREEDY_AFTER, _GREEDY_AFTER_PASSES = 200 * MILLISECOND, 20
_SHORT_LIMIT = 80  # passes over the graph; with less time, the greedy set cannot be left till late
_FINISHING_PASSES = 5  # to lift, complete, check and name an answer


def finishing_seconds(graph: Conflicts) -> float:
    return _FINISHING_PASSES * graph.pass_effort / (1000 * MILLISECOND)


def conflict_graph(adjacency: Adjacency, weights: Array, settings: Settings) -> Conflicts | None:
    """None if the graph is better searched as it is."""
    size, constants = adjacency.size, tuning.DEFAULT
    if isinstance(adjacency, SparseAdjacency):
        return Conflicts(adjacency, weights, np.arange(size)) if settings.complement else None
    # A caller who names the algorithm or the GPU wants to see it at work on the graph.
    is_free = settings.algorithm == "auto" and settings.backend != "gpu"
    if not (size and (settings.complement or is_free)):
        return None
    degrees, limit = bits.counts(adjacency.rows), constants.conflict_density * size
    if settings.complement:
        limit = max(limit, constants.reducible_degree)
    else:
        degrees = size - 1 - degrees
    if 2 * np.count_nonzero(degrees <= limit) < size:
        return None
    rows = adjacency.rows if settings.complement else bits.complement(adjacency.rows)
    return Conflicts(compressed(rows), weights, np.arange(size))


def start(state: State, graph: Conflicts, stop: StopCondition) -> None:
    """If it is stopped first, the state has a greedy set and bound, and has not started."""
    limit = stop.limit_effort
    steps = _presolved(graph, tuning.DEFAULT.blow_up_share * limit)
    greedy_due = max(_GREEDY_AFTER, _GREEDY_AFTER_PASSES * graph.pass_effort)
    if limit < _SHORT_LIMIT * graph.pass_effort:
        greedy_due = 0
    spent, has_greedy = 0, False
    try:
        while True:
            if spent >= greedy_due and not has_greedy:
                _be_greedy(state, graph)
                has_greedy = True
            if has_greedy and state.bound <= state.lower_bound:
                state.started = True  # with no part, since nothing is left to search
            if state.started or stop.poll():
                break
            spent += next(steps)
    except StopIteration as end:
        state.part, state.started = end.value, True
    is_open = state.part is None or state.part.ready
    if is_open and not has_greedy:
        _be_greedy(state, graph)


def make_maximal(state: State, graph: Conflicts) -> None:
    """Lifting a set that is not optimal may leave room for more vertices."""
    taken = np.zeros(graph.size, bool)
    taken[state.harvest().ids] = True
    state.incumbent.offer(graph.flagged(improved(graph, taken)))


def _be_greedy(state: State, graph: Conflicts) -> None:
    state.incumbent.offer(graph.flagged(greedy_set(graph)))
    state.bound = min(state.bound, int(greedy_cover(graph, graph.weights).sum()))


def _presolved(graph: Conflicts, blow_up_limit: float) -> Steps[Part]:
    kernel = yield from kernelize.kernelize(graph, kernelize.RULES, blow_up_limit)
    part, rest = Part(Clique(weight=kernel.offset), kernel.log), kernel.graph
    if rest.size:
        taken = greedy_set(rest)
        yield rest.pass_effort
        cover = greedy_cover(rest, rest.weights)
        for first, end in sorted(kernel.spans(), key=lambda span: span[0] - span[1]):
            component = rest.span(first, end)
            incumbent = Incumbent(component.flagged(taken[first:end]))
            part.add(Component(component, int(cover[first:end].sum()), incumbent), part.ready)
            yield component.pass_effort
    return part
