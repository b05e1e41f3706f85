"""Cores: groups of disjoint independent sets, of which every clique misses a known number.

That number is the core's *loss*. Take a clique that misses no more than it must. Once as many of a
core's sets are empty, it meets all the others, so they are *unlocked* for propagation. A conflict
that uses them merges their cores into one, whose loss is one more than their sum.

Sets are named by their marks, in a bitset of up to eight words.
"""

from mwc_gpu.bounds.propagation import Trail
from mwc_gpu.jit.bitset import Bitset, holds, load_like, only_if, size_of
from mwc_gpu.jit.compiler import inline
from mwc_gpu.jit.lanes import LANES
from mwc_gpu.jit.record import Words
from mwc_gpu.jit.word import bit, choose, lowest, without_lowest

_MAX_CORES = 64  # the sets of any more stay locked


class Cores(Trail):
    """The sets that are `live` are in no core."""

    standing: int  # bitset of the cores that have not been merged
    sets: Words  # by core
    missed: Words  # by core: the empty sets that unlocked it
    losses: Words  # by core
    fork: Words  # the slots and the waiting sets, to go back to


def new_cores(trail: Trail) -> Cores:
    cores, vectors = Cores(**trail.arrays), _MAX_CORES * LANES
    cores.reserve(sets=vectors, missed=vectors, losses=_MAX_CORES, fork=2 * LANES)
    return cores


@inline
def unlock(cores: Cores, locked: int, empty: Bitset) -> tuple[int, Bitset]:
    """Return the cores that stay locked, and the sets that the clique must now meet. Where a core
    has too many empty sets they are among those, which makes a conflict."""
    freed, untried = empty ^ empty, locked
    while untried:
        core, untried = lowest(untried), without_lowest(untried)
        sets = load_like(empty, cores.sets + core * LANES)
        missed = sets & empty
        missed.store(cores.missed + core * LANES)
        excess = size_of(missed) - cores.losses[core]
        locked ^= choose(excess >= 0, bit(core), 0)
        freed |= only_if(sets ^ missed, excess >= 0) | only_if(missed, excess > 0)
    return locked, freed


@inline
def core_of(cores: Cores, mark: int) -> int:
    untried = cores.standing
    while not holds(cores.sets + lowest(untried) * LANES, mark):
        untried = without_lowest(untried)
    return lowest(untried)


@inline
def merge(cores: Cores, merged: int, sets: Bitset) -> None:
    """Make one core of the cores and the sets behind a conflict."""
    cores.standing ^= merged
    loss = 1
    while merged:
        sets |= load_like(sets, cores.sets + lowest(merged) * LANES)
        loss += cores.losses[lowest(merged)]
        merged = without_lowest(merged)
    (~sets & cores.live).store(cores.live)
    core = lowest(~cores.standing)
    if core < _MAX_CORES:
        cores.standing |= bit(core)
        cores.losses[core] = loss
        sets.store(cores.sets + core * LANES)
