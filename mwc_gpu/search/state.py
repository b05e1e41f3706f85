"""All that a search knows, which is also all that a checkpoint holds.

The answer is the best over *parts*: one for a dense graph, one for each root of a sparse one. A
part's answer is its fixed vertices together with a heaviest clique from each of its *pieces*.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from mwc_gpu.bits import Array
from mwc_gpu.frontier import Clique, Problem
from mwc_gpu.prepare.folding import unfold
from mwc_gpu.prepare.sparse import Roots
from mwc_gpu.search.run import Run


@dataclass(eq=False)
class Piece:
    problem: Problem
    bound: int
    best: Clique = field(default_factory=Clique)
    runs: list[Run] = field(default_factory=list)  # they race; whichever ends first settles it

    @classmethod
    def of(cls, problem: Problem) -> Piece:
        return cls(problem, int(problem.weights.sum()))

    @property
    def spent(self) -> int:
        return sum(run.spent for run in self.runs)


class Part:
    """`weight` and `bound` are running totals over the fixed vertices and the pieces."""

    def __init__(self, fixed: Clique, log: Array | None = None) -> None:
        self.fixed = [fixed.ids]
        self.weight = self.bound = fixed.weight
        self.log = log  # how to unfold an independent set
        self.raw: list[Piece] = []  # not yet reduced
        self.ready: list[Piece] = []  # the last is the one being searched

    def fix(self, clique: Clique) -> None:
        self.fixed.append(clique.ids)
        self.weight += clique.weight
        self.bound += clique.weight

    def add(self, piece: Piece, pieces: list[Piece]) -> None:
        pieces.append(piece)
        self.weight += piece.best.weight
        self.bound += piece.bound

    def pop(self, pieces: list[Piece]) -> Piece:
        piece = pieces.pop()
        self.weight -= piece.best.weight
        self.bound -= piece.bound
        return piece

    def improve(self, piece: Piece, clique: Clique) -> None:
        if clique.weight > piece.best.weight:
            self.weight += clique.weight - piece.best.weight
            piece.best = clique

    def vertices(self) -> Array:
        ids = np.concatenate([*self.fixed, *(piece.best.ids for piece in self.raw + self.ready)])
        return ids if self.log is None else unfold(self.log, ids)


@dataclass(eq=False)
class State:
    weights: Array
    least: int  # the weight that a clique must reach to count
    bound: int  # proven so far; it never rises
    best: Clique = field(default_factory=Clique)  # may lag behind the part: see `harvest`
    started: bool = False  # whether the part or the roots have been made
    part: Part | None = None
    roots: Roots | None = None
    algorithm: str = ""  # the one that last ran

    @property
    def floor(self) -> int:
        """Only heavier cliques are still of interest."""
        return max(self.best.weight, self.least - 1)

    @property
    def weight(self) -> int:
        return max(self.best.weight, self.part.weight if self.part else 0)

    def harvest(self) -> Clique:
        """The best clique known. Asking does not change the course of the search."""
        if self.part is None or self.part.weight <= self.best.weight:
            return self.best
        ids = self.part.vertices()
        return Clique(ids, int(self.weights[ids].sum()))

    def floor_within(self, part: Part, piece: Piece) -> int:
        """What a clique of the piece must beat for its part to stand a chance."""
        return self.floor - (part.bound - piece.bound)

    def tighten(self, seconds: float) -> int:
        if self.started:
            bound = max(self.floor, self.roots.bound() if self.roots else 0)
            if self.part is not None:
                within = self.part.bound
                for piece in self.part.ready[-1:]:
                    slack = [piece.bound - run.bound(seconds) for run in piece.runs]
                    within -= max([0, *slack])
                bound = max(bound, within)
            self.bound = min(self.bound, bound)
        return self.bound

    def share_done(self) -> float:
        """An estimate. Pieces go from small to large, so the last one is nearly all of the work."""
        if self.roots is not None:
            return 1 - self.roots.left / len(self.weights)
        if self.part is None or len(self.part.ready) != 1:
            return 0.0
        piece = self.part.ready[0]
        return max((run.share_done(len(piece.best.ids)) for run in piece.runs), default=0.0)
