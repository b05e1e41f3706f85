"""Every constant by which the solver chooses, in one table. None can make an answer wrong.

They are internal. A call reads them once, into its `Settings`, and passes them down. Tests and
benchmarks change them for a while:

>>> with using(left_out={"lp"}, favoured="russian-doll"):
...     current().allows("lp")
False

Each row gives the default, the range, and what it does. Work is in ticks, and M is a million.
A new one must be shown to pay, by `python -m bench regret --without NAME=NEUTRAL`.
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
    {"warm start", "tabu search", "annealing", "local search", "edge weighting"}
    | {"clique LP", "Lovász bound", "threshold search", "core-guided", "branch-and-cut"}
    | {"relaxed search", "conflict reductions"}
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
    min_reducible: int = _in(0, inf, 400)  # vertices of a dense component; fewer are soon searched
    blow_up_share: float = _in(0, 1, 0.4)  # of a time limit, so that local search gets its turn
    table_bytes: int = _in(1, inf, 256 << 20)  # for one elimination
    paused_bytes: int = _in(0, inf, 128 << 20)  # of scratch, for all paused components together

    # Proofs.
    max_proof_bytes: int = _in(0, inf, 10**10)  # with the formula; checking as much takes an hour

    # Reviews, and the forecast of splitting's work.
    short_search: int = _in(0, inf, 4 * M)  # a short call's work
    first_review: int = _in(0, inf, 2 * M)  # with no short call, few searches end soon after it
    medium_search: int = _in(0, inf, 50 * M)  # it repays a forecast, or loading the SAT solver
    long_search: int = _in(0, inf, 400 * M)  # it repays a bound that seldom ends a search
    affordable: int = _in(0, inf, 120_000 * M)  # a costlier plan, or trial, is beyond patience
    forecast_parts: int = _in(1, inf, 100)  # a forecast takes one part in so many of the work
    forecast_margin: float = _in(0, inf, 6)  # by which it may overstate an ordinary search
    forecast_error: float = _in(1, inf, 3000)  # and a deep or a symmetric one
    near_end: float = _in(0, inf, 10)  # times its work; splitting leads if forecast to need less
    fair_try: float = _in(0, 1, 0.5)  # of a limit, for which workers have the benefit of the doubt

    # What a graph's features mean.
    low_density: float = _in(0, 1, 0.68)  # below it, cheap nodes beat a strong bound
    chance_clustering: float = _in(0, inf, 0.05)  # a random graph's measure is this near to 0
    core_parts: int = _in(1, inf, 8)  # uneven degrees put the work in the top one part in so many
    few_kinds: float = _in(0, 1, 0.25)  # of the vertices; with fewer kinds, symmetry is high
    max_orbits: float = _in(0, 1, 0.7)  # of the vertices; with more, symmetry does not pay
    max_missing: float = _in(0, 1, 0.2)  # of the pairs; with more, methods for conflicts stay out

    # The tiers of weight, where splitting has 1.
    lead: float = _in(1, inf, 8)  # of a search that has shown that it is likely to win
    lag: float = _in(0, 1, 1 / 16)  # of one that has shown the opposite, and may yet recover
    least_weight: float = _in(0, 1, 0.01)  # of a helper that gets only what its goal is due

    # The Russian-doll search.
    symmetric_allowance: float = _in(0, inf, 0.05)  # of splitting's forecast, where orbits work
    table_margin: float = _in(1, inf, 200)  # by which it may outrun that forecast at low density
    take_up_at: float = _in(0, inf, 0.7)  # of the best weight; only values of c below it prune much
    max_outside_bound: float = _in(1, inf, 1.25)  # times the best; c cannot use a higher threshold

    # The searches whose strength is their bound.
    lp_gap: float = _in(0, 1, 0.08)  # of a greedy cover's gap; with less left, the LP leads
    promising_gap: float = _in(0, 1, 0.25)  # with less left, a search may end at any time
    usual_gap: float = _in(0, 1, 0.5)  # of the bound: what a cover leaves if it misses the sets

    # Orbital branching.
    symmetry_rounds: int = _in(1, inf, 100)  # of refinement at the root; orbits take some dozens
    easy_rounds: int = _in(0, inf, 10)  # a subproblem searched within their work needs no orbits
    symmetry_wait: float = _in(0, inf, 0.5)  # of that work first goes to searching
    revision_growth: int = _in(2, inf, 4)  # of the work from one revision to the next
    meeting_gap: float = _in(0, 1, 0.1)  # of the bound; a set so near suggests that it can be met

    # Local search and the clique LP.
    tabu_trial: int = _in(0, inf, M)  # a heavier clique only helps to prune, so it is short
    hopeless_trial: int = _in(0, inf, 5000 * M)  # with no proof in sight; then bounds catch up
    trial_a_pair: int = _in(0, inf, 150)  # for each pair of vertices, where a bound may be met
    local_weight: float = _in(0, inf, 2)  # on a conflict graph
    clique_lp_weight: float = _in(0, inf, 0.25)  # until its bound stalls

    # Threshold searches and the Lovász bound.
    threshold_growth: float = _in(1, inf, 2.2)  # of the work from one to the next
    max_threshold_step: float = _in(0, 1, 0.1)  # of the gap, until that growth can be told
    max_lovasz_size: int = _in(0, inf, 3000)  # vertices; it takes 60 bytes for each one squared

    def __post_init__(self) -> None:
        for row in fields(self):
            least, most = row.metadata.get("range", (None, None))
            if least is not None and not least <= getattr(self, row.name) <= most:
                raise ValueError(f"{row.name} must be from {least} to {most}")
        if unknown := {*self.left_out, self.opening, self.favoured} - known_names - {None}:
            raise ValueError(f"no strategy, helper or rule is named {unknown.pop()!r}")

    def tier(self, doubt: float) -> float:
        """Return the weight of a search whose gap is so many times that at which it would lead."""
        if doubt <= 1:
            return self.lead
        return 1 if doubt <= 2 else self.lag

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
