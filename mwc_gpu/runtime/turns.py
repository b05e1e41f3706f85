"""Gives the runs of one component their turns, by their shares of the work."""

from mwc_gpu.model.parameters import Parameters
from mwc_gpu.model.ticks import MEGATICK
from mwc_gpu.runtime.run import Run

# Recalling a loan from a device costs some milliseconds, so it may run this far past its share.
_OVERSTAY, _MIN_STAY = 1.25, 20 * MEGATICK


def due(runs: list[Run], ticks: int, favoured: str | None = None) -> list[Run]:
    """Return the runs that may have a slice, the furthest behind first.

    One that is ahead may not, even if the other has no work to give: it would keep the engine just
    when the other needs it.
    """
    if favoured is not None:
        runs = [run for run in runs if run.strategy.name == favoured] or runs
    greatest = max(run.share for run in runs)

    def distance(run: Run) -> float:
        return greatest / run.share * (run.spent + ticks * len(run.loans))

    ranked = sorted(runs, key=distance)
    lead = 2 * ticks + distance(ranked[0])
    return [
        run
        for run in ranked
        if run is ranked[0]
        or (run.share == greatest and distance(run) - distance(ranked[0]) <= lead)
    ]


def slice_ticks(run: Run, runs: list[Run], ticks: int, parameters: Parameters) -> int:
    """Shorten the slice of a run with a small share, which a whole one would take far past it."""
    if run.strategy.name == parameters.favoured:
        return ticks
    part = run.share / max(rival.share for rival in runs)
    return max(int(part * ticks), parameters.shortest_slice)


def has_overstayed(run: Run, rivals: list[Run]) -> bool:
    """Tell whether an engine that would keep its loan to the end must now give it back."""
    pace = min((rival.spent + _MIN_STAY) / rival.share for rival in rivals)
    return run.spent > _OVERSTAY * pace * run.share + _MIN_STAY
