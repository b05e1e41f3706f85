"""Averages a proposal over the pairs of vertices that look alike, as in a code.

The bound is convex in Y, so the average over a symmetry is never worse, and it cancels nearly all
the iteration's error. The classes come from the refinement of Weisfeiler and Leman (1968).
"""

from __future__ import annotations

import numpy as np

from mwc_gpu.bounds.lovasz.algebra import product
from mwc_gpu.model.bits import Array
from mwc_gpu.model.ticks import Steps

_HASH_RANGE = 1 << 19  # so that a product of two matrices is exact in float64


def pair_classes(conflicts: Array, weights: Array) -> Steps[Array | None]:
    """Return the class of each pair, or None if there are more classes than vertices."""
    size, random = len(weights), np.random.default_rng(0)
    degrees = conflicts.sum(axis=1)
    kinds = np.unique(np.column_stack((weights, degrees)), axis=0, return_inverse=True)[1].ravel()
    if (kinds.max() + 1) ** 2 > size // 2:
        return None
    classes, count = conflicts + np.diag(2 + kinds), 0
    while True:
        if classes.max() + 1 <= count:
            return classes.astype(np.int32)
        count = classes.max() + 1
        hashes = random.integers(_HASH_RANGE, size=(2, count)).astype(np.float64)
        walks = product(hashes[0][classes], hashes[1][classes]) + hashes[0][classes]
        yield size**3 // 15
        values = np.unique(walks)
        if len(values) > size:
            return None
        classes = values.searchsorted(walks)
        yield 60 * size**2


def averaged(proposal: Array, classes: Array) -> Array:
    means = np.bincount(classes.ravel(), proposal.ravel()) / np.bincount(classes.ravel()).clip(1)
    return means.astype(np.float32)[classes]
