"""Shows a running search on stderr: a live bar on a terminal, and sparse plain lines elsewhere."""

import importlib.util
import os
import sys
from typing import Any

from mwc_gpu.model.result import Cover, Result, bound_of
from mwc_gpu.model.ticks import compile_time

_LONGEST_SILENCE = 60.0
_ENDED = ("optimal", "infeasible", "gap_reached")


class Display:
    def __init__(self, delay: float = 0.0) -> None:
        """Show nothing for the first `delay` seconds."""
        self.share_done = 0.0  # an estimate, which the search updates
        self.history: list[tuple[float, float, float]] = []  # seconds, weight and bound
        self._due, self._compiled_before = delay, compile_time.seconds
        self._has_ended = False
        self._bar: Any = None
        self._last = 0.0, 0  # seconds and nodes at the last showing

    def __call__(self, result: Result | Cover) -> None:
        seconds, nodes, bound = result.stats.seconds, result.stats.nodes, bound_of(result)
        if not self.history or self.history[-1][1:] != (result.weight, bound):
            self.history.append((seconds, result.weight, bound))
        seconds = self._searched(seconds)
        if seconds < self._due or (self._due and not result.weight + nodes) or sys.stderr is None:
            return
        rate = (nodes - self._last[1]) / max(seconds - self._last[0], 1e-9)
        self._last = seconds, nodes
        gap = abs(bound - result.weight) / (max(abs(bound), abs(result.weight)) or 1)
        self.share_done = self.share_done if gap else 1.0
        self._has_ended = not gap
        figures = f"best {number(result.weight)}, bound {number(bound)}, gap {gap:.1%}"
        self.show(f"{figures}, {_rounded(rate)} nodes/s", result.stats.seconds)

    def show(self, text: str, seconds: float) -> None:
        """Show a line with the share done, if one is due."""
        if (seconds := self._searched(seconds)) < self._due or sys.stderr is None:
            return
        text += f", ~{self.share_done:.0%} done"
        if sys.stderr.isatty() and importlib.util.find_spec("tqdm"):
            self._draw(text)
            self._due = seconds + 0.2
        else:
            print(f"{seconds:.0f} s: {text}", file=sys.stderr, flush=True)
            self._due = seconds + min(max(2 * seconds, 5.0), _LONGEST_SILENCE)

    def finish(self, result: Result | Cover) -> None:
        """Bring a line that is showing up to the end."""
        if self._last[0] and not self._has_ended:
            self._due = 0
            self.share_done = 1.0 if result.status in _ENDED else self.share_done
            self(result)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _searched(self, seconds: float) -> float:
        """Leave the time spent compiling out of a call's seconds."""
        return max(0.0, seconds - (compile_time.seconds - self._compiled_before))

    def _draw(self, text: str) -> None:
        if self._bar is None:
            from tqdm import tqdm

            layout = "{elapsed} {desc} |{bar}|"
            self._bar = tqdm(total=1, desc=text, bar_format=layout, leave=False, **_size())
        self._bar.n = self.share_done
        self._bar.set_description_str(text)


def _size() -> dict[str, int]:
    """Return tqdm's arguments for the size. With none reported, it would draw nothing."""
    try:
        columns, lines = os.get_terminal_size(sys.stderr.fileno())
    except (OSError, ValueError):
        columns = lines = 0
    return {"dynamic_ncols": True} if columns and lines else {"ncols": 79, "nrows": 24}


def number(value: float) -> str:
    return str(value) if isinstance(value, int) else f"{value:.7g}"


def _rounded(rate: float) -> str:
    for unit, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if rate >= unit:
            return f"{rate / unit:.1f}{suffix}"
    return f"{rate:.0f}"
