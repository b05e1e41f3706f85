"""What a strategy puts on a device, and how the device's rows map to the host's subproblems."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

from mwc_gpu.backends.cuda.sources import Kernel
from mwc_gpu.model.bits import Array


class Program(ABC):
    kernels: ClassVar[tuple[Kernel, ...]]  # every variant that it may compile
    max_candidates: ClassVar[float] = math.inf  # a wider subproblem is first split on the CPU
    # Whether the root's children go back to the host. What it does not branch on is then covered.
    returns_after_root: ClassVar[bool] = False
    outlasts_loan: ClassVar[bool] = False

    kernel: Any
    arguments: tuple[Any, ...]  # those after the frontier's
    stride: int  # words in a row
    fanout: int  # the most rows that one node can yield
    warps: int  # the most that a launch may use

    @abstractmethod
    def __init__(self, strategy: Any, widest: int, warps: int, memory: int) -> None:
        """For subproblems of up to `widest` candidates. Tables may take `memory` bytes, and
        scratch as many again."""

    @abstractmethod
    def encode(self, subproblems: Array) -> tuple[Array, Array]:
        """The device's rows for the top subproblems, and those that must wait."""

    @abstractmethod
    def decode(self, rows: Array) -> Array: ...
