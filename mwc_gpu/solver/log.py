"""The solver log, which goes to the logger `mwc_gpu` at level INFO.

It says what was given, what presolve left, who joins, how the work is shared and why, and who finds
each better clique and bound. A closing table gives each one's nodes and share of the time. Gains
that come in a rush share a line, so that a minute's search fills about a screen.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from mwc_gpu.errors import log
from mwc_gpu.model.result import Cover, Result, bound_of
from mwc_gpu.runtime.events import Listener
from mwc_gpu.runtime.state import State
from mwc_gpu.runtime.stop import StopCondition
from mwc_gpu.solver.display import number
from mwc_gpu.solver.question import Question

_SPACING = 1.5  # a line of gains comes no sooner than this many times the time of the last
_SHARES_SPACING = 1.2  # the same for shares, which differ from one component to the next
_MOVED = 0.15  # of the work; a share that has moved by less is not shown again


@dataclass
class _Account:
    nodes: int = 0
    seconds: float = 0.0
    cliques: int = 0
    bounds: int = 0


class SolverLog(Listener):
    def __init__(self, question: Question, state: State, stop: StopCondition) -> None:
        self._question, self._state, self._stop = question, state, stop
        self._accounts: dict[str, _Account] = defaultdict(_Account)
        self._joined: set[str] = set()
        self._gains: dict[str, str] = {}  # "best" and "bound", by who last moved them
        self._due, self._shown = 0.0, (-1, -1)
        self._shares: dict[str, float] = {}  # as last shown
        self._outlook, self._shares_due = "", 0.0
        graph, weights, settings = question.graph, question.weights, question.settings
        kind = "integer" if weights.integral else "real" if weights.exact else "rounded real"
        kind = "unit" if graph.weights is None else kind
        edges = f"{graph.edge_count:,} {'conflicts' if settings.complement else 'edges'}"
        log.info(f"graph of {graph.size:,} vertices and {edges}, with {kind} weights")
        log.info(f"{'seconds':>8} {'best':>12} {'bound':>12}")

    def on_note(self, text: str) -> None:
        self._flush()
        log.info(f"{self._stop.seconds:8.2f} {'':25}  {text}")

    def on_join(self, name: str) -> None:
        if name not in self._joined:
            self._joined.add(name)
            self.on_note(f"+ {name}")

    def on_shares(self, outlook: str, shares: list[tuple[str, float, str]]) -> None:
        """Show the shares if the outlook has changed, or some worker's has by much."""
        now = dict.fromkeys(self._shares, 0.0)
        for name, share, _ in shares:
            now[name] = now.get(name, 0) + share
        moved = {name for name in now if abs(now[name] - self._shares.get(name, 0)) >= _MOVED}
        is_due = moved and self._stop.seconds >= self._shares_due
        if not is_due and outlook == self._outlook:
            return
        reasons = [f"{name}: {reason}" for name, _, reason in shares if reason and name in moved]
        if outlook != self._outlook:
            reasons.insert(0, outlook)
        ranked = sorted((name for name in now if now[name] >= 0.005), key=lambda name: -now[name])
        self.on_note("shares: " + ", ".join(f"{name} {now[name]:.0%}" for name in ranked))
        self.on_note("  since " + "; ".join(reasons or ["helpers fade unless they gain"]))
        self._shares, self._outlook = now, outlook
        self._shares_due = _SHARES_SPACING * self._stop.seconds

    def on_clique(self, source: str) -> None:
        self._accounts[source].cliques += 1
        self._gains["best"] = source

    def on_bound(self, source: str) -> None:
        self._accounts[source].bounds += 1
        self._gains["bound"] = source

    def on_work(self, source: str, nodes: int, seconds: float) -> None:
        if source not in self._joined and source != "presolve" and " on " not in source:
            self.on_join(source)
        self._accounts[source].nodes += nodes
        self._accounts[source].seconds += seconds

    def on_poll(self) -> None:
        if self._gains and self._stop.seconds >= self._due:
            self._flush()

    def finish(self, result: Result | Cover) -> None:
        self._flush()
        ending = f"{result.status}, by {result.stats.strategy}" if result.optimal else result.status
        self._line(result.weight, bound_of(result), ending)
        total = sum(account.seconds for account in self._accounts.values()) or 1
        width = max(map(len, self._accounts), default=0)
        log.info(f"{'':{width}} {'nodes':>14} {'time':>6} {'cliques':>8} {'bounds':>7}")
        for name, one in sorted(self._accounts.items(), key=lambda item: -item[1].seconds):
            share = f"{one.seconds / total:6.0%}"
            log.info(f"{name:{width}} {one.nodes:14,} {share} {one.cliques:8,} {one.bounds:7,}")

    def _flush(self) -> None:
        now = self._state.weight, self._state.plain_bound()
        moved = [what for at, what in enumerate(("best", "bound")) if now[at] != self._shown[at]]
        if credits := [f"{what} by {self._gains[what]}" for what in moved if what in self._gains]:
            best, bound = map(self._question.unscaled, now)
            self._line(best, bound, ", ".join(credits))
            self._shown, self._due = now, _SPACING * self._stop.seconds
        self._gains.clear()

    def _line(self, best: float, bound: float, text: str) -> None:
        log.info(f"{self._stop.seconds:8.2f} {number(best):>12} {number(bound):>12}  {text}")
