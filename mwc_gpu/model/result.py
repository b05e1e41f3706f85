"""What a search returns."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Stats:
    algorithm: str  # "splitting" or "colour-class": the kind of search that did the proof
    backend: str  # "gpu" if a device took part, else "cpu"
    nodes: int  # subproblems expanded
    seconds: float
    launches: int = 0  # of GPU kernels
    strategy: str = ""  # what finished the proof, by its own name


@dataclass(frozen=True)
class Result:
    vertices: tuple[Any, ...]  # the caller's own labels
    weight: int | float  # the sum of the caller's own weights
    upper_bound: int | float  # proven: no clique is heavier
    status: str  # see docs/python.md
    stats: Stats

    @property
    def optimal(self) -> bool:
        return self.status == "optimal"


@dataclass(frozen=True)
class Cover:
    vertices: tuple[Any, ...]  # each edge has an end among them
    weight: int | float
    lower_bound: int | float  # proven: no cover is lighter
    status: str
    stats: Stats

    @property
    def optimal(self) -> bool:
        return self.status == "optimal"


def bound_of(result: Result | Cover) -> int | float:
    return result.upper_bound if isinstance(result, Result) else result.lower_bound


@dataclass(frozen=True)
class MaximalClique:
    vertices: tuple[Any, ...]
    weight: int | float
