"""Picks the next threshold to refute.

A search for cliques above a threshold is exponentially quicker the higher that is, and if it finds
none, the threshold is an upper bound. Each is picked to cost a few times as much as the last.
"""

import math
from collections.abc import Sequence

from mwc_gpu.portfolio.tuning import Tuning


def next_threshold(
    refuted: Sequence[tuple[int, int]], upper_bound: int, lower_bound: int, tuning: Tuning
) -> int | None:
    """`refuted` holds each earlier threshold with its effort. None if only the proof is left.

    >>> next_threshold([(1000, 10), (900, 100)], 900, 100, Tuning(threshold_growth=10))
    800
    """
    step = tuning.max_threshold_step * (upper_bound - lower_bound)
    if len(refuted) > 1:
        (before, cheaper), (last, dearer) = refuted[-2:]
        growth = max(math.log(dearer / cheaper), math.log(tuning.threshold_growth) / 2)
        step = min(step, (before - last) * math.log(tuning.threshold_growth) / growth)
    threshold = upper_bound - max(1, round(step))
    return threshold if threshold > lower_bound else None
