"""The weight that a clique must beat, in one word that all the threads of a run share."""

import numpy as np

from mwc_gpu.jit.compiler import kernel
from mwc_gpu.jit.record import Record, Words
from mwc_gpu.jit.word import raise_shared


class _Shared(Record):
    word: Words


class LowerBound:
    """It can only rise: every write, from Python too, is an atomic maximum."""

    def __init__(self, weight: int = 0) -> None:
        self.word = np.array([weight], np.int64)
        self.word.flags.writeable = False
        self._shared = _Shared(word=self.word)

    @property
    def value(self) -> int:
        return int(self.word[0])

    def raise_to(self, weight: int) -> None:
        if weight > self.value:
            _raise(self._shared, weight)


@kernel
def _raise(shared: _Shared, weight: int) -> None:
    raise_shared(shared.word, weight)
