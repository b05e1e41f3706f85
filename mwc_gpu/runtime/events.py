"""The one channel by which a search tells of its progress.

Whoever finds a clique or proves a bound says so to `Events`, which enters it in the state, passes
it to the runs, and then tells the *listeners*: the log, the progress line, the checkpoint and so
on. All of it happens under the scheduler's lock or between its searches, and so on one thread at a
time.
"""

from __future__ import annotations

from typing import Any

from mwc_gpu.model.incumbent import Clique
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.state import State


class Listener:
    """Hears what it overrides. It may report on the state or ask for a stop, and no more."""

    reads_frontier = (
        False  # if so, engines that keep their loans report now and then what they hold
    )

    def on_note(self, text: str) -> None:
        """Hear what presolve has done, or what the portfolio has decided."""

    def on_join(self, name: str) -> None:
        """Hear that a run, a helper or some engines have joined."""

    def on_shares(self, outlook: str, shares: list[tuple[str, float, str]]) -> None:
        """Hear the outcome of a review: each worker's name, its share, and any reason for that."""

    def on_clique(self, source: str) -> None:
        """Hear that the best weight has risen."""

    def on_bound(self, source: str) -> None:
        """Hear that an upper bound has fallen."""

    def on_work(self, source: str, nodes: int, seconds: float) -> None:
        """Hear what a slice has cost."""

    def on_poll(self) -> None:
        """Do whatever is due. It is called between slices, on the caller's own thread."""


class Events:
    def __init__(self, state: State) -> None:
        self.state = state
        self.listeners: list[Listener] = []
        self.last_gain = ""  # the source of the latest better clique or bound
        self.gains = 0  # how many there have been

    def found(self, component: Component[Any] | None, clique: Clique, source: str) -> None:
        """Enter a clique of a component, or of the whole graph."""
        state, before = self.state, self.state.weight
        if component is None:
            state.incumbent.offer(clique)
        else:
            assert state.part is not None
            if clique.weight > component.incumbent.weight:
                self.last_gain, self.gains = source, self.gains + 1
            state.part.improve(component, clique)
            for run in component.runs:
                if state.gap:
                    run.hear_of(state.lower_bound_within(component))
                run.hear_of(clique.weight)
        if state.weight > before:
            self.last_gain, self.gains = source, self.gains + 1
            for listener in self.listeners:
                listener.on_clique(source)

    def proved(self, component: Component[Any] | None, bound: int, source: str) -> None:
        """Enter an upper bound of a component, or of the whole graph."""
        state = self.state
        if bound >= (state.firm_bound if component is None else component.upper_bound):
            return
        if component is None:
            state.firm_bound, state.bound = bound, min(state.bound, bound)
        else:
            assert state.part is not None
            state.part.tighten(component, bound)
        self.last_gain, self.gains = source, self.gains + 1
        for listener in self.listeners:
            listener.on_bound(source)

    def note(self, text: str, *values: object) -> None:
        """Pass on a remark, which is formatted only if someone listens."""
        for listener in self.listeners:
            listener.on_note(text.format(*values))

    def shared(self, outlook: str, shares: list[tuple[str, float, str]]) -> None:
        for listener in self.listeners:
            listener.on_shares(outlook, shares)

    def joined(self, name: str) -> None:
        for listener in self.listeners:
            listener.on_join(name)

    def worked(self, source: str, nodes: int, seconds: float) -> None:
        for listener in self.listeners:
            listener.on_work(source, nodes, seconds)

    def poll(self) -> None:
        for listener in self.listeners:
            listener.on_poll()
