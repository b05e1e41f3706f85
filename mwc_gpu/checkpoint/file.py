"""Saves a search's state at intervals, and resumes from it.

The file is three parts: a line that names the format and its version, a line with the SHA-256 of
the rest, and an .npz archive laid out by `snapshot`.
"""

from __future__ import annotations

import hashlib
import io
import os
import time
from collections.abc import Iterable
from itertools import chain

import numpy as np

from mwc_gpu.checkpoint import migration, snapshot
from mwc_gpu.errors import InputError, is_from_system, warn
from mwc_gpu.model.adjacency import Adjacency, DenseAdjacency
from mwc_gpu.model.budget import Budget
from mwc_gpu.model.files import remove_drafts, replacing
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.limits import MAX_DENSE
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.weights import Weights
from mwc_gpu.runtime.events import Listener
from mwc_gpu.runtime.state import State

# Version 4 adds a budget. A search without one is saved as version 3, which more releases can read.
_NAME, VERSION, _WITH_BUDGET = b"mwc-gpu checkpoint ", 3, 4
_SHORTEST_INTERVAL, _LONGEST_INTERVAL = 0.5, 30.0  # in between, a tenth of the time run so far
_COST_RATIO = 100  # but never less than this many times as long as a save takes


class Checkpoint(Listener):
    """One file. As a listener, it saves the state that `resume` returned whenever that is due."""

    reads_frontier = True

    def __init__(
        self,
        path: str | os.PathLike[str],
        graph: GraphData,
        weights: Weights,
        settings: Settings,
        budget: Budget | None = None,
    ) -> None:
        self._path, self._graph = os.fspath(path), graph
        self._core_size = settings.parameters.core_size
        self._subject = {
            "graph": _graph_digest(graph.adjacency),
            "weights": _digest([str(weights.unit).encode(), weights.scaled.astype("<i8")]),
            "complement": str(settings.complement),
            "required": _digest([weights.required.astype("<i8")]),
        }
        self._version = VERSION if budget is None else _WITH_BUDGET
        if budget is not None:
            self._subject["budget"] = _budget_digest(budget)
        self._started = time.perf_counter()
        self._due = self._started + _SHORTEST_INTERVAL
        self._failing = False

    def resume(self, fresh: State) -> State:
        """Return the saved state, or `fresh` if there is no file yet."""
        self._subject["min_weight"] = str(fresh.least)
        self._subject["gap"] = str(fresh.gap)
        try:
            with open(self._path, "rb") as file:
                state = self._load(file, fresh)
        except FileNotFoundError:
            if not os.path.isdir(os.path.dirname(self._path) or ".") or not self._path:
                raise self._refusal("its folder does not exist") from None
            state = fresh
        except OSError as error:
            if not is_from_system(error):
                raise
            raise self._refusal(str(error.strerror)) from None
        remove_drafts(self._path)
        self._state = state
        return state

    def on_poll(self) -> None:
        if time.perf_counter() >= self._due:
            self.save()

    def save(self) -> None:
        began = time.perf_counter()
        archive = io.BytesIO()
        np.savez(archive, **snapshot.dump(self._state, self._subject))
        try:
            with replacing(self._path) as file:
                file.write(
                    b"%s%d\n%s\n" % (_NAME, self._version, _digest([archive.getbuffer()]).encode())
                )
                file.write(archive.getbuffer())
            self._failing = False
        except OSError as error:
            if not is_from_system(error):
                raise
            if not self._failing:
                warn(
                    f"{self._path}: cannot save ({error.strerror}); any earlier checkpoint is kept"
                )
            self._failing = True
        now = time.perf_counter()
        interval = min(max((now - self._started) / 10, _SHORTEST_INTERVAL), _LONGEST_INTERVAL)
        self._due = now + max(interval, _COST_RATIO * (now - began))

    def _load(self, file: io.BufferedReader, fresh: State) -> State:
        title = file.readline(64)
        if not title.startswith(_NAME):
            raise self._refusal("it is not a checkpoint")
        version = {b"%s%d\n" % (_NAME, one): one for one in range(1, _WITH_BUDGET + 1)}.get(title)
        if version is None:
            raise self._refusal("it is damaged, or was written by a later version of mwc-gpu")
        digest, archive = file.readline(65), file.read()
        if digest != _digest([archive]).encode() + b"\n":
            raise self._refusal("it is damaged")
        arrays = dict(np.load(io.BytesIO(archive), allow_pickle=False))
        outline, words = snapshot.outline_of(arrays), arrays["words"]
        # The digest does not cover the title.
        marks = (
            "strategy" in outline,
            *(key in outline["subject"] for key in ("required", "budget")),
        )
        if version != 1 + sum(marks):
            raise self._refusal("it is damaged")
        if version == 1:
            outline, words = migration.from_version_1(outline, words)
        subject = {"budget": str(None)} | self._subject
        if version < 3:
            subject["graph"] = _edge_digest(self._graph.adjacency)
            del subject["required"]
        for name, value in subject.items():
            if outline["subject"].get(name, str(None)) != value:
                other = {"graph": "another graph", "weights": "other weights"}
                other["budget"] = "another max_size, budget or costs"
                raise self._refusal(f"it was made for {other.get(name, f'another {name} setting')}")
        try:
            return snapshot.restore(outline, words, fresh, self._graph.adjacency, self._core_size)
        except snapshot.UnknownStrategyError as error:
            raise self._refusal(
                f"it needs the strategy {error}, which this version lacks"
            ) from None

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self._path}: cannot use this as the checkpoint: {cause}")


def _graph_digest(adjacency: Adjacency) -> str:
    """Hash the bit matrix or the list of edges, whichever is shorter, however the graph is kept."""
    size = adjacency.size
    if size > MAX_DENSE or 64 * adjacency.edge_count < size * size:
        return _edge_digest(adjacency)
    if not isinstance(adjacency, DenseAdjacency):
        adjacency = DenseAdjacency.from_pairs(size, *adjacency.pairs())
    return _digest([b"%d rows" % size, np.ascontiguousarray(adjacency.rows, "<i8")])


def _budget_digest(budget: Budget) -> str:
    costs = budget.costs if budget.digits is None else budget.digits
    return _digest([b"%d %x" % (budget.slots, budget.whole_room), costs.astype("<i8")])


def _edge_digest(adjacency: Adjacency) -> str:
    """Hash the lower ends of all the edges, and then their upper ends."""
    listed = [] if isinstance(adjacency, DenseAdjacency) else [adjacency.pairs()]
    sides = (
        pair[side].astype("<i4", copy=False)
        for side in (0, 1)
        for pair in (adjacency.pair_blocks() if isinstance(adjacency, DenseAdjacency) else listed)
    )
    return _digest(chain([b"%d" % adjacency.size], sides))


def _digest(parts: Iterable[bytes | memoryview | np.ndarray]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.data if isinstance(part, np.ndarray) else part)
    return digest.hexdigest()
