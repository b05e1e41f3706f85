"""A search's state as arrays: version 1 of the checkpoint's content.

"outline" is UTF-8 JSON, in which an array is written as [start, shape], a stretch of "words". Each
piece carries its own matrix and vertex numbers, so resuming does not depend on how this release
happens to order or reduce a graph.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mwc_gpu.adjacency import Adjacency
from mwc_gpu.bits import Array
from mwc_gpu.frontier import Classes, Clique, Frontier, Problem, Task
from mwc_gpu.prepare.sparse import Roots
from mwc_gpu.search.lean_run import LeanRun
from mwc_gpu.search.run import Run
from mwc_gpu.search.state import Part, Piece, State

_PLAIN_FIELDS = "cuts", "spent", "handicap", "mass"  # of a run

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

    outline = {
        "subject": subject,
        "started": state.started,
        "algorithm": state.algorithm,
        "bound": state.bound,
        "best": _dump_clique(state.best, put),
        "roots": state.roots and {"order": put(state.roots.order), "left": state.roots.left},
        "part": state.part and _dump_part(state.part, put),
    }
    text = np.frombuffer(json.dumps(outline).encode(), np.uint8)
    return {"outline": text, "words": np.concatenate(stretches, dtype="<i8")}


def subject(arrays: dict[str, Array]) -> dict[str, str]:
    return dict(json.loads(arrays["outline"].tobytes())["subject"])


def restore(arrays: dict[str, Array], fresh: State, adjacency: Adjacency) -> State:
    outline = json.loads(arrays["outline"].tobytes())

    def get(stretch: Any) -> Array:
        start, shape = stretch
        return arrays["words"][start : start + math.prod(shape)].astype(np.int64).reshape(shape)

    state = State(fresh.weights, fresh.least, outline["bound"], _clique(outline["best"], get))
    state.started, state.algorithm = outline["started"], outline["algorithm"]
    if roots := outline["roots"]:
        state.roots = Roots(adjacency.sparse(), fresh.weights, get(roots["order"]).astype(np.int32))
        state.roots.left = roots["left"]
    if saved := outline["part"]:
        state.part = part = Part(_clique(saved["fixed"], get), saved["log"] and get(saved["log"]))
        for name, pieces in (("raw", part.raw), ("ready", part.ready)):
            for piece in saved[name]:
                part.add(_piece(piece, get), pieces)
    return state


def _dump_clique(clique: Clique, put: _Put) -> Any:
    return {"ids": put(clique.ids), "weight": clique.weight}


def _clique(saved: Any, get: _Get) -> Clique:
    return Clique(get(saved["ids"]), saved["weight"])


def _dump_problem(problem: Problem, put: _Put) -> Any:
    return {"rows": put(problem.rows), "weights": put(problem.weights), "ids": put(problem.ids)}


def _problem(saved: Any, get: _Get) -> Problem:
    return Problem(get(saved["rows"]), get(saved["weights"]), get(saved["ids"]))


def _dump_part(part: Part, put: _Put) -> Any:
    fixed_weight = part.weight - sum(piece.best.weight for piece in part.raw + part.ready)
    return {
        "fixed": _dump_clique(Clique(np.concatenate(part.fixed), fixed_weight), put),
        "log": None if part.log is None else put(part.log),
        "raw": [_dump_piece(piece, put) for piece in part.raw],
        "ready": [_dump_piece(piece, put) for piece in part.ready],
    }


def _dump_piece(piece: Piece, put: _Put) -> Any:
    return {
        "problem": _dump_problem(piece.problem, put),
        "bound": piece.bound,
        "best": _dump_clique(piece.best, put),
        "runs": [_dump_run(run, piece, put) for run in piece.runs],
    }


def _piece(saved: Any, get: _Get) -> Piece:
    piece = Piece(_problem(saved["problem"], get), saved["bound"], _clique(saved["best"], get))
    piece.runs = [_run(run, piece, get) for run in saved["runs"]]
    return piece


def _dump_run(run: Run, piece: Piece, put: _Put) -> Any:
    problem, classes, rounds = run.task.problem, run.task.classes, run.task.rounds
    return {
        "problem": None if problem is piece.problem else _dump_problem(problem, put),
        "classes": classes and {"colours": put(classes.colours), "ceilings": put(classes.ceilings)},
        "rounds": rounds and {"ceilings": put(rounds.ceilings), "least": run.pruned_to},
        "most": run.task.most,
        "subproblems": put(run.open_subproblems()),
        # The live floor may stand on a clique that an engine has yet to report. That clique is
        # still in the engine's loan, and is found again only if the floor is below it.
        "floor": run.reported_floor,
        "best": _dump_clique(run.best, put),
        "opened": run.opened,
        **{name: getattr(run, name) for name in _PLAIN_FIELDS},
    }


def _run(saved: Any, piece: Piece, get: _Get) -> Run:
    problem = _problem(saved["problem"], get) if saved["problem"] else piece.problem
    subproblems, opened = get(saved["subproblems"]), saved["opened"]
    run: Run
    if rounds := saved["rounds"]:
        run = LeanRun.resume(problem, subproblems, opened, get(rounds["ceilings"]), rounds["least"])
    else:
        tables = saved["classes"]
        classes = tables and Classes(get(tables["colours"]), get(tables["ceilings"]))
        run = Run(Task(problem, classes, most=saved["most"]), Frontier(subproblems), opened=opened)
    for name in _PLAIN_FIELDS:
        setattr(run, name, saved[name])
    run.best = _clique(saved["best"], get)
    run.raise_floor(saved["floor"])
    return run
