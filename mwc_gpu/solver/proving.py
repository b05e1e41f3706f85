"""Follows a solve with the proof that the caller asked for, within the same limits."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import TypeVar

import numpy as np

from mwc_gpu.errors import InputError, is_from_system, log, warn
from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.result import Cover, Result
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.weights import Weights
from mwc_gpu.proof.formula import Formula
from mwc_gpu.proof.writing import MAX_VERTICES, Writer
from mwc_gpu.runtime.events import Events
from mwc_gpu.runtime.state import State
from mwc_gpu.runtime.stop import StopCondition
from mwc_gpu.solver.display import Display

Answer = TypeVar("Answer", Result, Cover)
_REASONS = {
    "time_limit": "the time limit came first",
    "interrupted": "it was interrupted",
    "target_reached": "the search ended at stop_at",
}


class _Stopped(Exception):
    pass


class Proving:
    def __init__(
        self, graph: GraphData, weights: Weights | None, settings: Settings, started: float
    ) -> None:
        """Refuse what cannot be proved. `weights` is None if the required vertices clash."""
        if weights is not None and not weights.exact:
            raise InputError(
                "there can be no proof, since these weights would be rounded to fit in 62 bits; "
                "round them yourself, to integers or Decimals"
            )
        self._graph, self._settings = graph, settings
        self._scaled = np.zeros(graph.size, np.int64) if weights is None else weights.scaled
        events = Events(State(self._scaled, 0, 0))  # nobody listens
        self._stop = StopCondition(started, settings.time_limit, events)
        required = () if settings.required is None else settings.required
        self._required = np.unique(graph.numbered(required, "required"))
        self._due = 0.0

    def follow(self, answer: Answer) -> Answer:
        """Write the answer's proof, or warn that there is none. Return the answer either way."""
        settings, progress = self._settings, self._settings.progress
        display = (
            progress if isinstance(progress, Display) else Display() if progress is True else None
        )
        path = os.fspath(settings.proof or "")
        cap = settings.parameters.max_proof_bytes
        writer = Writer(path, cap, lambda writer: self._poll(writer, answer, display))
        try:
            with self._stop.catching_interrupts():
                self._write(writer, answer)
            log.info("wrote %s.opb and its proof, %.1f MB in all", path, writer.written / 1e6)
        except KeyboardInterrupt:
            warn(f"there is no proof: {_REASONS['interrupted']}")
        except _Stopped as stop:
            warn(f"there is no proof: {stop}")
        except (OSError, MemoryError) as error:
            if not is_from_system(error):
                raise
            cause = getattr(error, "strerror", None) or "there is not enough memory"
            warn(f"there is no proof: {path}.pbp cannot be written: {cause}")
        finally:
            if display is not None and display is not progress:
                display.close()
        return answer

    def _write(self, writer: Writer, answer: Answer) -> None:
        graph, settings, nobody = self._graph, self._settings, np.empty(0, np.int64)
        if answer.status not in ("optimal", "infeasible"):
            raise _Stopped(_REASONS.get(answer.status, "the search did not settle it"))
        if graph.size > MAX_VERTICES:
            raise _Stopped(f"the graph has over {MAX_VERTICES:,} vertices")
        rows = graph.adjacency.submatrix(np.arange(graph.size))
        conflicts = rows if settings.complement else bits.complement(rows)
        ids: Array | None = (
            graph.numbered(answer.vertices, "the answer") if answer.optimal else None
        )
        fixed = self._required, nobody
        if isinstance(answer, Cover) and ids is not None:  # prove the set that it leaves
            ids, fixed = np.setdiff1d(np.arange(graph.size), ids), fixed[::-1]
        unreached = None if answer.optimal else settings.min_weight
        formula = Formula(conflicts, graph.values(), *fixed, unreached)
        writer.write(formula, ids, self._scaled)

    def _poll(self, writer: Writer, answer: Answer, display: Display | None) -> None:
        stop, progress = self._stop, self._settings.progress
        if stop.poll():
            raise _Stopped(_REASONS[stop.status or ""])
        if (seconds := stop.seconds) < self._due:
            return
        self._due = seconds + self._settings.parameters.progress_seconds
        if display is not None:
            display.share_done = writer.refutation.share_done if writer.refutation else 0
            display.show(f"writing the proof, {writer.written / 1e6:.0f} MB", seconds)
        elif callable(progress):
            progress(
                replace(answer, status="running", stats=replace(answer.stats, seconds=seconds))
            )
