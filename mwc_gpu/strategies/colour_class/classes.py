"""Colour classes, each a run of vertices with the heaviest first, and the table c."""

from dataclasses import dataclass

import numpy as np

from mwc_gpu.model import bits
from mwc_gpu.model.bits import Array


@dataclass(frozen=True, eq=False)
class Classes:
    colours: Array  # the class of each vertex, rising
    ceilings: Array  # c: no clique of this vertex and later ones is heavier

    def edges(self) -> tuple[Array, Array]:
        """Bitsets of each class's first vertex and of its last."""
        starts = np.diff(self.colours, prepend=-1) != 0
        return bits.pack(starts), bits.pack(np.append(starts[1:], True))
