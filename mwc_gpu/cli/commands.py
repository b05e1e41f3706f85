"""The commands. Each one's docstring is its line of help, and each returns an exit status."""

import contextlib
import dataclasses
import json
import math
import os
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any
from unicodedata import normalize

from mwc_gpu import api
from mwc_gpu.errors import InputError, Interrupted, MwcError, warn
from mwc_gpu.formats import read_graph
from mwc_gpu.model.graph import Graph, GraphData
from mwc_gpu.model.result import Cover, MaximalClique, Result, bound_of
from mwc_gpu.model.settings import Settings
from mwc_gpu.model.ticks import compile_time
from mwc_gpu.solver.display import Display

_SEARCH_OPTIONS = ("complement", "algorithm", "backend", "threads", "seed")
_LIMITS = ("time_limit", "stop_at", "gap", "checkpoint", "proof")
_FLUSH_SECONDS = 0.05
_PROGRESS_DELAY = 1.0


def solve(options: Namespace) -> int:
    """find a heaviest clique and prove it"""
    return _search(options, api.solve, "min_weight", "max_size", "costs", "budget")


def cover(options: Namespace) -> int:
    """find a lightest vertex cover and prove it"""
    return _search(options, api.vertex_cover)


def _search(options: Namespace, search: Callable[..., Result | Cover], *more: str) -> int:
    started = time.perf_counter()
    arguments = {name: getattr(options, name) for name in (*_SEARCH_OPTIONS, *_LIMITS, *more)}
    Settings(**arguments)  # before a long read
    if options.plot:
        from mwc_gpu.cli import plot

        plot.check(options.plot)
    graph, status = _read(options), 0
    if options.time_limit:
        arguments["time_limit"] = max(0.0, options.time_limit - (time.perf_counter() - started))
    is_shown = not (options.quiet or options.verbose)
    display = Display(_PROGRESS_DELAY if is_shown else math.inf)
    with contextlib.closing(display), _client(options.scheduler) as client:
        try:
            result = search(
                Graph(graph),
                **arguments,
                required=_required(options, graph),
                progress=display if options.plot or is_shown else None,
                client=client,
            )
        except Interrupted as interruption:
            result, status = interruption.result, 130
    print(json.dumps(dataclasses.asdict(result)) if options.json else _describe(result), flush=True)
    if options.plot:
        plot.draw(options.plot, graph, result, display.history)
    return status


def cliques(options: Namespace) -> int:
    """list maximal cliques, heaviest first; by default, all the optima"""
    started, limit = time.perf_counter(), Settings(time_limit=options.time_limit).time_limit
    graph = _read(options)
    arguments = {name: getattr(options, name) for name in ("min_weight", "max_size")}
    arguments["required"] = _required(options, graph)
    found: Iterable[MaximalClique]
    if options.all:
        found = api.iter_cliques(Graph(graph), complement=options.complement, **arguments)
        found = found if limit is None else _until(started + limit, found)
    else:
        arguments |= {name: getattr(options, name) for name in _SEARCH_OPTIONS}
        limit = limit and max(0.0, limit - (time.perf_counter() - started))
        found = api.cliques(Graph(graph), top=options.top, time_limit=limit, **arguments)
    flushed = -math.inf
    for clique in found:
        fields = {"vertices": clique.vertices, "weight": clique.weight}
        print(
            json.dumps(fields) if options.json else f"{clique.weight}: {_listed(clique.vertices)}"
        )
        if (now := time.perf_counter()) > flushed + _FLUSH_SECONDS:
            flushed = now
            sys.stdout.flush()
    return 0


def info(options: Namespace) -> int:
    """show a graph's format and size"""
    graph = _read(options)
    size, edges = graph.size, graph.edge_count
    density = 2 * edges / (size * (size - 1)) if size > 1 else 0.0
    facts = {"format": graph.format, "vertices": size, "edges": edges, "density": density}
    print(json.dumps(facts) if options.json else _aligned(facts | {"density": f"{density:.4g}"}))
    return 0


def verify(options: Namespace) -> int:
    """check that a result is a clique of the weight that it states"""
    from mwc_gpu.cli.verify import check

    print(check(_read(options), options.result, options.complement))
    return 0


def generate(options: Namespace) -> int:
    """print a random weighted graph as DIMACS"""
    from mwc_gpu.formats.writers import write_dimacs
    from mwc_gpu.model.random_graph import random_graph

    graph = random_graph(options.vertices, options.density, options.max_weight, options.seed)
    write_dimacs(graph, sys.stdout)
    return 0


def convert(options: Namespace) -> int:
    """write a graph in another format"""
    from mwc_gpu.formats.writers import write_graph

    with contextlib.suppress(OSError):  # one of them is not there
        if os.path.samefile(options.file, options.out):
            raise InputError(f"{options.out}: this is the input; write to another file")
    write_graph(_read(options).written_out(), options.out)
    return 0


def doctor(options: Namespace) -> int:
    """report on this machine's CPU and GPUs, and how to fix what is missing"""
    from mwc_gpu.cli.doctor import examine

    return examine(options.benchmark)


def _until(deadline: float, found: Iterable[MaximalClique]) -> Iterator[MaximalClique]:
    for clique in found:
        if time.perf_counter() >= deadline:
            warn("the time limit was reached, so some cliques are missing")
            return
        yield clique


def _read(options: Namespace) -> GraphData:
    graph = read_graph(options.file, options.format, options.weights, options.columns)
    if not options.quiet:
        own = "no weights, so 1 each" if graph.weights is None else "weights from the file"
        weights = {None: own, "unit": "weights of 1", "mod200": "weights i mod 200 + 1"}
        print(
            f"mwc: read {graph.format}: {graph.size} vertices, {graph.edge_count} edges, "
            + weights.get(options.weights, f"weights from {options.weights}"),
            file=sys.stderr,
        )
    return graph


def _required(options: Namespace, graph: GraphData) -> list[Any] | None:
    """A label is typed as it is printed."""
    if not options.require:
        return None
    labels = {str(label): label for label in graph.label_list()}
    return [
        labels.get(typed, labels.get(normalize("NFC", typed), typed)) for typed in options.require
    ]


@contextlib.contextmanager
def _client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise MwcError("--scheduler needs Dask: install mwc-gpu with the extra [dask]") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MwcError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client


def _describe(result: Result | Cover) -> str:
    stats = result.stats
    compiled = min(compile_time.seconds, stats.seconds)
    work = f"{stats.nodes:,} nodes, {stats.seconds - compiled:.2f} s"
    if shown := round(compiled, 1):
        work += f", and {shown:g} s of compiling"
    return _aligned(
        {
            "status": result.status,
            "weight": result.weight,
            "upper bound" if isinstance(result, Result) else "lower bound": bound_of(result),
            "vertices": _listed(result.vertices),
            "search": f"{stats.strategy} on {stats.backend}, {work}",
        }
    )


def _listed(labels: Sequence[Any]) -> str:
    """Quote a name that has blanks, or characters that a terminal would act on."""
    texts = map(str, labels)
    return " ".join(
        text if text.isprintable() and text.split() == [text] else repr(text) for text in texts
    )


def _aligned(facts: dict[str, Any]) -> str:
    width = max(map(len, facts)) + 2
    return "\n".join(f"{name:{width}}{value}".rstrip() for name, value in facts.items())
