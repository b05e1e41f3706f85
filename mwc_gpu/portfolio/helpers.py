"""Lists the helpers of a component. A new one is added here, and its claim says when it suits."""

from __future__ import annotations

from functools import partial
from typing import Any

from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.portfolio.clique_lp import CliqueLp
from mwc_gpu.portfolio.core_guided import CoreGuided
from mwc_gpu.portfolio.local_search import (
    Annealing,
    SparseLocalSearch,
    Tabu,
)
from mwc_gpu.portfolio.lovasz import Lovasz
from mwc_gpu.portfolio.thresholds import ThresholdSearches
from mwc_gpu.presolve.conflict.forms import as_conflicts, is_crowded
from mwc_gpu.presolve.conflict.kernel import Kernel
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.context import Context
from mwc_gpu.runtime.worker import Worker


def of_whole_graph(graph: Conflicts, context: Context) -> list[Worker]:
    """Return the helpers that work on a conflict graph as it was given.

    Structions can hide its cliques, so these may do better there than on what presolve has left.
    """
    helpers: list[Worker] = [CliqueLp(graph, None, context)]
    if context.settings.algorithm == "auto":
        helpers.append(CoreGuided(partial(_without_weightless, graph), graph, None, context))
    return helpers


def of_component(
    whole: list[Worker], component: Component[Any], context: Context, dense: Problem | None
) -> list[Worker]:
    """Return a component's helpers, with those of the `whole` graph unless it is all of that."""
    problem, size = component.problem, len(context.state.weights)
    helpers: list[Worker] = []
    if dense:
        helpers += Tabu(component, context, dense), Annealing(component, context, dense)
    elif is_crowded(problem):
        helpers.append(Annealing(component, context, problem))
    if isinstance(problem, Conflicts):
        bound = CliqueLp(problem, component, context)
        helpers += SparseLocalSearch(component, context, bound.fractions), bound
        helpers += whole if problem.size < size else []
    if context.settings.algorithm != "auto":
        return helpers
    if isinstance(problem, Problem):
        helpers.append(ThresholdSearches(component, context))
    # On most of the graph, it would repeat the work of the whole graph's own.
    if not whole or not size / 2 < problem.size < size:
        helpers.append(CoreGuided(partial(as_conflicts, problem), problem, component, context))
    return [*helpers, Lovasz(component, context)]


def _without_weightless(graph: Conflicts) -> Conflicts:
    """Keep the given numbering if possible: it often shows the solver which choices come first."""
    return graph if graph.weights.all() else Kernel(graph, graph.size).renumbered.graph
