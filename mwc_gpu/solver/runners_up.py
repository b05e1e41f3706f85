"""One call of `cliques`: a search for the optimum, and then a listing from there down."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from mwc_gpu.enumeration.listing import Listing
from mwc_gpu.errors import warn
from mwc_gpu.model.bits import Array
from mwc_gpu.model.result import MaximalClique
from mwc_gpu.model.weights import Weights
from mwc_gpu.solver.call import Call
from mwc_gpu.solver.pipelines.conflict import has_few_conflicts
from mwc_gpu.solver.question import Question

_SEARCH_SHARE = 0.9  # of a time limit; the rest is for listing near a clique that is not proved
_GRACE = 0.1  # seconds past the limit, in which that may still be done


class RunnersUp:
    """Shares one time limit between the search for the optimum and the listing."""

    def __init__(self, question: Question, top: int | None, started: float) -> None:
        self._question, self._top, self._started = question, top, started
        limit = question.settings.time_limit
        self._limit = math.inf if limit is None else float(limit)
        self._is_late = False

    def cliques(self) -> list[MaximalClique]:
        """Return the cliques that the call asks for, or with a warning the best within its time."""
        question, settings = self._question, self._question.settings
        listing = Listing(question.graph, question.weights, settings, self._top, self._stopped)
        has_conflicts = has_few_conflicts(question.graph.adjacency, settings)
        # With only `min_weight`, a search is needless, but on a conflict graph it saves much.
        may_search = has_conflicts and settings.is_free
        if self._top is None and settings.min_weight is not None and not may_search:
            listing.list_all()
        else:
            self._search_and_list(listing, has_conflicts)
        if self._is_late:
            warn(
                "time_limit was reached; these are the best cliques so far, and some may be missing"
            )
        return listing.cliques()

    def _search_and_list(self, listing: Listing, has_conflicts: bool) -> None:
        question = self._question
        best, status = self._search(question, _SEARCH_SHARE)
        if status == "optimal":
            is_local = has_conflicts and not (
                question.budget and len(best) == question.budget.slots
            )
            if self._limit < math.inf and self._top is not None and not is_local:
                listing.list_near(best)  # so that there are some, if time runs out
            listing.list_from(best, self._solve_again if is_local else None)
        elif status == "time_limit":
            self._limit = max(self._limit, time.perf_counter() - self._started) + _GRACE
            listing.list_near(best)
            self._is_late = True

    def _stopped(self) -> bool:
        self._is_late |= time.perf_counter() - self._started >= self._limit
        return self._is_late

    def _solve_again(self, scaled: Array) -> Array | None:
        question = self._question
        settings = replace(question.settings, min_weight=None, required=None, max_size=None)
        best, status = self._search(
            Question(question.graph, Weights(scaled, scaled, 1, True), settings)
        )
        self._is_late |= status != "optimal"
        return None if self._is_late else best

    def _search(self, question: Question, share: float = 1) -> tuple[Array, str]:
        """Return the best clique, less the required vertices, and the status of its search."""
        question.settings = replace(question.settings, time_limit=share * self._limit)
        call = Call(question, self._started)
        status = call.search().status
        return np.sort(call.best.ids), status
