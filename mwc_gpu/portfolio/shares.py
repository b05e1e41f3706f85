"""Pure functions from progress to shares. The first run is the one that opened the search."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mwc_gpu.model.effort import MILLISECOND
from mwc_gpu.portfolio.features import Features
from mwc_gpu.portfolio.tuning import Lead, Tuning


class Progress(NamedTuple):
    spent: int
    forecast: float | None = None  # of all the effort that it would need alone; 0 if unknown yet
    gap: float | None = None  # the part of a greedy cover's gap that its own bound leaves
    root_effort: int = 0  # until that gap is telling


class Plan(NamedTuple):
    shares: list[float]
    next_review: float  # by this much effort of all the runs


def plan(features: Features, runs: Sequence[Progress], tuning: Tuning) -> Plan:
    """
    >>> plain = Features(False, False, False, False)
    >>> plan(plain, [Progress(10, forecast=1000), Progress(10)], Tuning()).shares
    [1.0, 20]
    """
    forecast, spent = runs[0].forecast or math.inf, sum(run.spent for run in runs)
    shares, next_review = [1.0] * len(runs), math.inf
    for index, run in enumerate(runs):
        if not index or run.gap is not None:
            continue
        if run.forecast is not None:
            shares[index] = _share_by_forecast(run.forecast, runs[0], tuning)
            continue
        lead = _lead(features, forecast, tuning)
        allowance_left = lead.allowance * forecast - run.spent
        shares[index] = lead.ahead if allowance_left > 0 else lead.behind
        # Others spend too while it uses up its allowance.
        wait = 1.5 * allowance_left if allowance_left > 0 else forecast
        next_review = min(next_review, spent + max(wait, spent / 2))
    greatest = max(shares)
    for index, run in enumerate(runs):
        if index and run.gap is not None:
            shares[index] = greatest * _share_by_gap(run.gap, run, tuning)
    if len(runs) > 1:
        next_review = min(next_review, tuning.review_growth * spent)
    return Plan(shares, next_review)


def _lead(features: Features, forecast: float, tuning: Tuning) -> Lead:
    """Until there is a forecast, low density says more than symmetry."""
    goes_by_density = features.has_low_density and forecast == math.inf
    is_symmetric = features.is_highly_symmetric and not goes_by_density
    return tuning.symmetric_lead if is_symmetric else tuning.usual_lead


def _share_by_forecast(own: float, first: Progress, tuning: Tuning) -> float:
    """The first run's forecast may be far too high, so a costly plan also has to wait its time."""
    if not 0 < own <= tuning.affordable:
        return tuning.min_share if own else 1
    if first.forecast is None:
        return tuning.max_forecast_share
    at_least = first.forecast / tuning.forecast_error if first.forecast < math.inf else 0
    expected = max(at_least, first.spent)
    return min(max(expected / own, tuning.min_share), tuning.max_forecast_share)


def _share_by_gap(gap: float, run: Progress, tuning: Tuning) -> float:
    """The nearer its bound is to the incumbent, the greater its share."""
    deserved = (tuning.even_gap / gap) ** tuning.gap_exponent if gap else math.inf
    root_efforts = run.spent / max(MILLISECOND, run.root_effort)
    while_falling = tuning.first_gap_share / (1 + root_efforts)  # early on, a wide gap says little
    return max(min(deserved, tuning.max_gap_share), while_falling, tuning.min_share)


class Outlook(NamedTuple):
    """What a search can hope for."""

    is_limited: bool = False
    is_hopeless: bool = False  # no proof will come within the limit
    is_near_miss: bool = False  # local search's own best is only a little short of the bound


def is_hopeless(features: Features, runs: Sequence[Progress], limit: float, tuning: Tuning) -> bool:
    if any(run.gap is not None and run.gap < tuning.promising_gap for run in runs):
        return False
    margin = tuning.hopeless
    if any(run.gap is None for run in runs[1:]):
        margin = tuning.hopeless_with_rival * _table_gain(features, tuning)
    if features.may_be_symmetric:
        margin = tuning.hopeless_with_symmetry
    return margin * limit < (runs[0].forecast or 0) < math.inf


def _table_gain(features: Features, tuning: Tuning) -> float:
    """The sparser the graph, the further the table c outruns the first run's forecast."""
    doublings = (tuning.table_gains_below - features.density) / tuning.table_doubling
    return min(2 ** max(0.0, doublings), tuning.max_table_gain) if features.has_low_density else 1


def probe_share(outlook: Outlook, tuning: Tuning) -> float:
    """Of all the other runs' effort."""
    if outlook.is_hopeless:
        return tuning.hopeless_probe_share
    return tuning.limited_probe_share if outlook.is_limited else tuning.probe_share


def local_search_effort(
    spent: int, last_gain: int, outlook: Outlook, helps_proof: bool, tuning: Tuning
) -> float:
    """What local search is owed, given its own effort up to its last gain. Early on it gets more,
    if anything gains by a heavier clique."""
    effort = spent * (tuning.limited_local_share if outlook.is_limited else tuning.local_share)
    if helps_proof or outlook.is_limited:
        early = math.isqrt(spent * MILLISECOND)
        effort = max(effort, early if last_gain else early * tuning.gainless_early_share)
    patience = tuning.local_patience * max(last_gain, 3 * MILLISECOND)
    if outlook.is_near_miss:
        effort = max(effort, min(tuning.near_miss_share * spent, patience))
    if outlook.is_hopeless:
        eager = min(tuning.hopeless_local_share * spent, patience)
        effort = max(effort, tuning.stalled_local_share * spent, eager)
    return effort


def sparse_search_effort(
    spent: int, size: int, forecast: float, is_limited: bool, is_reduced: bool, tuning: Tuning
) -> float:
    """What local search on a conflict graph is owed. Its share grows with the graph. Its best moves
    are reductions, so it gets a head start only where those have worked."""
    share = tuning.sparse_share * (size / tuning.large_conflicts) ** 3
    if size > tuning.large_conflicts:
        share = tuning.limited_sparse_share if is_limited else tuning.sparse_share
    if forecast <= tuning.affordable:
        share = min(share, tuning.planned_sparse_share)
    head_start = min(tuning.head_start_share * spent, tuning.head_start * size**2)
    return max(share * spent, head_start * is_reduced)
