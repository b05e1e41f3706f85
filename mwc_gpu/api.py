"""The public functions. Numba is imported only once there is something to search."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np

from mwc_gpu.errors import Interrupted, warn
from mwc_gpu.interop import costs_of, graph_data
from mwc_gpu.model.budget import Limits
from mwc_gpu.model.graph import Graph, GraphData
from mwc_gpu.model.result import Cover, MaximalClique, Result
from mwc_gpu.model.settings import Settings, whole_number
from mwc_gpu.model.weights import Weights
from mwc_gpu.solver.requirement import weights_for


def read(
    path: str | os.PathLike[str],
    format: str | None = None,
    weights: Any = None,
    columns: Any = None,
) -> Graph:
    """Read a graph from a file, plain or compressed, or from standard input if `path` is "-".

    Args:
        path: DIMACS, METIS, Matrix Market, GraphML, a table of edges, a matrix, and many more.
        format: the format's name, such as "dimacs" or "edgelist". By default the content tells.
        weights: in place of the file's own: the path of a weights file, "unit", "mod200", a
            sequence, or a mapping by label.
        columns: the two of a table that hold an edge's ends, as headings or numbers from 1.

    Returns:
        A Graph, whose vertices have the labels that the file gives them. Anything that was left
        out or is in doubt is named in a warning.

    Raises:
        InputError: the file cannot be read. The message names its line, and the cause.

    >>> read("friends.csv", weights="prices.csv", columns=("who", "whom"))  # doctest: +SKIP
    <Graph: 6 vertices, 8 edges>
    """
    from mwc_gpu.formats import read_graph

    return Graph(read_graph(path, format, weights, columns))


def solve(
    graph: Any,
    weights: Any = None,
    *,
    complement: bool = False,
    algorithm: str = "auto",
    backend: str = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    min_weight: Any = None,
    stop_at: Any = None,
    initial: Iterable[Any] | None = None,
    progress: bool | Callable[[Result], Any] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    client: Any = None,
    seed: int = 0,
    required: Iterable[Any] | None = None,
    gap: float | None = None,
    proof: str | os.PathLike[str] | None = None,
    max_size: int | None = None,
    costs: Any = None,
    budget: Any = None,
) -> Result:
    """Find a heaviest clique, and prove that none is heavier.

    Args:
        graph: a Graph, a path, a square NumPy, SciPy or CuPy adjacency matrix, a table of edges,
            or a NetworkX, igraph or rustworkx graph.
        weights: a sequence, a mapping by label, or an attribute's name. None means the graph's
            own, or else 1 for each vertex. Vertices that weigh 0 or less are left out.
        complement: find the heaviest independent set instead.
        algorithm: "auto", "splitting" or "colour-class".
        backend: "auto", "cpu" or "gpu".
        threads: by default, the cores that this process may use.
        time_limit: seconds, after which the best clique so far and a proven bound are returned.
        min_weight: only cliques at least this heavy count.
        stop_at: return as soon as a clique reaches this weight.
        initial: a known clique to start from.
        progress: True for a display on stderr, or a callable that is given each interim Result.
        checkpoint: a file that is saved to while running, and resumed from if it exists.
        client: a dask.distributed.Client whose workers do the search.
        seed: for the local search.
        required: vertices that the clique must hold, whatever they weigh.
        gap: return as soon as `upper_bound <= (1 + gap) * weight`.
        proof: a path with no ending. The problem goes to PATH.opb, and a proof of the answer to
            PATH.pbp, for a checker such as CakePB. If there can be none, a warning says why.
        max_size: only cliques of at most so many vertices count.
        costs: a number of 0 or more for each vertex, given as `weights` are.
        budget: only cliques whose `costs` add up to at most this count. The sum is exact.

    Returns:
        A Result, with `vertices`, their `weight`, a proven `upper_bound`, `stats`, and a `status`:

        - "optimal": no clique is heavier.
        - "infeasible": none reaches `min_weight`, or holds all of `required` within the limits.
        - "gap_reached": none is heavier by more than `gap`.
        - "time_limit" or "target_reached": it stopped early, with the best clique so far.
        - "undecided": rounded weights cannot tell whether a clique reaches `min_weight`; or a
          graph is too large for an exact search within a budget. A warning says which.

    Raises:
        InputError: the graph, a weight or an argument cannot be used.
        DeviceError: `backend="gpu"` and the GPU is missing or has failed.
        Interrupted: Ctrl-C; its `result` is the best so far.

    >>> graph = Graph.from_edges([("a", "b"), ("b", "c")], {"a": 1, "b": 2, "c": 3})
    >>> result = solve(graph)
    >>> result.vertices, result.weight, result.status
    (('b', 'c'), 5, 'optimal')
    """
    started = time.perf_counter()
    settings = Settings(
        complement=complement,
        algorithm=algorithm,
        backend=backend,
        threads=threads,
        time_limit=time_limit,
        min_weight=min_weight,
        stop_at=stop_at,
        initial=initial,
        progress=progress,
        checkpoint=checkpoint,
        client=client,
        seed=seed,
        required=required,
        gap=gap,
        proof=proof,
        max_size=max_size,
        costs=costs,
        budget=budget,
    )
    data = _searched(graph, weights, settings)
    limits = _limits(graph, data, settings)
    scaled = weights_for(data, settings, limits)
    from mwc_gpu.solver.call import Call, Question, infeasible

    if scaled is None:
        return _proved(lambda: infeasible(settings, started), data, None, settings, started)
    call = Call(Question(data, scaled, settings, limits), started)
    return _proved(call.solve, data, scaled, settings, started)


def vertex_cover(
    graph: Any,
    weights: Any = None,
    *,
    complement: bool = False,
    algorithm: str = "auto",
    backend: str = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    stop_at: Any = None,
    initial: Iterable[Any] | None = None,
    progress: bool | Callable[[Cover], Any] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    client: Any = None,
    seed: int = 0,
    required: Iterable[Any] | None = None,
    gap: float | None = None,
    proof: str | os.PathLike[str] | None = None,
) -> Cover:
    """Find a lightest set of vertices that meets every edge, and prove that none is lighter.

    The arguments are those of `solve`, turned to a cover: `stop_at` is a weight to get down to, and
    `gap` is reached once `weight <= (1 + gap) * lower_bound`. A vertex that weighs 0 or less is
    always in the cover. Self-loops are ignored, with a warning if the cover misses one.

    Returns:
        A Cover, with `vertices`, their `weight`, a proven `lower_bound`, `stats`, and a `status`:
        "optimal" if no cover is lighter, "gap_reached" if none is by more than `gap`, and else
        "time_limit" or "target_reached".

    >>> cover = vertex_cover(Graph.from_edges([(0, 1), (1, 2)], [1, 3, 1]))
    >>> cover.vertices, cover.weight, cover.lower_bound
    ((0, 2), 2, 2)
    """
    started = time.perf_counter()
    settings = Settings(
        complement=not complement,
        algorithm=algorithm,
        backend=backend,
        threads=threads,
        time_limit=time_limit,
        stop_at=stop_at,
        initial=initial,
        progress=progress,
        checkpoint=checkpoint,
        client=client,
        seed=seed,
        required=required,
        gap=gap,
        proof=proof,
    )
    data = _searched(graph, weights, settings, is_cover=True)
    from mwc_gpu.solver.call import Call
    from mwc_gpu.solver.cover import CoverQuestion

    question = CoverQuestion(data, settings)
    search = Call(question, started).solve
    return cast(Cover, _proved(search, data, question.weights, settings, started))


def cliques(
    graph: Any,
    weights: Any = None,
    *,
    top: int | None = None,
    min_weight: Any = None,
    complement: bool = False,
    algorithm: str = "auto",
    backend: str = "auto",
    threads: int | None = None,
    seed: int = 0,
    required: Iterable[Any] | None = None,
    max_size: int | None = None,
    time_limit: float | None = None,
) -> list[MaximalClique]:
    """List maximal cliques, heaviest first: by default, all that tie for the optimum.

    `top` asks for the heaviest so many, and `min_weight` for all that are at least that heavy. The
    other arguments are those of `solve`, which finds the optimum before one thread lists the rest.
    Under `max_size`, every clique of that size counts as maximal. At `time_limit`, it returns the
    best that it has, with a warning.

    Returns:
        A list of MaximalClique, each with `vertices` and `weight`. It is empty if none counts.

    >>> path = Graph.from_edges([(0, 1), (1, 2), (2, 3)], [5, 1, 1, 2])
    >>> [(clique.vertices, clique.weight) for clique in cliques(path, top=2)]
    [((0, 1), 6), ((2, 3), 3)]
    """
    started = time.perf_counter()
    settings = Settings(
        complement=complement,
        algorithm=algorithm,
        backend=backend,
        threads=threads,
        min_weight=min_weight,
        seed=seed,
        required=required,
        max_size=max_size,
        time_limit=time_limit,
    )
    if top is not None:
        top = whole_number("top", top, least=0)
    data = _searched(graph, weights, settings)
    limits = _limits(graph, data, settings)
    scaled = weights_for(data, settings, limits)
    from mwc_gpu.solver.question import Question
    from mwc_gpu.solver.runners_up import RunnersUp

    if scaled is None or top == 0:
        return []
    return RunnersUp(Question(data, scaled, settings, limits), top, started).cliques()


def iter_cliques(
    graph: Any,
    weights: Any = None,
    *,
    min_weight: Any = None,
    required: Iterable[Any] | None = None,
    complement: bool = False,
    max_size: int | None = None,
) -> Iterator[MaximalClique]:
    """Yield every maximal clique as it is found, in any order, in bounded memory.

    The arguments are those of `solve`. Each is a MaximalClique, with `vertices` and `weight`, and
    you may stop whenever you like. Under `max_size`, every clique of that size counts as maximal.
    So with weights of 1, `max_size=k, min_weight=k` yields all the cliques of k vertices.

    >>> sorted(clique.vertices for clique in iter_cliques(Graph.from_edges([(0, 1), (1, 2)])))
    [(0, 1), (1, 2)]
    """
    settings = Settings(
        complement=complement, min_weight=min_weight, required=required, max_size=max_size
    )
    data = _searched(graph, weights, settings)
    scaled = weights_for(data, settings, _limits(graph, data, settings))
    from mwc_gpu.enumeration.streaming import stream_cliques

    if scaled is None:
        return iter(())
    return stream_cliques(data, scaled, settings)


def _proved(
    search: Callable[[], Result],
    graph: GraphData,
    weights: Weights | None,
    settings: Settings,
    started: float,
) -> Result:
    """Run the search, and then write its proof if one is asked for."""
    if settings.proof is None:
        return search()
    from mwc_gpu.solver.proving import Proving

    proving = Proving(graph, weights, settings, started)
    try:
        return proving.follow(search())
    except Interrupted as interruption:
        proving.follow(interruption.result)  # which only warns
        raise


def _searched(graph: Any, weights: Any, settings: Settings, is_cover: bool = False) -> GraphData:
    """Return the graph to search. One that is kept by its missing edges turns `complement` over."""
    data = graph_data(graph, weights)
    if data.may_lack_vertices and settings.complement != is_cover:
        _warn_of_gaps(data)
    settings.complement ^= data.is_inverted
    return replace(data, is_inverted=False) if data.is_inverted else data


def _limits(graph: Any, data: GraphData, settings: Settings) -> Limits | None:
    if not settings.has_limits:
        return None
    costs = None if settings.costs is None else costs_of(graph, data, settings.costs)
    return Limits(
        settings.max_size, None if settings.budget == math.inf else costs, settings.budget
    )


def _warn_of_gaps(graph: GraphData) -> None:
    """Warn if integer labels skip some numbers, which an independent set would hold."""
    labels = graph.labels
    if not isinstance(labels, np.ndarray) or not len(labels):
        return
    first = min(int(labels[0]), 1)
    if missing := int(labels[-1]) - first + 1 - len(labels):
        remedy = (
            "list them all in a file of weights, or put their count on the first line"
            if graph.format
            else "pass num_vertices to Graph.from_edges, or a mapping of weights by label"
        )
        warn(
            f"no edge names {missing:,} of the numbers from {first} to {labels[-1]}, so they are "
            f"not vertices and cannot be in the answer; to say which the vertices are, {remedy}"
        )
