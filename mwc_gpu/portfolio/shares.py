"""Turns the runs' progress into shares of the work. The first run is the one that opened."""

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

from mwc_gpu.model.parameters import Parameters
from mwc_gpu.model.ticks import MEGATICK
from mwc_gpu.presolve.features import Features


class Progress(NamedTuple):
    spent: int
    forecast: float | None = None  # of all the work that it would need alone; 0 if unknown yet
    gap: float | None = None  # the part of a greedy cover's gap that its own bound leaves
    root_ticks: int = 0  # until that gap is telling


class Lead(NamedTuple):
    allowance: float  # a part of all the work that the first run would need alone
    ahead: float  # the rival's share over the first run's, until the allowance is spent
    behind: float  # and after that


class Plan(NamedTuple):
    shares: list[float]
    next_review: float  # by this much work of all the runs


def plan(features: Features, runs: Sequence[Progress], parameters: Parameters) -> Plan:
    """Return each run's share, and when the shares should next be reviewed.

    >>> plain = Features(False, False, False, False)
    >>> plan(plain, [Progress(10, forecast=1000), Progress(10)], Parameters()).shares
    [1.0, 20]
    >>> plan(plain, [Progress(10), Progress(10, forecast=0)], Parameters()).next_review
    30.0
    """
    forecast, spent = runs[0].forecast or math.inf, sum(run.spent for run in runs)
    shares, next_review = [1.0] * len(runs), math.inf
    for index, run in enumerate(runs):
        if not index or run.gap is not None:
            continue
        if run.forecast is not None:
            shares[index] = _share_by_forecast(run.forecast, runs[0], parameters)
            if not run.forecast:  # it soon will know
                next_review = min(next_review, 1.5 * spent)
            continue
        lead = _lead(features, forecast, parameters)
        allowance_left = lead.allowance * forecast - run.spent
        shares[index] = lead.ahead if allowance_left > 0 else lead.behind
        # Others spend too while it uses up its allowance.
        wait = 1.5 * allowance_left if allowance_left > 0 else forecast
        next_review = min(next_review, spent + max(wait, spent / 2))
    greatest = max(shares)
    for index, run in enumerate(runs):
        if index and run.gap is not None:
            shares[index] = greatest * _share_by_gap(run.gap, run, parameters)
    if len(runs) > 1:
        next_review = min(next_review, parameters.review_growth * spent)
    return Plan(shares, next_review)


def _lead(features: Features, forecast: float, parameters: Parameters) -> Lead:
    """Return the Russian-doll search's lead. With no forecast, density says more than symmetry."""
    goes_by_density = features.has_low_density and forecast == math.inf
    is_symmetric = features.is_highly_symmetric and not goes_by_density
    if is_symmetric:
        return Lead(
            parameters.symmetric_allowance, parameters.symmetric_lead, parameters.symmetric_lag
        )
    return Lead(parameters.usual_allowance, parameters.usual_lead, parameters.usual_lag)


def _share_by_forecast(own: float, first: Progress, parameters: Parameters) -> float:
    """Return the share of a run that knows its own cost.

    The first run's forecast may be far too high, so a costly plan also has to wait its time.
    """
    if not 0 < own <= parameters.affordable:
        return parameters.min_share if own else 1
    if first.forecast is None:
        return parameters.max_forecast_share
    at_least = first.forecast / parameters.forecast_error if first.forecast < math.inf else 0
    expected = max(at_least, first.spent)
    return min(max(expected / own, parameters.min_share), parameters.max_forecast_share)


def _share_by_gap(gap: float, run: Progress, parameters: Parameters) -> float:
    """Return a share that is the greater, the nearer a run's bound is to the incumbent."""
    deserved = (parameters.even_gap / gap) ** parameters.gap_exponent if gap else math.inf
    root_ticks = run.spent / max(MEGATICK, run.root_ticks)
    while_falling = parameters.first_gap_share / (
        1 + root_ticks
    )  # early on, a wide gap says little
    return max(min(deserved, parameters.max_gap_share), while_falling, parameters.min_share)


class Outlook(NamedTuple):
    """What a search can hope for."""

    is_limited: bool = False
    is_hopeless: bool = False  # no proof will come within the limit
    may_resume: bool = False  # from a checkpoint, so that the proof is not given up
    is_near_miss: bool = False  # local search's own best is only a little short of the bound

    @property
    def gives_up_proof(self) -> bool:
        return self.is_hopeless and not self.may_resume


def is_hopeless(
    features: Features, runs: Sequence[Progress], limit: float, parameters: Parameters
) -> bool:
    if any(run.gap is not None and run.gap < parameters.promising_gap for run in runs):
        return False
    margin = parameters.hopeless
    if any(run.gap is None for run in runs[1:]):
        margin = parameters.hopeless_with_rival * _table_gain(features, parameters)
    if features.may_be_symmetric:
        margin = parameters.hopeless_with_symmetry
    return margin * limit < (runs[0].forecast or 0) < math.inf


def _table_gain(features: Features, parameters: Parameters) -> float:
    """Return by how much more the table c outruns splitting's forecast in a sparse graph."""
    doublings = (parameters.table_gains_below - features.density) / parameters.table_doubling
    return (
        min(2 ** max(0.0, doublings), parameters.max_table_gain) if features.has_low_density else 1
    )


class Falls:
    """Records how a bound has fallen with the work that went into it."""

    def __init__(self) -> None:
        self._times, self._bounds = list[int](), list[float]()

    def note(self, spent: int, bound: float) -> None:
        if bound < (self._bounds[-1] if self._bounds else math.inf):
            self._times.append(spent)
            self._bounds.append(bound)

    def since(self, spent: int) -> float:
        """Return by how much it has fallen since so much had been spent."""
        then = max(0, bisect.bisect(self._times, spent) - 1)
        return self._bounds[then] - self._bounds[-1] if self._bounds else 0

    def rate(self, spent: int) -> float:
        """Return its fall for each tick, over the latter two thirds of the work."""
        return self.since(spent // 3) / max(1, spent - spent // 3)


def threshold_share(outlook: Outlook, parameters: Parameters) -> float:
    """Return the work that goes to the upper bound, as a multiple of the proof's work."""
    if outlook.is_hopeless and outlook.may_resume:
        return parameters.resumable_threshold_share
    if outlook.is_hopeless:
        return parameters.hopeless_threshold_share
    return parameters.limited_threshold_share if outlook.is_limited else parameters.threshold_share


def local_search_ticks(
    spent: int, last_gain: int, outlook: Outlook, hope: float, parameters: Parameters
) -> float:
    """Return the ticks that tabu search is owed, given its own up to its last gain.

    Early on it gets more, in step with the `hope` that it will find a clique that is of use.
    """
    ticks = spent * (
        parameters.limited_local_share if outlook.is_limited else parameters.local_share
    )
    ticks = max(ticks, hope * math.isqrt(spent * MEGATICK))
    patience = parameters.local_patience * max(last_gain, 3 * MEGATICK)
    if outlook.is_near_miss:
        ticks = max(ticks, min(parameters.near_miss_share * spent, patience))
    if outlook.gives_up_proof:
        eager = min(parameters.hopeless_local_share * spent, patience)
        ticks = max(ticks, parameters.stalled_local_share * spent, eager)
    return ticks


def sparse_search_share(
    size: int, forecast: float, is_limited: bool, parameters: Parameters
) -> float:
    """Return the share of local search on a conflict graph, which grows with the graph."""
    share = parameters.sparse_share * (size / parameters.large_conflicts) ** 3
    if size > parameters.large_conflicts:
        share = parameters.limited_sparse_share if is_limited else parameters.sparse_share
    return (
        min(share, parameters.planned_sparse_share) if forecast <= parameters.affordable else share
    )
