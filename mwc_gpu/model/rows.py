"""Sets of vertices, from each of which an independent set takes at most so many."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mwc_gpu.model.bits import Array


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of a packing LP, whose coefficients are all 1."""

    starts: Array  # int64: where each row's members begin, and where the last one's end
    members: Array  # int32
    limits: Array  # int64: 1 for a clique of conflicts, and k for a cycle of 2k + 1

    @classmethod
    def of_cliques(cls, sizes: Array, members: Array) -> Rows:
        starts = np.append(0, sizes.cumsum())
        return cls(starts, members.astype(np.int32), np.ones(len(sizes), np.int64))

    def __len__(self) -> int:
        return len(self.limits)

    @property
    def sizes(self) -> Array:
        return np.diff(self.starts)

    def totals(self, values: Array) -> Array:
        """Return the sum of the vertices' values over each row."""
        running = np.append(0, values[self.members].cumsum())
        return running[self.starts[1:]] - running[self.starts[:-1]]

    def joined(self, other: Rows) -> Rows:
        """Return these rows, followed by the others."""
        return Rows(
            np.append(self.starts, self.starts[-1] + other.starts[1:]),
            np.append(self.members, other.members),
            np.append(self.limits, other.limits),
        )

    def chosen(self, flags: Array) -> Rows:
        """Return the rows that are flagged."""
        sizes = self.sizes
        starts = np.append(0, sizes[flags].cumsum())
        return Rows(starts, self.members[flags.repeat(sizes)], self.limits[flags])

    def among(self, ids: Array, size: int) -> Rows:
        """Return the rows on these vertices of a graph of `size`, renumbered in their order.

        Ids past that size are in no row. A row that is left with nothing to forbid is dropped.
        """
        places = np.full(size, -1, np.int32)
        places[ids[ids < size]] = np.flatnonzero(ids < size)
        members, sizes = places[self.members], self.totals(places >= 0)
        rows = Rows(np.append(0, sizes.cumsum()), members[members >= 0], self.limits)
        return rows.chosen(sizes > self.limits)
