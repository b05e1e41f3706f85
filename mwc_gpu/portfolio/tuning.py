"""Every constant by which `auto` chooses. None of them can make an answer wrong.

`python -m bench portfolio` measures each rule against equal shares.
"""

from dataclasses import dataclass

from mwc_gpu.model.effort import MILLISECOND


@dataclass(frozen=True)
class Lead:
    """A rival whose own effort cannot be forecast goes first, for a part of the forecast."""

    allowance: float  # that part, of all that the first run would need alone
    ahead: float  # its share over the first run's, until the allowance is spent
    behind: float  # and after that


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    # When to review.
    first_review: int = 4 * MILLISECOND  # a shorter search cannot repay measuring the graph
    review_growth: int = 4  # of the effort between reviews, so that they cost in step with it

    # What a graph's features mean.
    low_density: float = 0.68  # below it, a node that costs little beats a bound that prunes much
    chance_clustering: float = 0.05  # a random graph's measure stays within this of 0
    high_clustering: float = 0.1  # above it, independent sets are larger than greed will find
    core_parts: int = 8  # uneven degrees put the work in the top one part in so many
    few_kinds: float = 0.25  # of the vertices: with fewer kinds, the graph is highly symmetric
    max_orbits: float = 0.7  # of the vertices: with more, symmetry saves less than it costs

    # The forecast of the first run's effort.
    first_forecast: int = 50 * MILLISECOND  # until then, the rival's lead is too short to matter
    forecast_parts: int = 100  # it takes one part in so many of the effort spent

    # A rival that offers no evidence of its progress.
    usual_lead: Lead = Lead(2, 20, 1 / 2)  # at low density the table c nearly always wins
    symmetric_lead: Lead = Lead(0.05, 4, 1 / 10)  # orbits mostly win, and beat their forecast

    # A rival that shows the gap of its bound.
    even_gap: float = 0.1  # the part of a greedy cover's gap at which shares are equal
    first_gap_share: float = 0.5  # until its bound has had time to fall
    gap_exponent: float = 4  # the tree grows steeply with the gap
    max_gap_share: float = 4  # so that a misleading gap costs the others at most fivefold
    min_share: float = 1 / 32  # so that the gap is still measured

    # A rival that knows its own cost.
    affordable: int = 120_000 * MILLISECOND  # a costlier plan is only worth improving
    max_forecast_share: float = 8  # the plan's own cost may be out severalfold
    forecast_error: float = 1000  # by which dives may overstate a deep search

    # Conflict graphs.
    conflict_density: float = 1 / 24  # of the median vertex; above it, reductions seldom apply
    reducible_degree: int = 6  # up to which they do, however small the graph
    max_dense_conflicts: int = 1500  # vertices; a larger component is too deep for a dense search
    large_conflicts: int = 700  # vertices, from which a proof is unlikely unless one is forecast
    blow_up_share: float = 0.4  # of a time limit, so that local search gets its turn
    limited_sparse_share: float = 8  # of local search over exact, where no proof is in sight
    sparse_share: float = 1  # the same with no limit, when only a proof can end the search
    head_start: int = 150  # for each pair of vertices; a tight bound may close the search at once
    head_start_share: float = 2  # so that a search that is quick anyway loses little
    clique_bound_share: float = 0.25  # of local search's effort, until the bound stalls
    planned_sparse_share: float = 0.1  # where a proof is in sight
    wide_gap: float = 1.01  # bound over weight; below it, a second bound would add little

    # The Russian-doll search.
    table_head_start: int = 15 * MILLISECOND  # at low density, over a rival that is slow to start
    take_up_at: float = 0.7  # of the incumbent's weight; only the values of c below it prune much
    max_outside_bound: float = 1.25  # times the incumbent; c cannot use a lower bound far above it

    # Orbital branching.
    symmetry_rounds: int = 100  # of refinement at the root; finding the orbits takes some dozens
    easy_rounds: int = 10  # a subproblem that is searched within their effort needs no orbits
    symmetry_wait: float = 0.5  # of that effort is first spent on searching, which may be enough

    # A partition into independent sets.
    partition_gap: float = 0.25  # of a greedy cover's gap; above it, peeling's order does better
    usual_gap: float = 0.5  # of the bound: what a greedy cover leaves if it does not find the sets
    partition_discount: float = 0.25  # of that gap: its nodes cost far less than those of an LP

    # Local search, and the probes that lower the upper bound.
    local_share: float = 0.01  # with no limit, a heavier clique only helps to prune
    limited_local_share: float = 0.05  # under one, the clique may be all that one gets
    gainless_early_share: float = 0.4  # of its early effort, if it has not bettered the warm start
    near_miss: int = 4  # vertices of equal weight; with a bound so near, a clique may meet it
    near_miss_share: float = 1
    first_probe: int = 500 * MILLISECOND  # with no limit, nobody stops a shorter search
    probe_share: float = 0.01
    limited_probe_share: float = 0.04
    tight_probe_share: float = 4  # of a tight rival's; together they cost less than its proof
    threshold_growth: float = 2.2  # of the effort from probe to probe; the last one's is lost
    max_threshold_step: float = 0.1  # of the gap, while probes cost too little to tell the growth

    # A time limit that no proof can meet.
    limit_parts: int = 50  # it is first judged after one part in so many
    # Times the limit that the forecast must be, since it is often out threefold.
    hopeless: float = 6
    hopeless_with_rival: float = 12  # the table c is often several times as quick as that
    table_gains_below: float = 0.65  # the density from which it gains more still
    table_doubling: float = 0.05  # of density, for each doubling of that gain
    max_table_gain: float = 16  # reached at density 0.45
    hopeless_with_symmetry: float = 10_000  # orbits may be far quicker
    promising_gap: float = 0.3  # a rival with a smaller gap may end the search at any time
    hopeless_probe_share: float = 6  # the proof keeps a little, in case the forecast is wrong
    hopeless_local_share: float = 3  # for as long as local search still gains
    stalled_local_share: float = 0.25
    local_patience: int = 30  # times its effort up to its last gain


DEFAULT = Tuning()
