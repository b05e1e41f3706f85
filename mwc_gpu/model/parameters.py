"""Every constant by which the solver chooses, in one table. None can make an answer wrong.

They are internal. A call reads them once, into its `Settings`, and passes them down. Tests and
benchmarks change them for a while:

>>> with using(left_out={"lp"}, favoured="russian-doll"):
...     current().allows("lp")
False

Each row gives the default, the range, and what it does. Work is in ticks, and M is a million.
`python -m bench portfolio` measures the rules in groups.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Set
from contextvars import ContextVar
from dataclasses import dataclass, field, fields, replace
from math import inf
from typing import Any

from mwc_gpu.model.ticks import MEGATICK as M

# What may be left out, beside the rivals that have a strategy's name.
HELPERS = frozenset(
    {"warm start", "tabu search", "local search", "edge weighting"}
    | {"clique LP", "Lovász bound", "threshold search", "core-guided"}
)
DENSE_RULES = frozenset({"light", "dominated", "components"})
CONFLICT_RULES = frozenset(
    {"struction", "dominance", "twins", "blow-up", "minimum cut", "early elimination", "plans"}
)
STRATEGIES = frozenset(
    {"splitting", "colour-class", "russian-doll", "lp", "partition"}
    | {"branch-and-reduce", "elimination"}
)
# A name outside these is refused: after a rename, it would quietly leave nothing out.
known_names = {*HELPERS, *DENSE_RULES, *CONFLICT_RULES, *STRATEGIES, "orbits", "short call"}


def _in(least: float, most: float, default: float) -> Any:
    return field(default=default, metadata={"range": (least, most)})


@dataclass(frozen=True, eq=False, repr=False)
class Parameters:
    # Forcing a strategy, and leaving things out.
    opening: str | None = None  # the strategy that opens each search, in place of the pipeline's
    favoured: str | None = None  # one that is asked to join, and then gets every turn
    left_out: Set[str] = frozenset()  # rivals, "orbits", "short call", and the names above

    # Engines and their slices.
    cores: int | None = None  # in place of the number that the process may use
    shortest_slice: int = _in(1, inf, M)  # at first, so that helpers and rivals start early
    longest_slice: int = _in(1, inf, 25 * M)  # so that a stop is soon seen
    lasting: int = _in(0, inf, 5 * M)  # past this much work, threads are worth starting
    gpu_delay: float = _in(0, inf, 1)  # seconds of search before CUDA's start-up is worth paying
    wait_seconds: float = _in(0, 1, 0.02)  # between the caller's thread's looks at the clock
    audit_seconds: float = _in(0, inf, 5)  # between a device's reports of all that it holds
    progress_seconds: float = _in(0, inf, 0.25)  # between interim results that show no gain

    # Pipelines.
    core_size: int = _in(1, 32_768, 2048)  # vertices of a sparse graph that are searched together
    conflict_density: float = _in(0, 1, 1 / 24)  # of the median vertex; above it, few rules apply
    reducible_degree: int = _in(0, inf, 6)  # up to which they do, however small the graph
    max_dense_conflicts: int = _in(0, 32_768, 1500)  # vertices; more are too deep for splitting
    blow_up_share: float = _in(0, 1, 0.4)  # of a time limit, so that local search gets its turn
    table_bytes: int = _in(1, inf, 256 << 20)  # for one elimination
    paused_bytes: int = _in(0, inf, 128 << 20)  # of scratch, for all paused components together

    # Proofs.
    max_proof_bytes: int = _in(0, inf, 10**10)  # with the formula; checking as much takes an hour

    # Reviews, and the forecast of the first run's work.
    short_search: int = _in(0, inf, 4 * M)  # a short call's work; so little cannot repay a rival
    first_review: int = _in(0, inf, 2 * M)  # with no short call, few searches end soon after it
    review_growth: int = _in(2, inf, 4)  # of the work from one review to the next
    forecast_parts: int = _in(1, inf, 100)  # a forecast takes one part in so many of the work
    forecast_error: float = _in(1, inf, 1000)  # by which dives may overstate a deep search

    # What a graph's features mean.
    low_density: float = _in(0, 1, 0.68)  # below it, cheap nodes beat a strong bound
    chance_clustering: float = _in(0, inf, 0.05)  # a random graph's measure is this near to 0
    high_clustering: float = _in(0, 1, 0.1)  # above it, greed misses the large independent sets
    core_parts: int = _in(1, inf, 8)  # uneven degrees put the work in the top one part in so many
    few_kinds: float = _in(0, 1, 0.25)  # of the vertices; with fewer kinds, symmetry is high
    max_orbits: float = _in(0, 1, 0.7)  # of the vertices; with more, symmetry does not pay

    # The Russian-doll search shows no progress, so it leads for a part of splitting's forecast.
    usual_allowance: float = _in(0, inf, 2)  # that part; at low density it nearly always wins
    usual_lead: float = _in(0, inf, 20)  # its share over splitting's, until that is spent
    usual_lag: float = _in(0, inf, 1 / 2)  # and after that
    symmetric_allowance: float = _in(0, inf, 0.05)  # the same three where orbits mostly win
    symmetric_lead: float = _in(0, inf, 4)
    symmetric_lag: float = _in(0, inf, 1 / 10)
    table_head_start: int = _in(0, inf, 15 * M)  # at low density, over the LP-based search
    take_up_at: float = _in(0, inf, 0.7)  # of the best weight; only values of c below it prune much
    max_outside_bound: float = _in(1, inf, 1.25)  # times the best; c cannot use a higher threshold

    # A rival that shows the gap of its bound.
    even_gap: float = _in(0, 1, 0.1)  # the part of a greedy cover's gap at which shares are equal
    first_gap_share: float = _in(0, inf, 0.5)  # until its bound has had time to fall
    gap_exponent: float = _in(0, inf, 4)  # the tree grows steeply with the gap
    max_gap_share: float = _in(0, inf, 4)  # so that a misleading gap costs at most fivefold
    min_share: float = _in(0, 1, 1 / 32)  # so that the gap is still measured

    # A rival that knows its own cost.
    affordable: int = _in(0, inf, 120_000 * M)  # a costlier plan is only worth improving
    max_forecast_share: float = _in(0, inf, 8)  # the plan's own cost may be out severalfold

    # Orbital branching.
    symmetry_rounds: int = _in(1, inf, 100)  # of refinement at the root; orbits take some dozens
    easy_rounds: int = _in(0, inf, 10)  # a subproblem searched within their work needs no orbits
    symmetry_wait: float = _in(0, inf, 0.5)  # of that work first goes to searching

    # The partition search.
    partition_gap: float = _in(0, 1, 0.25)  # of a greedy cover's gap; above it, it withdraws
    usual_gap: float = _in(0, 1, 0.5)  # of the bound: what a cover leaves if it misses the sets
    partition_discount: float = _in(0, 1, 0.25)  # of its gap: its nodes cost less than an LP's

    # The core-guided search. Its shares are multiples of all the others' work on one engine.
    core_wait: int = _in(0, inf, 60 * M)  # before it starts, since loading the solver costs a third
    dense_core_wait: int = _in(0, inf, 400 * M)  # longer there, since it seldom wins
    max_missing: float = _in(0, 1, 0.2)  # of a dense graph's pairs; with more, it stays out
    covering_share: float = _in(0, inf, 0.5)  # while it looks for a cover, if weights are equal
    covering_ticks: int = _in(0, inf, 1000 * M)  # after which that share fades
    covering_gap: float = _in(0, 1, 0.04)  # of the bound; a wider gap makes it fade sooner
    meeting_gap: float = _in(0, 1, 0.1)  # of the bound; a set so near suggests that it can be met
    even_falls: float = _in(0, inf, 3)  # of its latest, in the gap, at which its share is 1
    max_core_share: float = _in(0, inf, 4)
    core_patience: int = _in(0, inf, 20_000 * M)  # once it has had this much, its share is under 1
    reduced_core_scale: float = _in(0, 1, 1 / 4)  # on a kernel, whose structions hide the groups

    # Tabu search.
    local_share: float = _in(0, 1, 0.01)  # with no limit, a heavier clique only helps to prune
    limited_local_share: float = _in(0, 1, 0.05)  # under one, the clique may be all that one gets
    near_miss: int = _in(0, inf, 4)  # vertices of equal weight; a bound so near may be met
    near_miss_share: float = _in(0, inf, 1)  # its share then
    local_patience: int = _in(0, inf, 30)  # times its work up to its last gain

    # Threshold searches.
    first_threshold: int = _in(0, inf, 500 * M)  # with no limit, nobody stops a shorter search
    threshold_share: float = _in(0, inf, 0.01)  # of the proof's work, with no limit
    limited_threshold_share: float = _in(0, inf, 0.04)  # and with one
    threshold_growth: float = _in(1, inf, 2.2)  # of the work from one to the next
    max_threshold_step: float = _in(0, 1, 0.1)  # of the gap, until that growth can be told

    # The Lovász bound, which divides that work with them.
    max_lovasz_size: int = _in(0, inf, 3000)  # vertices; it takes 60 bytes for each one squared
    min_bound_part: float = _in(0, 0.5, 0.15)  # for the slower of the two, which may yet catch up

    # A time limit that no proof can meet.
    limit_parts: int = _in(1, inf, 50)  # it is first judged after one part in so many
    hopeless: float = _in(0, inf, 6)  # times the limit that the forecast must be
    hopeless_with_rival: float = _in(0, inf, 12)  # the table c is often several times as quick
    table_gains_below: float = _in(0, 1, 0.65)  # the density under which it gains more still
    table_doubling: float = _in(0, 1, 0.05)  # of density, for each doubling of that gain
    max_table_gain: float = _in(1, inf, 16)  # reached at density 0.45
    hopeless_with_symmetry: float = _in(0, inf, 10_000)  # orbits may be far quicker
    promising_gap: float = _in(0, 1, 0.3)  # a rival with a smaller gap may end at any time
    doubtful: float = _in(0, inf, 3)  # times the limit; against such a forecast,
    fair_try: float = _in(0, 1, 0.2)  # symmetry gets this part of the limit,
    doubtful_lovasz_share: float = _in(0, inf, 3)  # and then the Lovász bound gets this share
    hopeless_threshold_share: float = _in(0, inf, 6)  # the proof keeps a little, just in case
    resumable_threshold_share: float = _in(0, inf, 1)  # with a checkpoint, the proof keeps more
    hopeless_local_share: float = _in(0, inf, 3)  # for as long as tabu search still gains
    stalled_local_share: float = _in(0, inf, 0.25)  # and after that
    weighting_ticks: int = _in(0, inf, 5000 * M)  # up to which edge weighting has a share of 1

    # Local search and the clique LP on a conflict graph.
    large_conflicts: int = _in(1, inf, 700)  # vertices, from which a proof is unlikely
    sparse_share: float = _in(0, inf, 1)  # of local search over exact, with no limit
    limited_sparse_share: float = _in(0, inf, 8)  # and with one, where no proof is in sight
    planned_sparse_share: float = _in(0, inf, 0.1)  # where a proof is in sight
    far_end: float = _in(1, inf, 100)  # times splitting's work; with less left, helpers get under 1
    head_start: int = _in(0, inf, 150)  # for each pair of vertices; a bound may be met at once
    head_start_share: float = _in(0, inf, 2)  # so that a search that is quick anyway loses little
    clique_bound_share: float = _in(0, inf, 0.25)  # of local search's work, until the bound stalls

    def __post_init__(self) -> None:
        for row in fields(self):
            least, most = row.metadata.get("range", (None, None))
            if least is not None and not least <= getattr(self, row.name) <= most:
                raise ValueError(f"{row.name} must be from {least} to {most}")
        if unknown := {*self.left_out, self.opening, self.favoured} - known_names - {None}:
            raise ValueError(f"no strategy, helper or rule is named {unknown.pop()!r}")

    def allows(self, name: str) -> bool:
        """Tell whether a strategy, helper or rule may be used."""
        assert name in known_names, name
        return name not in self.left_out


_DEFAULT = Parameters()
_current = ContextVar("parameters", default=_DEFAULT)


def current() -> Parameters:
    return _current.get()


@contextlib.contextmanager
def using(**changes: Any) -> Iterator[None]:
    """Change some parameters for the calls that this thread makes. `left_out` adds to the last."""
    before = current()
    changes["left_out"] = frozenset({*before.left_out, *changes.get("left_out", ())})
    token = _current.set(replace(before, **changes))
    try:
        yield
    finally:
        _current.reset(token)
