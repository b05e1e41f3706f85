"""Cuts a graph into parts and pieces, and makes each piece ready for the exact search."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mwc_gpu import bits
from mwc_gpu.adjacency import Adjacency, DenseAdjacency, SparseAdjacency
from mwc_gpu.bits import Array
from mwc_gpu.cpu.bound import upper_bound
from mwc_gpu.engine import MILLISECOND
from mwc_gpu.errors import InputError
from mwc_gpu.frontier import COLOUR_CLASS, Clique, Problem, candidates
from mwc_gpu.limits import MAX_DENSE, check_dense
from mwc_gpu.prepare import colouring, reductions
from mwc_gpu.prepare.folding import fold
from mwc_gpu.prepare.local_search import LocalSearch
from mwc_gpu.prepare.renumbering import restricted
from mwc_gpu.prepare.sparse import Roots, components
from mwc_gpu.search.run import Run
from mwc_gpu.search.state import Part, Piece, State

_FOLD_UP_TO = 20  # edges a vertex
_WARM_UP_STEPS = 2  # of local search, for each vertex in the largest neighbourhood
_WARM_UP_SLICE = 25 * MILLISECOND


def whole_problem(adjacency: DenseAdjacency, weights: Array, complement: bool) -> Problem:
    rows = bits.complement(adjacency.rows) if complement else adjacency.rows
    problem = Problem(rows, weights, np.arange(len(weights)))
    return problem if weights.all() else problem.restricted(weights.nonzero()[0])


def start(
    state: State, adjacency: Adjacency, complement: bool, stopped: Callable[[], bool]
) -> None:
    is_dense = isinstance(adjacency, DenseAdjacency)
    if complement and not (is_dense and adjacency.edge_count > _FOLD_UP_TO * adjacency.size):
        state.part = _folded_part(adjacency.sparse(), state.weights, stopped)
        if state.part is None:
            return
    elif isinstance(adjacency, DenseAdjacency):
        state.part = new_part(Clique(), whole_problem(adjacency, state.weights, complement))
    else:
        state.roots = Roots(adjacency, state.weights)
    state.started = True


def new_part(fixed: Clique, problem: Problem) -> Part:
    part = Part(fixed)
    if problem.size:
        part.add(Piece.of(problem), part.raw)
    return part


def _folded_part(
    adjacency: SparseAdjacency, weights: Array, stopped: Callable[[], bool]
) -> Part | None:
    folded = fold(adjacency, weights, stopped)
    if stopped():
        return None
    groups = sorted(components(folded.adjacency), key=len, reverse=True)
    if groups:
        check_dense(len(groups[0]), "a component of the graph, after reductions,")
    if sum(len(group) ** 2 for group in groups) > 4 * MAX_DENSE**2:
        raise InputError("the complements of the graph's components need over 512 MiB in all")
    part = Part(Clique(weight=folded.offset), folded.log)
    for group in groups:
        if stopped():
            return None
        rows = bits.complement(folded.adjacency.submatrix(group))
        part.add(Piece.of(Problem(rows, folded.weights[group], folded.ids[group])), part.raw)
    return part


def warm_up(piece: Piece, seed: int, improve: Callable[[Clique], bool]) -> None:
    """A short local search. `improve` returns whether to stop."""
    walker = LocalSearch(piece.problem, seed)
    effort = _WARM_UP_STEPS * (1 + int(bits.counts(piece.problem.rows).max())) * walker.step_effort
    for spent in range(0, effort, _WARM_UP_SLICE):
        if improve(walker.advance(min(effort - spent, _WARM_UP_SLICE))):
            return


def reduce(piece: Piece, floor: int) -> tuple[Clique, list[Piece]]:
    """The vertices that are certain, and the pieces that remain, largest first."""
    problem = piece.problem
    # One less than the best clique, so that its equal survives to stand in for it.
    certain, groups = reductions.reduce(problem, max(floor, piece.best.weight - 1))
    in_best = set(piece.best.ids.tolist())
    pieces = []
    for group in sorted(groups, key=len, reverse=True):
        group = group[np.lexsort((group, -problem.weights[group]))]
        smaller = restricted(problem, group)
        kept = [index for index, id in enumerate(smaller.ids.tolist()) if id in in_best]
        best = Clique(smaller.ids[kept], int(smaller.weights[kept].sum()))
        pieces.append(replace(bounded(Piece.of(smaller)), best=best))
    return Clique(problem.ids[certain], int(problem.weights[certain].sum())), pieces


def bounded(piece: Piece) -> Piece:
    return replace(piece, bound=upper_bound(piece.problem, candidates(piece.problem.root())[0]))


def first_run(piece: Piece, algorithm: str) -> Run:
    if algorithm == COLOUR_CLASS:
        return Run.colour_class(piece.problem, colouring.greedy_classes)
    return Run.splitting(piece.problem, piece.bound)
