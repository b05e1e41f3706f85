"""Finds vertices that an automorphism of a weighted graph maps to each other.

Colours start as weights, and are *refined* by the colours of each vertex's neighbours. A *path*
then gives one vertex at a time a colour of its own, and refines, until all colours differ. Two
paths that meet the same colours suggest a permutation. Each is checked edge by edge, so a collision
of hashes can only hide a symmetry.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mwc_gpu import bits
from mwc_gpu.bits import Array
from mwc_gpu.cpu.records import Dense, add_to_neighbours, dense
from mwc_gpu.frontier import Problem
from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import next_random
from mwc_gpu.prepare.renumbering import restricted

_PATIENCE = 2  # paths in a row that join no orbits
_TRIES = 12  # at one step of a path, to meet the first path's colours
_ROUND_EFFORT, _WORD_EFFORT = 40_000, 6


class _Colours(Record):
    colours: Words
    refined: Words


class _OutOfEffortError(Exception):
    pass


def round_effort(problem: Problem) -> int:
    """The cost of one round of refinement. Finding the orbits takes some dozens."""
    return _ROUND_EFFORT + _WORD_EFFORT * problem.rows.size


def orbits(problem: Problem, most: int, may_spend: Callable[[int], bool]) -> Array | None:
    """Label each vertex with the least one in its orbit, or give None if over `most` orbits remain.

    `may_spend` is told of each round's effort, and may end the search early.
    """
    search, labels, failures = _Search(problem, may_spend), np.arange(problem.size), 0
    try:
        colours = search.refined(problem.weights)
        classes = _distinct(colours)
        if classes > most:
            return None
        first = search.first_path(colours)
        while _distinct(labels) > classes and failures < _PATIENCE:
            joined = _joined(labels, search.automorphism(first))
            failures = failures + 1 if (joined == labels).all() else 0
            labels = joined
    except _OutOfEffortError:
        pass
    return labels if _distinct(labels) <= most else None


class _Search:
    def __init__(self, problem: Problem, may_spend: Callable[[int], bool]) -> None:
        self._problem, self._may_spend = problem, may_spend
        self._random = np.random.default_rng(0)
        self._graph, self._scratch = dense(problem), _Colours()
        self._scratch.reserve(colours=problem.size, refined=64 * problem.words)

    def refined(self, colours: Array) -> Array:
        size, scratch = self._problem.size, self._scratch
        before, classes = 0, _distinct(colours)
        while before < classes < size:
            if not self._may_spend(round_effort(self._problem)):
                raise _OutOfEffortError
            scratch.colours[:] = colours
            _refine(self._graph, scratch)
            colours = scratch.refined[:size].copy()
            before, classes = classes, _distinct(colours)
        return colours

    def first_path(self, colours: Array) -> list[Array]:
        """The colours after each step."""
        path = [colours]
        while len(members := _largest_class(path[-1])) > 1:
            path.append(self._singled_out(path[-1], members[0]))
        return path

    def automorphism(self, first: list[Array]) -> Array:
        """One drawn at random by a second path, or the identity if that fails."""
        problem, colours = self._problem, first[0]
        identity = np.arange(problem.size)
        for wanted in first[1:]:
            choices = self._random.permutation(_largest_class(colours))[:_TRIES]
            outcomes = (self._singled_out(colours, vertex) for vertex in choices)
            match = next((found for found in outcomes if found.sum() == wanted.sum()), None)
            if match is None:
                return identity
            colours = match
        image = np.argsort(colours)[np.argsort(np.argsort(first[-1]))]
        moved = restricted(problem, image)
        same = (moved.weights == problem.weights).all() and (moved.rows == problem.rows).all()
        return image if same else identity

    def _singled_out(self, colours: Array, vertex: int) -> Array:
        marks = bits.unpack(self._problem.rows[vertex], len(colours)).astype(np.int64)
        marks[vertex] = 2
        return self.refined(3 * colours + marks)


@kernel
def _refine(graph: Dense, scratch: _Colours) -> None:
    for vertex in range(graph.size):
        scratch.refined[vertex] = _mixed(_mixed(scratch.colours[vertex]))
    for vertex in range(graph.size):
        add_to_neighbours(graph, scratch.refined, vertex, _mixed(scratch.colours[vertex]))


@inline
def _mixed(colour: int) -> int:
    colour = next_random(colour ^ colour >> 31)
    return next_random(colour ^ colour >> 29)


def _distinct(values: Array) -> int:
    ordered = np.sort(values)
    return 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))


def _largest_class(colours: Array) -> Array:
    values, sizes = np.unique(colours, return_counts=True)
    return np.flatnonzero(colours == values[sizes.argmax()])


def _joined(labels: Array, image: Array) -> Array:
    """Merge each vertex's orbit with that of its image."""
    labels = labels.copy()
    while (labels != labels[image]).any():
        np.minimum.at(labels, np.maximum(labels, labels[image]), np.minimum(labels, labels[image]))
        while (labels != labels[labels]).any():
            labels = labels[labels]
    return labels
