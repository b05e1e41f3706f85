"""Lowers a component's upper bound by refuting one threshold after another."""

from __future__ import annotations

from mwc_gpu.portfolio import tuning
from mwc_gpu.portfolio.thresholds import next_threshold
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.run import Run


class Probing:
    """A *probe* is a run like the tightest, whose lower bound starts at a threshold. It is not
    saved: only the bound that it proves is."""

    def __init__(self, component: Component) -> None:
        self._component, self._refuted = component, list[tuple[int, int]]()
        self._probe: Run | None = None
        self._started_at, self._resumed_at = 0, component.runs[0].spent

    def set_share(self, share: float) -> None:
        if self._probe is not None:
            self._probe.share = share
        elif not self._refuted:
            # What was spent before a checkpoint has had its share.
            self._started_at = int(share * self._resumed_at)
            self._start(share)

    def is_partial(self, ended: Run) -> bool:
        """Whether it has left room between the best clique and its own bound."""
        return (
            ended is self._probe
            and ended.lower_bound.value > self._component.runs[0].reported_bound
        )

    def go_on(self, ended: Run) -> None:
        """The component's upper bound must have been lowered to that of the probe."""
        self._refuted.append((ended.lower_bound.value, ended.spent - self._started_at))
        self._component.runs.remove(ended)
        self._probe, self._started_at = None, ended.spent
        self._start(ended.share)
        if self._probe is None:
            self._component.retired_effort += ended.spent

    def _start(self, share: float) -> None:
        component, first = self._component, self._component.runs[0]
        threshold = next_threshold(
            self._refuted, component.root_bound, first.reported_bound, tuning.DEFAULT
        )
        if threshold is not None:
            probe = self._probe = Run.start(component.tightest.strategy, component.upper_bound)
            probe.is_probe, probe.share, probe.spent = True, share, self._started_at
            probe.raise_lower_bound(threshold)
            component.runs.append(probe)
