"""Bounds a node by the weight-splitting cover and its propagation, and writes that as one sum.

The sum starts from "weigh more than the optimum". Each set adds its at-most-one, times its price.
Each conflict adds, times what it paid, that its vertex and its sets hold one less than their
number. Once the node's branches are ruled out, the sum cannot be met.
"""

import numpy as np

from mwc_gpu.bounds.cover import MAX_SLOTS, SplitCover, charge_set, form_set, start_cover
from mwc_gpu.bounds.propagation import (
    MAX_STEPS,
    Trail,
    absorb,
    begin_propagation,
    take_easiest,
    undo_payments,
)
from mwc_gpu.bounds.subgraph import Subgraph
from mwc_gpu.jit.bitset import clear, holds, insert, remove
from mwc_gpu.jit.compiler import inline, routine
from mwc_gpu.jit.record import Indices, Record, Words
from mwc_gpu.jit.word import as_shorts, bit_length, lowest, without_lowest
from mwc_gpu.proof.lemmas import Lemmas, are_in_conflict, at_most_one, pair_id
from mwc_gpu.proof.text import (
    DIVIDE,
    PLUS,
    POL,
    SPACE,
    TIMES,
    VARIABLE,
    WEAKEN,
    Text,
    end_constraint,
    put,
    say,
    scale,
)

_PATIENCE = 3  # vertices in a row that propagation may fail on
_MAX_PATH_BITS = 60  # a conflict has no more paths than the product of its sets' sizes


class Reasons(Record):
    objective: int  # the id of "weigh more than the optimum"
    members: Indices  # of a set, in the graph's numbering
    # By set, in the order of the cover:
    ids: Words
    prices: Words
    marks: Words  # or -1 for one with no slots
    count: int
    id_by_mark: Words
    # By step of a conflict, of which the first assumes the vertex:
    forced: Words
    sets: Words
    paths: Words  # from the empty set back to this step


def new_reasons(size: int, objective: int) -> Reasons:
    reasons = Reasons(objective=objective, members=np.empty(size, np.int32))
    by_step = dict.fromkeys(("forced", "sets", "paths"), MAX_STEPS + 3)
    reasons.reserve(ids=size, prices=size, marks=size, id_by_mark=MAX_SLOTS, **by_step)
    return reasons


@routine
def bound_node(
    reasons: Reasons,
    lemmas: Lemmas,
    text: Text,
    subgraph: Subgraph,
    cover: SplitCover,
    trail: Trail,
    budget: int,
    branches: Words,
) -> int:
    """Find the branches of the node that is the whole subgraph, and return the id of its sum."""
    _cover(reasons, lemmas, text, subgraph, cover, budget, branches)
    say(text, POL)
    put(text, SPACE, reasons.objective)
    if cover.aside_count:
        begin_propagation(trail, cover, subgraph, branches)
    failures = 0
    while cover.aside_count and failures < _PATIENCE:
        vertex, failures = take_easiest(cover), failures + 1
        if absorb(trail, cover, subgraph, vertex):
            reasons.forced[0] = subgraph.ids[vertex]
            if not _replay(reasons, lemmas, text, subgraph, cover, trail, 0):
                undo_payments(trail, cover)
                break
            _replay(reasons, lemmas, text, subgraph, cover, trail, 1)
            remove(branches, vertex)
            failures = 0
    for index in range(reasons.count):
        mark = reasons.marks[index]
        price = reasons.prices[index] - (cover.set_spent[mark] if mark >= 0 else 0)
        if price and reasons.ids[index]:  # a single vertex needs no constraint
            put(text, SPACE, reasons.ids[index])
            scale(text, price, TIMES)
            say(text, PLUS)
    return end_constraint(text)


@inline
def _cover(
    reasons: Reasons,
    lemmas: Lemmas,
    text: Text,
    subgraph: Subgraph,
    cover: SplitCover,
    budget: int,
    aside: Words,
) -> None:
    """Cover the subgraph as `cover_candidates` would, and derive each set's at-most-one."""
    clear(aside, subgraph.words)
    for vertex in range(subgraph.size):
        insert(aside, vertex)
    start_cover(cover, subgraph, aside, budget)
    clear(aside, subgraph.words)
    reasons.count = 0
    for leader in range(subgraph.size):
        while 0 < cover.residual[leader] <= budget:
            size, price = form_set(cover, subgraph, leader >> 6)
            for index in range(size):
                reasons.members[index] = subgraph.ids[cover.members[index]]
            at, slots = reasons.count, cover.slots
            charge_set(cover, subgraph, size, price)
            reasons.ids[at] = at_most_one(lemmas, text, reasons.members, size)
            reasons.prices[at], reasons.marks[at] = price, -1
            if cover.slots > slots:
                reasons.marks[at] = cover.slots - 1
                reasons.id_by_mark[cover.slots - 1] = reasons.ids[at]
            reasons.count, budget = at + 1, budget - price
        if cover.residual[leader]:
            remove(cover.uncovered, leader)
            insert(aside, leader)
            cover.aside[cover.aside_count] = leader
            cover.aside_count += 1
    cover.budget = budget


@routine
def _replay(
    reasons: Reasons,
    lemmas: Lemmas,
    text: Text,
    subgraph: Subgraph,
    cover: SplitCover,
    trail: Trail,
    writes: int,
) -> bool:
    """Go through the conflicts that paid for a vertex. Return whether their paths can be counted.

    Read backward, the trail's log has each conflict's sets in the order that they forced their
    members, and then the empty one.
    """
    steps, path_bits = 1, 0
    for index in range(trail.undo_count - 1, -1, -1):
        mark = reasons.sets[steps] = trail.undo[2 * index]
        reasons.forced[steps], size = -1, _list_active(reasons, subgraph, cover, trail, mark)
        for at in range(size):
            if _killer(reasons, lemmas, reasons.members[at], steps) < 0:
                reasons.forced[steps] = reasons.members[at]
        steps, path_bits = steps + 1, path_bits + bit_length(max(0, size - 1))
        if path_bits > _MAX_PATH_BITS:
            return False
        if reasons.forced[steps - 1] < 0:
            if writes and size:  # a set with no member pays for nothing that needs saying
                _add_conflict(reasons, lemmas, text, subgraph, cover, trail, steps)
                scale(text, trail.undo[2 * index + 1], TIMES)
                say(text, PLUS)
            steps, path_bits = 1, 0
    return True


@routine
def _add_conflict(
    reasons: Reasons,
    lemmas: Lemmas,
    text: Text,
    subgraph: Subgraph,
    cover: SplitCover,
    trail: Trail,
    steps: int,
) -> None:
    """Derive that a clique cannot hold the vertex and meet all of the conflict's sets.

    Add each lost member's pair with its killer, once for each path from the empty set to its own.
    Then each set counts as often as it has paths, and so does the vertex. At-most-ones bring the
    sets up to the greatest count, and a division rounds the right side.
    """
    paths, terms = reasons.paths, 0
    for step in range(steps):
        paths[step] = 1 if step == steps - 1 else 0
    for step in range(steps - 1, 0, -1):
        lost = 0
        for at in range(_list_active(reasons, subgraph, cover, trail, reasons.sets[step])):
            member = reasons.members[at]
            if paths[step] and member != reasons.forced[step]:
                killer = _killer(reasons, lemmas, member, step)
                paths[killer] += paths[step]
                put(text, SPACE, pair_id(lemmas, member, reasons.forced[killer]))
                lost += 1
                if lost > 1:
                    say(text, PLUS)
        if lost:
            scale(text, paths[step], TIMES)
            terms += 1
            if terms > 1:
                say(text, PLUS)
    most = 0
    for step in range(steps):
        most = max(most, paths[step])
    for step in range(1, steps):
        if paths[step] < most and reasons.id_by_mark[reasons.sets[step]]:
            _put_active(reasons, text, subgraph, cover, trail, reasons.sets[step])
            scale(text, most - paths[step], TIMES)
            say(text, PLUS)
    scale(text, most, DIVIDE)


@inline
def _killer(reasons: Reasons, lemmas: Lemmas, member: int, steps: int) -> int:
    """Return the first step whose vertex conflicts with the member, or -1."""
    for step in range(steps):
        if are_in_conflict(lemmas, reasons.forced[step], member):
            return step
    return -1


@routine
def _list_active(
    reasons: Reasons, subgraph: Subgraph, cover: SplitCover, trail: Trail, mark: int
) -> int:
    """List the members of a set that are covered by now, and so take part in conflicts."""
    slots, count = cover.set_body[mark] & trail.states[mark >> 6], 0
    while slots:
        vertex = as_shorts(cover.slot_vertex)[(mark & -64) + lowest(slots)]
        reasons.members[count], count = subgraph.ids[vertex], count + 1
        slots = without_lowest(slots)
    return count


@inline
def _put_active(
    reasons: Reasons, text: Text, subgraph: Subgraph, cover: SplitCover, trail: Trail, mark: int
) -> None:
    """Write the at-most-one of those members alone."""
    put(text, SPACE, reasons.id_by_mark[mark])
    slots = cover.set_body[mark]
    while slots:
        slot, slots = (mark & -64) + lowest(slots), without_lowest(slots)
        if not holds(trail.states, slot):
            put(text, VARIABLE, subgraph.ids[as_shorts(cover.slot_vertex)[slot]] + 1)
            say(text, WEAKEN)
