"""Asks for a lightest vertex cover, which is what a heaviest independent set leaves."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from mwc_gpu.errors import InputError, MwcError, warn
from mwc_gpu.model import bits
from mwc_gpu.model.adjacency import is_clique
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.result import Cover, Stats
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.weights import scale
from mwc_gpu.solver.question import Question


class CoverQuestion(Question):
    def __init__(self, graph: GraphData, settings: Settings) -> None:
        """Take `settings.complement` to be about the set that the cover leaves."""
        may_leave = np.ones(graph.size, bool)
        if settings.required is not None:
            may_leave[graph.numbered(settings.required, "required")] = False
        weights = scale(graph.values(), may_leave)
        self._whole = weights.exact_total(np.arange(graph.size))
        super().__init__(graph, weights, replace(settings, required=None))

    def _gap_terms(self, gap: Fraction) -> tuple[Fraction, Fraction]:
        """Let the cover's bound fall to its weight over 1 + gap."""
        share = gap / (1 + gap)
        return -share, share * self._whole / self.weights.unit

    def _initial_ids(self, initial: Any) -> Array:
        ids = self._others(self.graph.numbered(initial, "initial"))
        if not is_clique(self.graph.adjacency, ids, self.settings.complement):
            raise InputError("initial is not a vertex cover of the graph")
        return ids

    def scaled_target(self, target: Any) -> int:
        # A rounded total may reach the target though the exact one is a hair above it.
        left = float(self._whole) - float(target) - 1e-9 * abs(float(self._whole))
        return self.weights.threshold(left)

    def meets(self, ids: Array, target: Any) -> bool:
        return self.weights.reaches(-self.weights.total(self._others(ids)), -target)

    def unscaled(self, scaled: int) -> int | float:
        left = self._whole - scaled * self.weights.unit
        return int(left) if self.weights.integral else float(left)

    def answer(self, ids: Array, bound: int, status: str, stats: Stats) -> Any:
        if not is_clique(self.graph.adjacency, ids, self.settings.complement):
            raise MwcError("internal error: the answer is not a cover; please report this graph")
        if status != "running":
            self._warn_of_loops(ids)
        cover = self._others(ids)
        weight = self.weights.total(cover)
        return Cover(self.graph.named(cover), weight, self.unscaled(bound), status, stats)

    def _warn_of_loops(self, left_out: Array) -> None:
        """Warn if the cover misses a self-loop. Loops on all vertices are a matrix's diagonal."""
        graph, loops = self.graph, bits.distinct(self.graph.adjacency.loops)
        if self.settings.complement and not 2 < len(loops) == graph.size:
            missed = graph.named(loops[np.isin(loops, left_out, kind="table")])
            if missed:
                warn(
                    f"self-loops were ignored, and the cover misses {len(missed):,} of them, such "
                    f"as that of {missed[0]!r}; to cover them, put their vertices in `required`"
                )

    def _others(self, ids: Array) -> Array:
        flags = np.ones(self.graph.size, bool)
        flags[ids] = False
        return flags.nonzero()[0]
