"""Decides from the graph whether the table c should race the splitting algorithm."""

from mwc_gpu import bits
from mwc_gpu.frontier import SPLITTING
from mwc_gpu.prepare.colouring import clustered_classes
from mwc_gpu.search.run import Run
from mwc_gpu.search.state import Piece

_LEAN_DENSITY = 0.57
_OUTSIDER_HANDICAP = 12
_COARSE_ROUNDS, _FINE_ROUNDS = 128, 1000


def due(runs: list[Run], effort: int) -> list[Run]:
    """The runs that may have a slice, the furthest behind first.

    One that is ahead may not, even if the other has no work to give: it would keep the engine just
    when the other needs it.
    """

    def distance(run: Run) -> int:
        return run.handicap * (run.spent + effort * len(run.loans))

    ranked = sorted(runs, key=distance)
    lead = 2 * effort + distance(ranked[0])
    return [
        run
        for run in ranked
        if run is ranked[0] or (run.handicap == 1 and distance(run) - distance(ranked[0]) <= lead)
    ]


def enter_rival(piece: Piece) -> None:
    """Add a colour-class run to a piece that is being split, if it has a chance."""
    problem, (splitting, *rivals) = piece.problem, piece.runs
    if rivals or splitting.task.algorithm != SPLITTING:  # as when resumed
        return
    if int(splitting.floor[0]) * 4 > piece.best.weight * 5:
        return  # the floor is far above the piece's own cliques, and only splitting can use it
    degrees = bits.counts(problem.rows)
    density = degrees.mean() / problem.size
    kinds = set(zip(problem.weights.tolist(), degrees.tolist(), strict=True))
    if density < _LEAN_DENSITY and 0.3 < degrees.var() / (degrees.mean() * (1 - density)) < 2:
        # Sparse, with degrees as even as chance makes them. The table c wins there, unless the
        # graph has a structure that degrees do not show.
        rounds, splitting.handicap = _COARSE_ROUNDS, _OUTSIDER_HANDICAP
    elif 4 * len(kinds) <= problem.size:
        # Many vertices alike, as in codes. Either may win many times over, and nothing tells which.
        rounds = _FINE_ROUNDS
    else:
        return
    step = -(-problem.size // rounds)
    piece.runs.append(Run.colour_class(problem, clustered_classes, step))
