"""Vectors of floats, in loops that LLVM can turn into vector instructions."""

from typing import Any

from mwc_gpu.jit.compiler import routine
from mwc_gpu.jit.primitive import (
    REAL,
    primitive,
)
from mwc_gpu.jit.record import Reals


@primitive(REAL, REAL, REAL)
def _add_in_any_order(builder: Any, left: Any, right: Any) -> Any:
    return builder.fadd(left, right, flags=("reassoc",))


@routine
def dot(left: Reals, right: Reals, length: int) -> float:
    total = 0.0
    for index in range(length):
        total = _add_in_any_order(total, left[index] * right[index])
    return total


@routine
def add_multiple(target: Reals, factor: float, source: Reals, length: int) -> None:
    for index in range(length):
        target[index] += factor * source[index]


@routine
def fill(target: Reals, value: float, length: int) -> None:
    for index in range(length):
        target[index] = value
