"""Lists the heaviest maximal cliques, by lowering a threshold from the optimum.

The runners-up of a conflict graph differ from its best set in a few places. So there, each pass
first finds the members that every set above the threshold holds, and lists only what they leave.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from mwc_gpu.enumeration.maximal import Batch, MaximalCliques
from mwc_gpu.enumeration.ranking import ranked
from mwc_gpu.errors import warn
from mwc_gpu.model.adjacency import common_neighbours
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.limits import MAX_TOTAL_WEIGHT
from mwc_gpu.model.result import MaximalClique
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.weights import Weights
from mwc_gpu.presolve.conflict.forms import conflicts_in

# From other scaled weights to a heaviest clique under them, or None if time ran out.
Solve = Callable[[Array], Array | None]

_PASSES = 7  # the first lowers the threshold by a 64th, and each doubles that
_FIRST_FREED = 8  # members of the best clique; then twice as many each time


class Listing:
    """Gathers cliques over one or more passes, and at the end hands them over in order."""

    def __init__(
        self,
        graph: GraphData,
        weights: Weights,
        settings: Settings,
        top: int | None,
        stopped: Callable[[], bool],
    ) -> None:
        self._graph, self._weights, self._settings = graph, weights, settings
        self._top, self._stopped = top, stopped
        self._least = -math.inf if settings.min_weight is None else settings.min_weight
        self._leaders: dict[bytes, tuple[int | float, Array]] = {}  # with `top`: the best so far
        self._batches: list[Batch] = []  # without it
        self._is_settled = True

    def list_all(self) -> None:
        """Find all that reach `min_weight`."""
        self._list(self._weights, self._least)

    def list_from(self, best: Array, solve: Solve | None) -> None:
        """Find the `top` so many; or else all that reach `min_weight`, or tie with this optimum.

        Given a way to `solve` the graph again, it lists only where they can differ from the best.
        """
        covered = self._next_above(self._weights.total(best))  # all so heavy have been listed
        if solve is not None and self._top is not None:
            self._list(self._holding(np.setdiff1d(best, self._swappable(best))), self._least)
        for threshold in self._thresholds(best, is_local=solve is not None):
            if self._is_full(covered) or self._stopped():
                return
            if solve is None:
                self._list(self._weights, threshold)
            elif (doubtful := self._doubtful(best, threshold, solve)) is not None:
                for freed in self._ever_more(doubtful):
                    if self._is_full(covered) or self._stopped():
                        break
                    self._list(self._holding(np.setdiff1d(best, freed)), threshold)
            covered = threshold

    def list_near(self, clique: Array) -> None:
        """Find some good ones quickly, by freeing ever more of a clique's lightest members."""
        lightest = clique[np.argsort(self._weights.scaled[clique], kind="stable")]
        self._top, count = self._top or 1, 0
        while len(self._leaders) < self._top and count <= 2 * len(clique):
            self._list(self._holding(np.sort(lightest[count:])), self._least)
            count = 2 * count + 1
            if self._stopped():
                return

    def cliques(self) -> list[MaximalClique]:
        """Return what has been found, heaviest first."""
        if not (self._is_settled or self._stopped()):
            warn(
                "the weights were rounded to 62 bits, which cannot tell some cliques apart: "
                "one that is heavier by less than the rounding may be missing"
            )
        batches = self._batches or [
            (ids[None], np.array([total], object)) for total, ids in self._leaders.values()
        ]
        found = ranked(self._graph, self._settings.complement, batches)
        if self._top is None and self._settings.min_weight is None:
            return [clique for clique in found if clique.weight == found[0].weight]
        return found

    def _list(self, weights: Weights, threshold: Any) -> None:
        maximal = MaximalCliques(self._graph, weights, self._settings, self._stopped)
        if self._top is None:
            self._batches = list(maximal.weighed(threshold, may_give_up=True))
        else:
            if len(self._leaders) == self._top:
                threshold = max(threshold, self._next_above(self._last_weight()))
            for total, ids in maximal.heaviest(threshold, self._top):
                ids = weights.with_required(ids)
                self._leaders[ids.tobytes()] = total, ids
            heaviest = sorted(self._leaders.items(), key=lambda item: -item[1][0])
            self._leaders = dict(heaviest[: self._top])
        self._is_settled &= maximal.is_settled

    def _last_weight(self) -> int | float:
        return min(total for total, _ in self._leaders.values())

    def _next_above(self, total: int | float) -> int | float:
        """Return a weight above this one, with no clique's in between."""
        if not self._weights.integral:
            return math.nextafter(total, math.inf)
        return total + int(self._weights.unit)

    def _is_full(self, covered: Any) -> bool:
        """Tell whether there are enough, and none that is heavier than the last can be missing."""
        return len(self._leaders) == self._top and self._next_above(self._last_weight()) >= covered

    def _thresholds(self, best: Array, is_local: bool) -> Iterator[Any]:
        """Yield falling weights. The work grows steeply, so all but the last cost little."""
        weights, optimum = self._weights, self._weights.total(best)
        if self._top is None:
            yield optimum if self._settings.min_weight is None else self._least
            return
        yield optimum
        # A set's runners-up are the nearer, the more places it has in which to differ.
        span = Fraction(optimum) - weights.offset
        loss = span / max(2 ** (_PASSES - 1), len(best) ** 2 if is_local else 0)
        loss = max(loss, Fraction(weights.unit))
        while loss < span and (threshold := Fraction(optimum) - loss) > self._least:
            if len(self._leaders) == self._top:
                threshold = max(threshold, Fraction(self._next_above(self._last_weight())))
            yield threshold
            loss *= 2
        yield self._least

    def _swappable(self, best: Array) -> Array:
        """Return a few members that one outsider each could replace at the least loss."""
        conflicts = conflicts_in(self._graph.adjacency, self._settings.complement)
        scaled, outsiders = self._weights.scaled, conflicts.neighbours_of_all(best)
        members = best.repeat(np.diff(conflicts.starts)[best])
        is_swap = (np.bincount(outsiders)[outsiders] == 1) & (scaled[outsiders] > 0)
        losses = (scaled[members] - scaled[outsiders])[is_swap]
        return members[is_swap][np.argsort(losses, kind="stable")[:_FIRST_FREED]]

    def _doubtful(self, best: Array, threshold: Any, solve: Solve) -> Array | None:
        """Return the members of the best set that a set of this weight may lack.

        Take a little more than the allowed loss off each of the others. If the best set is then
        still a heaviest, any set that lacks one of them has lost too much.
        """
        scaled = self._weights.scaled
        factor = max(1, min(len(best), MAX_TOTAL_WEIGHT // max(1, int(scaled.sum()))))
        loss = max(0, int(scaled[best].sum()) - self._weights.threshold(threshold))
        certain = best[scaled[best] > loss]
        while len(certain):
            lessened = scaled * factor
            lessened[certain] -= loss * factor + 1
            if (rival := solve(lessened)) is None:
                return None
            if lessened[rival].sum() <= lessened[best].sum():
                break
            held = np.intersect1d(certain, rival)
            # With rounded weights, a rival may hold them all and yet be heavier.
            certain = held if len(held) < len(certain) else held[:0]
        return np.setdiff1d(best, certain)

    def _ever_more(self, doubtful: Array) -> Iterator[Array]:
        """Yield ever more of these members, since a few may already give enough sets that tie."""
        count = _FIRST_FREED
        while self._top is not None and 2 * count < len(doubtful):
            yield doubtful[:count]
            count *= 2
        yield doubtful

    def _holding(self, members: Array) -> Weights:
        """Return the weights for the cliques that hold these too."""
        weights = self._weights
        can_join = common_neighbours(self._graph.adjacency, members, self._settings.complement)
        return replace(
            weights,
            scaled=weights.scaled * can_join,
            required=np.union1d(weights.required, members),
            offset=weights.offset + weights.exact_total(members),
        )
