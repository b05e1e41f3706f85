"""An independent exact method: the textbook search, which recolours at every node."""

import numba
import numpy as np


def heaviest(matrix, weights):
    weights = np.asarray(weights, np.int64)
    kept = np.flatnonzero(weights > 0)
    order = kept[np.argsort(-(matrix[kept] @ np.maximum(weights, 0)), kind="stable")]
    return _expand(np.ascontiguousarray(matrix, bool), weights, order, np.int64(0), np.int64(0))


@numba.njit  # not cached: Numba cannot load a recursive function back
def _expand(matrix, weights, candidates, weight, best):
    """A clique takes at most the heaviest vertex of each colour."""
    count, best = len(candidates), max(best, weight)
    if not count:
        return best
    coloured, bounds = np.empty(count, np.int64), np.empty(count, np.int64)
    waiting, placed, bound = candidates.copy(), 0, 0
    while placed < count:
        start, left, top = placed, 0, 0
        for vertex in waiting[: count - placed]:
            clash = False
            for member in coloured[start:placed]:
                clash |= matrix[vertex, member]
            if clash:
                waiting[left] = vertex
                left += 1
            else:
                top = max(top, weights[vertex])
                coloured[placed], bounds[placed] = vertex, bound + top
                placed += 1
        bound += top
    for index in range(count - 1, -1, -1):
        if weight + bounds[index] <= best:
            break
        vertex, earlier = coloured[index], coloured[:index]
        best = _expand(
            matrix, weights, earlier[matrix[vertex][earlier]], weight + weights[vertex], best
        )
    return best
