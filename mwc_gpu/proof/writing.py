"""Streams a formula and its proof to disk. Both appear under their names only when whole."""

from __future__ import annotations

import ctypes
import errno
import os
from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from mwc_gpu.errors import MwcError
from mwc_gpu.model.bits import Array
from mwc_gpu.model.files import remove_drafts, replacing
from mwc_gpu.proof.formula import Formula
from mwc_gpu.proof.search import HEAVIER, PAUSED, Refutation
from mwc_gpu.proof.text import BUFFER_BYTES, SPARE_BYTES, Text

MAX_VERTICES = 16_384  # the search holds a few bit matrices
_SHORTEST_PAIR = len("1 ~x1 1 ~x2 >= 1 ;\n")
_Flush = ctypes.CFUNCTYPE(None, ctypes.c_char_p)


class Writer:
    def __init__(self, path: str, max_bytes: int, poll: Callable[[Writer], None]) -> None:
        """Write PATH.opb and PATH.pbp. `poll` is called all along, and may raise to end it."""
        self._path, self._max_bytes, self._poll = path, max_bytes, poll
        self.written = 0
        self.refutation: Refutation | None = None

    def write(self, formula: Formula, answer: Array | None, scaled: Array) -> None:
        """Prove that `answer` is optimal, or with None that there is none. Raise OSError if the
        disk or the cap does not allow it."""
        self._check_room(formula.pairs * _SHORTEST_PAIR)
        paths = f"{self._path}.pbp", f"{self._path}.opb"
        for path in paths:
            remove_drafts(path)
        with replacing(paths[0]) as proof, replacing(paths[1]) as statement:
            for lines in formula.lines():
                self._put(statement, lines.encode())
            opening = f"pseudo-Boolean proof version 3.0\nf {formula.constraints};\n"
            self._put(proof, opening.encode())
            last_id = self._refute(proof, formula, answer, scaled)
            self._put(proof, formula.conclusion(last_id, answer).encode())
            proof.flush()  # a full disk must show before either file takes its name
            os.fsync(proof.fileno())

    def _refute(self, file: BinaryIO, formula: Formula, answer: Array | None, scaled: Array) -> int:
        """Derive a contradiction, and return its id."""
        last_id, least = formula.constraints, formula.least
        if answer is None and (clash := formula.clash()):
            self._put(file, clash.encode())
            return last_id + 1
        if answer is not None:
            self._put(file, formula.solution(answer).encode())
            last_id, least = last_id + 1, formula.weight_of(answer) + 1
        assert least is not None
        line, to_beat = formula.narrowed(last_id, least, scaled)
        self._put(file, line.encode())
        if to_beat == scaled.sum():
            return last_id + 1
        self.refutation = Refutation(formula.conflicts, scaled, to_beat, last_id + 1)
        return self._search(file, self.refutation, last_id + 1)

    def _search(self, file: BinaryIO, refutation: Refutation, last_id: int) -> int:
        """Run the refutation to its end, and write its text at each pause."""
        # Python code must not run in a callback: ctypes would swallow what a signal handler raised
        # there. A list's own `append` runs none.
        buffer, chunks = np.empty(BUFFER_BYTES + SPARE_BYTES, np.uint8), list[bytes]()
        callback = _Flush(chunks.append)
        address = ctypes.cast(callback, ctypes.c_void_p).value
        text, outcome = Text(buffer=buffer, flush=address, last_id=last_id), PAUSED
        while outcome == PAUSED:
            outcome = refutation.write(text)
            if sum(map(len, chunks)) != text.flushed:
                raise MemoryError  # the only way in which `append` can fail
            for chunk in chunks:
                self._put(file, chunk)
            chunks.clear()
            text.flushed = 0
        if outcome == HEAVIER:
            raise MwcError(
                "internal error: the search for a proof found a clique heavier than the answer, "
                "which is therefore wrong; please report this graph"
            )
        self._put(file, buffer[: text.length].tobytes())
        return int(text.last_id)

    def _put(self, file: BinaryIO, text: bytes) -> None:
        self._check_room(len(text))
        file.write(text)
        self.written += len(text)
        self._poll(self)

    def _check_room(self, more: int) -> None:
        if self.written + more > self._max_bytes:
            raise OSError(errno.EFBIG, f"it would pass the cap of {self._max_bytes / 1e9:g} GB")
