"""A search's state as arrays: the current version of the checkpoint's content.

"outline" is UTF-8 JSON, in which an array is written as [start, shape], a stretch of "words". Each
component carries its own matrix and vertex numbers, so resuming does not depend on how this release
happens to order or reduce a graph.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mwc_gpu import strategies
from mwc_gpu.model.adjacency import Adjacency, SparseAdjacency
from mwc_gpu.model.bits import Array
from mwc_gpu.model.conflicts import Conflicts
from mwc_gpu.model.incumbent import Clique, Incumbent
from mwc_gpu.model.subproblem import Problem
from mwc_gpu.presolve.degeneracy import Roots
from mwc_gpu.runtime.component import Component
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.state import Part, State

_PLAIN_FIELDS = "spent", "peak_work"  # of a run

_Put = Callable[[Array], Any]
_Get = Callable[[Any], Array]


def dump(state: State, subject: dict[str, str]) -> dict[str, Any]:
    stretches: list[Array] = []
    length = 0

    def put(array: Array) -> Any:
        nonlocal length
        stretches.append(array.reshape(-1))
        length += array.size
        return length - array.size, array.shape

    outline = {"subject": subject, **_dump_state(state, put)}
    text = np.frombuffer(json.dumps(outline).encode(), np.uint8)
    return {"outline": text, "words": np.concatenate(stretches, dtype="<i8")}


def _dump_state(state: State, put: _Put) -> dict[str, Any]:
    relaxed = {"relaxed": _dump_state(state.relaxed, put)} if state.relaxed else {}
    return relaxed | {
        "started": state.started,
        "algorithm": state.algorithm,
        "strategy": state.strategy,
        "bound": state.bound,
        "best": _dump_clique(state.incumbent.clique, put),
        "roots": state.roots and {"order": put(state.roots.order), "left": state.roots.left},
        "part": state.part and _dump_part(state.part, put),
    }


class UnknownStrategyError(Exception):
    pass


def outline_of(arrays: dict[str, Array]) -> dict[str, Any]:
    return dict(json.loads(arrays["outline"].tobytes()))


def restore(
    outline: dict[str, Any], words: Array, fresh: State, adjacency: Adjacency, core_size: int
) -> State:
    def get(stretch: Any) -> Array:
        start, shape = stretch
        return words[start : start + math.prod(shape)].astype(np.int64).reshape(shape)

    state = replace(
        fresh, bound=outline["bound"], started=outline["started"], incumbent=Incumbent()
    )
    state.incumbent.offer(_clique(outline["best"], get))
    state.algorithm, state.strategy = outline["algorithm"], outline["strategy"]
    if roots := outline["roots"]:
        order = get(roots["order"]).astype(np.int32)
        state.roots = Roots(adjacency.sparse(), fresh.weights, core_size, order)
        state.roots.left = roots["left"]
    if saved := outline["part"]:
        state.part = part = Part(_clique(saved["fixed"], get), saved["log"] and get(saved["log"]))
        for name, components in (("raw", part.raw), ("ready", part.ready)):
            for component in saved[name]:
                part.add(_component(component, get), components)
    if relaxed := outline.get("relaxed"):
        state.relaxed = restore(relaxed, words, fresh, adjacency, core_size)
    return state


def _dump_clique(clique: Clique, put: _Put) -> Any:
    return {"ids": put(clique.ids), "weight": clique.weight}


def _clique(saved: Any, get: _Get) -> Clique:
    return Clique(get(saved["ids"]), saved["weight"])


def _dump_problem(problem: Problem | Conflicts, put: _Put) -> Any:
    if isinstance(problem, Problem):
        edges = {"rows": problem.rows}
    else:
        edges = {"starts": problem.adjacency.starts, "neighbours": problem.adjacency.neighbours}
    arrays = {**edges, "weights": problem.weights, "ids": problem.ids}
    return {name: put(array) for name, array in arrays.items()}


def _problem(saved: Any, get: _Get) -> Problem | Conflicts:
    vertices = get(saved["weights"]), get(saved["ids"])
    if "rows" in saved:
        return Problem(get(saved["rows"]), *vertices)
    neighbours = get(saved["neighbours"]).astype(np.int32)
    return Conflicts(SparseAdjacency(get(saved["starts"]), neighbours), *vertices)


def _dump_part(part: Part, put: _Put) -> Any:
    fixed_weight = part.weight - sum(
        component.incumbent.weight for component in part.raw + part.ready
    )
    return {
        "fixed": _dump_clique(Clique(np.concatenate(part.fixed), fixed_weight), put),
        "log": None if part.log is None else put(part.log),
        "raw": [_dump_component(component, put) for component in part.raw],
        "ready": [_dump_component(component, put) for component in part.ready],
    }


def _dump_component(component: Component, put: _Put) -> Any:
    return {
        "problem": _dump_problem(component.problem, put),
        "bound": component.upper_bound,
        "best": _dump_clique(component.incumbent.clique, put),
        "runs": [_dump_run(run, component, put) for run in component.runs],
    }


def _component(saved: Any, get: _Get) -> Component:
    problem: Any = _problem(saved["problem"], get)
    component = Component(problem, saved["bound"])
    component.incumbent.offer(_clique(saved["best"], get))
    component.runs = [_run(run, component, get) for run in saved["runs"]]
    component.spent = sum(run.spent for run in component.runs)
    return component


def _dump_run(run: Run, component: Component, put: _Put) -> Any:
    problem, own = run.strategy.problem, run.strategy.save(run.lower_bound.value)
    arrays = {name: put(value) for name, value in own.items() if isinstance(value, np.ndarray)}
    return {
        "strategy": run.strategy.name,
        "problem": None if problem is component.problem else _dump_problem(problem, put),
        "arrays": arrays,
        "values": {name: value for name, value in own.items() if name not in arrays},
        "subproblems": put(run.open_subproblems()),
        # The live bound may stand on a clique that an engine has yet to report. That clique is
        # still in the engine's loan, and is found again only if the bound is below it.
        "lower_bound": run.reported_lower_bound,
        "share": 1,  # part of version 3, though shares are now set afresh
        "best": _dump_clique(run.found.clique, put),
        **{name: getattr(run, name) for name in _PLAIN_FIELDS},
    }


def _run(saved: Any, component: Component, get: _Get) -> Run:
    kind = strategies.named(saved["strategy"])
    if kind is None:
        raise UnknownStrategyError(saved["strategy"])
    problem = _problem(saved["problem"], get) if saved["problem"] else component.problem
    own = saved["values"] | {name: get(stretch) for name, stretch in saved["arrays"].items()}
    subproblems = get(saved["subproblems"])
    run = kind.load(problem, own, subproblems).run(subproblems)
    for name in _PLAIN_FIELDS:
        setattr(run, name, saved[name])
    run.found.offer(_clique(saved["best"], get))
    run.raise_lower_bound(saved["lower_bound"])
    return run
