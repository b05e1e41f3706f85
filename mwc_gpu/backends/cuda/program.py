"""What a strategy puts on a device, and how the device's rows map to the host's subproblems."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from mwc_gpu.backends.cuda.sources import CudaKernel
from mwc_gpu.model.bits import Array


class Program(ABC):
    # Its variants, narrowest first, by the most candidates that each takes.
    kernels: ClassVar[dict[float, CudaKernel]]
    # Whether the root's children go back to the host. What it does not branch on is then covered.
    returns_after_root: ClassVar[bool] = False
    outlasts_loan: ClassVar[bool] = False
    nodes_a_warp: ClassVar[int] = 1  # at least
    full_warp: ClassVar[int] = 1  # the nodes that keep a warp's lanes busy
    thread_batch: ClassVar[int] = 16  # the batch at which a device about equals one thread
    has_room = True  # for more subproblems in its tables

    arguments: tuple[Any, ...]  # those after the frontier's
    stride: int  # words in a row
    fanout: int  # the most rows that one node can yield
    warps: int  # the most that a launch may use

    @classmethod
    def width_for(cls, candidates: int) -> float:
        return next(width for width in cls.kernels if width >= candidates)

    @abstractmethod
    def __init__(self, strategy: Any, width: float, warps: int, memory: int) -> None:
        """Set up the variant of that width. Tables may take `memory` bytes, and scratch as many."""

    @abstractmethod
    def encode(self, subproblems: Array) -> tuple[Array, Array]:
        """Return the device's rows for the top subproblems, and those that must wait.

        It leaves the device alone, which may be at work.
        """

    @abstractmethod
    def upload(self) -> None:
        """Bring the device's tables up to date, before the rows from `encode` are pushed."""

    @abstractmethod
    def decode(self, rows: Array) -> Array: ...
