"""Gives the runs of one component their turns, by their shares of the effort."""

from mwc_gpu.model.effort import MILLISECOND
from mwc_gpu.runtime.run import Run

# Recalling a loan from a device costs some milliseconds, so it may run this far past its share.
_OVERSTAY, _MIN_STAY = 1.25, 20 * MILLISECOND


def due(runs: list[Run], effort: int) -> list[Run]:
    """The runs that may have a slice, the furthest behind first.

    One that is ahead may not, even if the other has no work to give: it would keep the engine just
    when the other needs it.
    """
    greatest = max(run.share for run in runs)

    def distance(run: Run) -> float:
        return greatest / run.share * (run.spent + effort * len(run.loans))

    ranked = sorted(runs, key=distance)
    lead = 2 * effort + distance(ranked[0])
    return [
        run
        for run in ranked
        if run is ranked[0]
        or (run.share == greatest and distance(run) - distance(ranked[0]) <= lead)
    ]


def has_overstayed(run: Run, rivals: list[Run]) -> bool:
    """For an engine that would keep its loan to the end."""
    pace = min((rival.spent + _MIN_STAY) / rival.share for rival in rivals)
    return run.spent > _OVERSTAY * pace * run.share + _MIN_STAY
