"""Cheap measures of a graph, from which `auto` tells which methods have a chance."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mwc_gpu.jit.bitset import clear, count, holds, insert
from mwc_gpu.jit.compiler import inline, kernel
from mwc_gpu.jit.dense import Dense, dense
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import next_random, popcount
from mwc_gpu.model import bits
from mwc_gpu.model.parameters import Parameters
from mwc_gpu.model.subproblem import Problem

_SAMPLES, _MAX_MEMBERS = 8, 128  # vertices, and for each, those apart from it
_DEGREE_BITS = 3  # by which neighbours are told apart


@dataclass(frozen=True)
class Features:
    has_low_density: bool = False  # and unequal weights; and even degrees or a random-like core
    is_highly_symmetric: bool = False  # most vertices look like several others
    may_be_symmetric: bool = False  # many look like at least one other
    has_large_independent_sets: bool = False  # as among the bids for one item
    density: float = 1  # of the core, if the degrees are uneven

    @classmethod
    def of(cls, problem: Problem, parameters: Parameters) -> Features:
        size, words, survey = problem.size, problem.words, _Survey()
        survey.reserve(degrees=size, marks=size, members=size, chosen=words)
        _survey(dense(problem), survey)
        degrees, kinds = survey.degrees, len(set(survey.marks.tolist()))
        # Among the vertices apart from one vertex, the edges fall short by this share of what the
        # degrees would have. With bundles of k items it is about 1/k.
        clustering = 1 - survey.edges / survey.expected if survey.expected else 0.0
        density = degrees.mean() / size
        is_even = degrees.var() <= 2 * degrees.mean() * (1 - density)  # as chance would leave them
        if not is_even:
            core = np.argsort(degrees, kind="stable")[-(size // parameters.core_parts + 1) :]
            within = bits.counts(problem.rows[core] & bits.bitset_of(core, size))
            density = within.mean() / len(core)
        max_clustering = math.inf if is_even else parameters.chance_clustering
        is_plain = -parameters.chance_clustering < clustering < max_clustering
        return cls(
            has_low_density=density < parameters.low_density
            and is_plain
            and not problem.common_weight,
            is_highly_symmetric=kinds <= parameters.few_kinds * size,
            may_be_symmetric=kinds <= parameters.max_orbits * size,
            has_large_independent_sets=clustering > 2 * parameters.chance_clustering,
            density=float(density),
        )


class _Survey(Record):
    degrees: Words
    marks: Words  # by vertex: a hash of its weight, its degree and its neighbours' degrees
    edges: int  # among the vertices apart from one vertex, added up over a few vertices
    expected: int  # the same, if the edges fell by chance
    members: Words  # scratch
    chosen: Words  # scratch bitset


@kernel
def _survey(graph: Dense, survey: _Survey) -> None:
    size, words, degrees, marks = graph.size, graph.words, survey.degrees, survey.marks
    missing = 0
    for vertex in range(size):
        degrees[vertex] = count(graph.rows + vertex * words, words)
        marks[vertex] = next_random(graph.weights[vertex]) ^ degrees[vertex]
        missing += size - 1 - degrees[vertex]
    for place in range(_DEGREE_BITS):
        clear(survey.chosen, words)
        for vertex in range(size):
            survey.chosen[vertex >> 6] |= (degrees[vertex] >> place & 1) << (vertex & 63)
        for vertex in range(size):
            marks[vertex] = next_random(marks[vertex]) ^ _chosen_neighbours(graph, survey, vertex)
    for vertex in range(0, size, (size + _SAMPLES - 1) // _SAMPLES):
        _count_edges_apart(graph, survey, vertex, max(1, missing))


@inline
def _count_edges_apart(graph: Dense, survey: _Survey, vertex: int, all_missing: int) -> None:
    """Count the edges among a vertex's non-neighbours, from a sample if they are many."""
    size = missing = some = missing_of_some = 0
    clear(survey.chosen, graph.words)
    for other in range(graph.size):
        if other != vertex and not holds(graph.rows + vertex * graph.words, other):
            insert(survey.chosen, other)
            survey.members[size] = other
            size, missing = size + 1, missing + graph.size - 1 - survey.degrees[other]
    for index in range(0, size, 1 + size // _MAX_MEMBERS):
        survey.edges += _chosen_neighbours(graph, survey, survey.members[index])
        some += 1
        missing_of_some += graph.size - 1 - survey.degrees[survey.members[index]]
    survey.expected += max(0, some * (size - 1) - missing_of_some * missing // all_missing)


@inline
def _chosen_neighbours(graph: Dense, survey: _Survey, vertex: int) -> int:
    total = 0
    for word in range(graph.words):
        total += popcount(graph.rows[vertex * graph.words + word] & survey.chosen[word])
    return total
