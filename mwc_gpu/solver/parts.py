"""Cuts a graph into parts and components, and makes each component ready for the exact search."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mwc_gpu.bounds.greedy import upper_bound
from mwc_gpu.heuristics.tabu import TabuSearch
from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import Adjacency, DenseAdjacency
from mwc_gpu.model.bits import Array
from mwc_gpu.model.effort import MILLISECOND
from mwc_gpu.model.incumbent import Clique, Incumbent
from mwc_gpu.model.subproblem import Problem, candidates
from mwc_gpu.presolve import reductions
from mwc_gpu.presolve.degeneracy import Roots
from mwc_gpu.presolve.renumbering import restricted
from mwc_gpu.runtime.component import Component
from mwc_gpu.solver.state import Part, State

_WARM_UP_STEPS = 2  # of local search, for each vertex in the largest neighbourhood
_WARM_UP_SLICE = 25 * MILLISECOND


def whole_problem(adjacency: DenseAdjacency, weights: Array, complement: bool) -> Problem:
    rows = bits.complement(adjacency.rows) if complement else adjacency.rows
    problem = Problem(rows, weights, np.arange(len(weights)))
    return problem if weights.all() else problem.restricted(weights.nonzero()[0])


def start(state: State, adjacency: Adjacency, complement: bool) -> None:
    if isinstance(adjacency, DenseAdjacency):
        state.part = new_part(Clique(), whole_problem(adjacency, state.weights, complement))
    else:
        state.roots = Roots(adjacency, state.weights)
    state.started = True


def new_part(fixed: Clique, problem: Problem) -> Part:
    part = Part(fixed)
    if problem.size:
        part.add(Component.of(problem), part.raw)
    return part


def warm_up(component: Component, seed: int, improve: Callable[[Clique], bool]) -> None:
    """A short local search. `improve` returns whether to stop."""
    tabu = TabuSearch(component.problem, seed)
    effort = (
        _WARM_UP_STEPS * (1 + int(bits.counts(component.problem.rows).max())) * tabu.step_effort
    )
    for spent in range(0, effort, _WARM_UP_SLICE):
        if improve(tabu.advance(min(effort - spent, _WARM_UP_SLICE))):
            return


def reduce(component: Component, lower_bound: int) -> tuple[Clique, list[Component]]:
    """The vertices that are certain, and the components that remain, largest first."""
    problem = component.problem
    # One less than the best clique, so that its equal survives to stand in for it.
    certain, groups = reductions.reduce(problem, max(lower_bound, component.incumbent.weight - 1))
    in_best = set(component.incumbent.clique.ids.tolist())
    components = []
    for group in sorted(groups, key=len, reverse=True):
        group = group[np.lexsort((group, -problem.weights[group]))]
        smaller = restricted(problem, group)
        kept = [index for index, id in enumerate(smaller.ids.tolist()) if id in in_best]
        best = Clique(smaller.ids[kept], int(smaller.weights[kept].sum()))
        components.append(replace(bounded(Component.of(smaller)), incumbent=Incumbent(best)))
    return Clique(problem.ids[certain], int(problem.weights[certain].sum())), components


def bounded(component: Component) -> Component:
    return replace(
        component,
        upper_bound=upper_bound(component.problem, candidates(component.problem.root())[0]),
    )
