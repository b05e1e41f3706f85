"""The limits on a clique's size and total cost: as the caller gave them, and in integers.

Costs of any kind are scaled to whole numbers with no error. If those need more than 62 bits, a
search prunes by their leading bits, which can only let too much through, and checks each clique
that it would keep against all their digits.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from mwc_gpu.errors import InputError
from mwc_gpu.model.bits import Array

DIGIT_BITS = 32
_ROOM_BITS, _MAX_BITS = 62, 8192


@dataclass(frozen=True, eq=False)
class Budget:
    """What a clique may still take, in the search's integers. No single cost is above `room`."""

    slots: int  # vertices
    costs: Array  # by vertex, less their last `shift` bits
    whole_room: int = 0  # with those bits
    shift: int = 0
    digits: Array | None = None  # a row for each cost, lowest digit first, if bits were dropped

    @classmethod
    def of_whole_numbers(cls, slots: int, costs: Array, room: int) -> Budget:
        shift = max(0, room.bit_length() - _ROOM_BITS)
        if not shift:
            return cls(slots, costs.astype(np.int64), room)
        digits = digits_of(costs.tolist(), room.bit_length() // DIGIT_BITS + 1)
        return cls(slots, (costs.astype(object) >> shift).astype(np.int64), room, shift, digits)

    @property
    def room(self) -> int:
        return self.whole_room >> self.shift

    def restricted(self, vertices: Array) -> Budget:
        """Return the same limits for some of the vertices, renumbered in their order."""
        digits = None if self.digits is None else self.digits[vertices]
        return replace(self, costs=self.costs[vertices], digits=digits)

    def after(self, vertices: Array) -> Budget:
        """Return what is left once these are taken. It is below 0 if they do not fit."""
        if self.digits is None:
            cost = sum(self.costs[vertices].tolist())
        else:
            totals = self.digits[vertices].sum(axis=0).tolist()
            cost = sum(total << DIGIT_BITS * place for place, total in enumerate(totals))
        return replace(self, slots=self.slots - len(vertices), whole_room=self.whole_room - cost)

    def fits(self, vertices: Array) -> bool:
        left = self.after(vertices)
        return left.slots >= 0 and left.whole_room >= 0

    def shares(self) -> Array:
        """Return about how much of the tighter limit each vertex takes."""
        return np.maximum(self.costs / max(1, self.room), 1 / max(1, self.slots))

    def use(self, vertices: Array) -> float:
        """Return about how much of the tighter limit these vertices take together."""
        cost = float(self.costs[vertices].sum(dtype=float))
        return max(cost / max(1, self.room), len(vertices) / max(1, self.slots))

    def trimmed(self, vertices: Array, weights: Array) -> Array:
        """Drop the vertices that weigh least for what they take, until the rest fit."""
        if self.fits(vertices):
            return vertices
        worth = weights[vertices] / self.restricted(vertices).shares()
        ranked = vertices[np.argsort(-worth, kind="stable")][: self.slots]
        count = int(self.costs[ranked].cumsum(dtype=float).searchsorted(self.room, "right"))
        while not self.fits(ranked[:count]):
            count -= 1
        return ranked[:count]


def digits_of(numbers: list[int], length: int) -> Array:
    """Return a row of so many digits for each number, with the lowest first."""
    joined = b"".join(number.to_bytes(length * DIGIT_BITS // 8, "little") for number in numbers)
    return np.frombuffer(joined, "<u4").astype(np.int64).reshape(len(numbers), length)


@dataclass(frozen=True, eq=False)
class Limits:
    """The caller's `max_size`, checked `costs` and `budget`. Each may be None."""

    max_size: int | None
    costs: Array | None
    budget: Any

    def allows(self, vertices: Array) -> bool:
        """Tell whether these vertices keep to the limits, by the caller's own numbers."""
        if self.max_size is not None and len(vertices) > self.max_size:
            return False
        return self.costs is None or self._left(vertices) >= 0

    def affordable(self, required: Array, size: int) -> Array:
        """Flag the vertices that could each be added to the required ones."""
        has_slot = self.max_size is None or len(required) < self.max_size
        if self.costs is None or not has_slot:
            return np.full(size, has_slot)
        left = self._left(required)
        if self.costs.dtype.kind == "f":
            nearest = float(left)
            return self.costs <= (nearest if nearest <= left else math.nextafter(nearest, 0))
        if self.costs.dtype.kind in "iu":
            return self.costs <= min(math.floor(left), np.iinfo(self.costs.dtype).max)
        return np.array([Fraction(cost) <= left for cost in self.costs], bool)

    def scaled(self, required: Array, searched: Array) -> Budget | None:
        """Return what is left for the flagged vertices, or None if they all fit together."""
        count = int(np.count_nonzero(searched))
        slots = count if self.max_size is None else min(count, self.max_size - len(required))
        if self.costs is not None:
            whole, unit = _as_whole_numbers(np.where(searched, self.costs, 0))
            if (room := math.floor(self._left(required) / unit)) < sum(whole.tolist()):
                return Budget.of_whole_numbers(slots, whole, room)
        return Budget(slots, np.zeros(len(searched), np.int64)) if slots < count else None

    def _left(self, vertices: Array) -> Fraction:
        assert self.costs is not None
        whole, unit = _as_whole_numbers(self.costs[vertices])
        return Fraction(self.budget) - sum(whole.tolist()) * unit


def _as_whole_numbers(costs: Array) -> tuple[Array, Fraction]:
    """Return whole numbers with no common divisor, and the cost that 1 stands for."""
    unit = Fraction(1)
    if costs.dtype.kind == "f":
        fractions, exponents = np.frexp(costs)
        least = int(exponents[costs > 0].min(initial=0))
        mantissas = np.ldexp(fractions, 53).astype(np.int64).astype(object)
        costs = mantissas << np.maximum(exponents - least, 0).astype(object)
        unit = Fraction(2) ** (least - 53)
    elif costs.dtype == object:
        parts, multiple = list(map(Fraction, costs)), 1
        for denominator in {part.denominator for part in parts}:
            if (multiple := math.lcm(multiple, denominator)).bit_length() > _MAX_BITS:
                raise InputError("the costs have too many different denominators; round them")
        whole = (part.numerator * (multiple // part.denominator) for part in parts)
        costs, unit = np.fromiter(whole, object, len(parts)), Fraction(1, multiple)
    divisor = math.gcd(*costs.tolist()) or 1
    return costs // divisor, unit * divisor
