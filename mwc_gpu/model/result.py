"""What a search returns."""

from dataclasses import dataclass, fields
from typing import Any

_SHOWN_VERTICES = 20


class _Brief:
    """Keeps the repr of a large answer short."""

    def __repr__(self: Any) -> str:
        shown = {field.name: repr(getattr(self, field.name)) for field in fields(self)[1:]}
        vertices, more = repr(self.vertices[:_SHOWN_VERTICES]), len(self.vertices) - _SHOWN_VERTICES
        if more > 0:
            vertices = f"{vertices[:-1]}, ... and {more:,} more)"
        rest = ", ".join(f"{name}={value}" for name, value in shown.items())
        return f"{type(self).__name__}(vertices={vertices}, {rest})"


@dataclass(frozen=True)
class Stats:
    """How a search went. Every figure is of one call alone, even if that resumed a checkpoint.

    Attributes:
        algorithm: "colour-class" if `strategy` keeps Kumlander's table c, else "splitting".
        backend: "gpu" if a device took part, else "cpu".
        nodes: the subproblems that were expanded.
        seconds: the wall time of the call.
        launches: the launches of GPU kernels.
        strategy: what finished the proof, or else led the search; "presolve" if none was needed.
    """

    algorithm: str
    backend: str
    nodes: int
    seconds: float
    launches: int = 0
    strategy: str = ""


@dataclass(frozen=True, repr=False)
class Result(_Brief):
    """The answer of `solve`: a clique or an independent set, and how good it is proven to be.

    Attributes:
        vertices: your own labels, in the graph's order.
        weight: the sum of your own weights; an int if they are all integers.
        upper_bound: no clique is heavier than this.
        stats: how the search went.
        status: one of these.

            - "optimal": no clique is heavier.
            - "infeasible": none reaches `min_weight`, or holds all of `required`.
            - "gap_reached": none is heavier by more than `gap`.
            - "time_limit", "target_reached", "interrupted": the search stopped early, and
              `vertices` is the best so far, or empty if that is under `min_weight`.
            - "undecided": rounded weights cannot tell whether a clique reaches `min_weight`.
            - "running": an interim result, given to `progress`.
    """

    vertices: tuple[Any, ...]
    weight: int | float
    upper_bound: int | float
    status: str
    stats: Stats

    @property
    def optimal(self) -> bool:
        """Whether it is proven that no clique is heavier."""
        return self.status == "optimal"


@dataclass(frozen=True, repr=False)
class Cover(_Brief):
    """The answer of `vertex_cover`: vertices that meet every edge.

    Attributes:
        vertices: your own labels, in the graph's order.
        weight: the sum of your own weights; an int if they are all integers.
        lower_bound: no cover is lighter than this.
        status: "optimal" if no cover is lighter; "gap_reached" if none is by more than `gap`;
            "time_limit", "target_reached" or "interrupted" if the search stopped early; and
            "running" in an interim result.
        stats: how the search went.
    """

    vertices: tuple[Any, ...]
    weight: int | float
    lower_bound: int | float
    status: str
    stats: Stats

    @property
    def optimal(self) -> bool:
        """Whether it is proven that no cover is lighter."""
        return self.status == "optimal"


def bound_of(result: Result | Cover) -> int | float:
    return result.upper_bound if isinstance(result, Result) else result.lower_bound


@dataclass(frozen=True, repr=False)
class MaximalClique(_Brief):
    """A clique that no vertex of positive weight extends, from `cliques` or `iter_cliques`.

    Attributes:
        vertices: your own labels, in the graph's order.
        weight: the sum of your own weights.
    """

    # A listing makes millions, and slots halve their cost. `vars` and pickles still see a dict.
    __slots__ = ("vertices", "weight")

    vertices: tuple[Any, ...]
    weight: int | float

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        own: dict[str, Any] = vars(_Brief)["__dict__"].__get__(self)
        own.update(vertices=self.vertices, weight=self.weight)
        return own

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)
