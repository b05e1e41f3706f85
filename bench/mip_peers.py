"""SCIP and HiGHS as live peers, on one thread, with a row for each item that two sets share.

Each returns its seconds, from the list of sets or else for solving alone, and its optimum, or None
if time ran out.
"""

import time
from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

Sets = Sequence[Sequence[Hashable]]
Outcome = tuple[float, int | None]


def _holders(sets: Sets) -> list[list[int]]:
    holders = defaultdict(list)
    for number, items in enumerate(sets):
        for item in items:
            holders[item].append(number)
    return [row for row in holders.values() if len(row) > 1]


def scip(sets: Sets, weights: Sequence[int], limit: float, times_model: bool = True) -> Outcome:
    from pyscipopt import Model, quicksum

    started, model = time.perf_counter(), Model()
    model.hideOutput()
    model.setParam("limits/time", limit)
    taken = [model.addVar(vtype="B", obj=weight) for weight in weights]
    for row in _holders(sets):
        model.addCons(quicksum(taken[number] for number in row) <= 1)
    model.setMaximize()
    started = started if times_model else time.perf_counter()
    model.optimize()
    is_proved = model.getStatus() == "optimal"
    return time.perf_counter() - started, round(model.getObjVal()) if is_proved else None


def highs(sets: Sets, weights: Sequence[int], limit: float, times_model: bool = True) -> Outcome:
    import highspy

    started, model, size = time.perf_counter(), highspy.Highs(), len(sets)
    options = {"output_flag": False, "threads": 1, "time_limit": float(limit), "mip_rel_gap": 0.0}
    for name, value in options.items():
        model.setOptionValue(name, value)
    columns, rows = np.arange(size, dtype=np.int32), _holders(sets)
    model.addVars(size, np.zeros(size), np.ones(size))
    model.changeColsCost(size, columns, -np.array(weights, float))
    model.changeColsIntegrality(size, columns, np.ones(size, np.uint8))
    members, sizes = np.concatenate(rows).astype(np.int32), np.array(list(map(len, rows)))
    starts, ones = (sizes.cumsum() - sizes).astype(np.int32), np.ones(len(rows))
    model.addRows(len(rows), 0 * ones, ones, len(members), starts, members, np.ones(len(members)))
    started = started if times_model else time.perf_counter()
    model.run()
    is_proved = model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return time.perf_counter() - started, -round(model.getObjectiveValue()) if is_proved else None
