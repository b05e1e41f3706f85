"""Chooses which reductions to apply to a conflict graph, and which of its kernels to keep.

Structions make a graph denser as they shrink it. So where they do not finish, an earlier kernel may
be the easier one to eliminate.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from mwc_gpu.model import bits
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.parameters import Parameters
from mwc_gpu.model.ticks import MEGATICK, Steps
from mwc_gpu.presolve.conflict.cut import certain_vertices
from mwc_gpu.presolve.conflict.kernel import Credit, Kernel, Shrinking
from mwc_gpu.presolve.conflict.rules import DOMINANCE, STRUCTION, TWINS
from mwc_gpu.presolve.elimination.ordering import MAX_VERTICES
from mwc_gpu.presolve.elimination.planner import Elimination, Planner

BLOW_UP, CUT, ELIMINATION, PLANS = 8, 16, 32, 64
_NAMED = {
    "struction": STRUCTION,
    "dominance": DOMINANCE,
    "twins": TWINS,
    "blow-up": BLOW_UP,
    "minimum cut": CUT,
    "early elimination": ELIMINATION,
    "plans": PLANS,
}
RULES = sum(_NAMED.values())

_GROWTHS = ((2, 4), (8, 16), (32, 64), (128, 256, 512))  # elimination is considered between them
_CUT_FROM = 0.1  # of the vertices; if the rules leave fewer, a flow costs more than they all did
_MAX_TRIANGLES, _SAMPLES = 0.25, 32  # share of the edges; a triangle leaves the relaxation at 1/2
_EARLY_PLAN_SIZE = 1000  # vertices; a plan takes square time
_AT_ONCE = 20 * MEGATICK  # a costlier elimination is left to the search
_WORTH_PLANNING = 2**38  # work; no better order will bring a costlier one within reach
_BARELY_SMALLER, _MUCH_DENSER = 0.8, 1.5  # a kernel that is both is the harder to search
_PLANNING_PARTS = 100  # of the best plan's cost, one is spent on trying other kernels
_SMALL = 200  # vertices, of which the dense search makes short work


def allowed_rules(parameters: Parameters) -> int:
    """Return the mask of the rules that the parameters have not left out."""
    return sum(rule for name, rule in _NAMED.items() if parameters.allows(name))


def kernelize(
    graph: Conflicts, rules: int, blow_up_limit: float = math.inf, next_id: int | None = None
) -> Steps[Kernel]:
    """Reduce a graph by a mask of rules, leaving out its vertices of weight 0.

    New vertices get ids from `next_id` on. By default that is its size, and must be past its ids.
    """
    whole = Kernel(graph, graph.size if next_id is None else next_id)
    shrinking = Shrinking(whole, rules)
    yield from shrinking.reduce()
    if rules & CUT and shrinking.size > _CUT_FROM * graph.size and _has_few_triangles(graph):
        shrinking = yield from _after_cut(whole, shrinking, rules)
    first = last = shrinking.kernel()
    yield first.graph.pass_ticks
    credit = Credit(last.size, blow_up_limit)
    shrinking = Shrinking(first, rules) if first.size else shrinking
    planners: dict[Kernel, Planner] = {}
    for growths in _GROWTHS:
        if rules & ELIMINATION and 0 < last.size <= _EARLY_PLAN_SIZE:
            planner = yield from _plan(planners, last, tries=2)
            if planner.cost <= _AT_ONCE:
                return (yield from _eliminated(last, planner))
        if not (rules & BLOW_UP and last.size and credit):
            break
        yield from shrinking.blow_up(growths, credit)
        if shrinking.size < last.size:
            last = shrinking.kernel()
            yield last.graph.pass_ticks
    if rules & PLANS and _SMALL < last.size <= MAX_VERTICES:
        earlier = [first] if last.size < first.size else []
        if first.size < np.count_nonzero(graph.weights):
            earlier.append(whole.renumbered)
        return (yield from _easiest(planners, last, earlier))
    return last


def _has_few_triangles(graph: Conflicts) -> bool:
    starts, neighbours = graph.adjacency.starts, graph.adjacency.neighbours
    arcs = np.linspace(0, len(neighbours), min(_SAMPLES, len(neighbours)), False, dtype=np.int64)
    edges = np.column_stack((starts.searchsorted(arcs, "right") - 1, neighbours[arcs]))
    closed = sum(len(graph.adjacency.common_neighbours(edge)) > 0 for edge in edges)
    return closed <= _MAX_TRIANGLES * len(edges)


def _after_cut(whole: Kernel, reduced: Shrinking, rules: int) -> Steps[Shrinking]:
    """The cut needs the graph as it was given, since structions make triangles."""
    plain = whole.renumbered
    yield plain.graph.pass_ticks
    certain = yield from certain_vertices(plain.graph)
    if not len(certain):
        return reduced
    shrinking = Shrinking(plain.taking(certain), rules)
    yield from shrinking.reduce()
    return shrinking if shrinking.size <= reduced.size else reduced


def _plan(planners: dict[Kernel, Planner], kernel: Kernel, tries: int) -> Steps[Planner]:
    """It goes on from any earlier tries."""
    planner = planners[kernel] = planners.get(kernel) or Planner(kernel.graph)
    while planner.tries < tries and (planner.tries < 2 or planner.cost <= _WORTH_PLANNING):
        yield from planner.try_another()
    return planner


def _eliminated(kernel: Kernel, planner: Planner) -> Steps[Kernel]:
    assert planner.order is not None
    elimination = Elimination(kernel.graph.reordered(planner.order))
    yield from elimination.lay_out(bits.pack(np.ones(kernel.size, bool)))
    solved = kernel.taking(planner.order[bits.members((yield from elimination.solve()))])
    return replace(solved, graph=kernel.graph.span(0, 0), ends=np.empty(0, np.int64))


def _easiest(planners: dict[Kernel, Planner], last: Kernel, earlier: list[Kernel]) -> Steps[Kernel]:
    """One with a plan within reach comes first, and its vertices are put in that order."""
    easiest, least = last, float(_WORTH_PLANNING)
    for kernel in earlier:
        edges = easiest.graph.adjacency.edge_count / max(1, kernel.graph.adjacency.edge_count)
        if easiest.size > _BARELY_SMALLER * kernel.size and edges > _MUCH_DENSER:
            easiest = kernel
    spent = 0
    for kernel in (last, *earlier):
        if kernel.size <= MAX_VERTICES and spent < least / _PLANNING_PARTS:
            planner = yield from _plan(planners, kernel, tries=5)
            spent += planner.spent
            if planner.cost < least and planner.order is not None and kernel.ends is not None:
                components = kernel.ends.searchsorted(planner.order, "right")
                order = planner.order[components.argsort(kind="stable")]
                easiest, least = replace(kernel, graph=kernel.graph.reordered(order)), planner.cost
    return easiest
