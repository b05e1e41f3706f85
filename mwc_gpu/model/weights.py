"""The caller's weights, and the int64 weights that stand for them in the search."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Rational, Real
from typing import Any, cast

import numpy as np

from mwc_gpu.errors import InputError
from mwc_gpu.model.bits import Array
from mwc_gpu.model.foreign import headings_of, host_array, is_array, is_mapping, plain_list
from mwc_gpu.model.limits import MAX_TOTAL_WEIGHT

_LARGEST = 1e300  # so that a sum of them is still a float
_NOBODY = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Weights:
    values: Array  # the caller's: integers, float64, or objects (int, Fraction, Decimal, float)
    scaled: Array  # int64: value / unit, rounded up; 0 for a vertex that is left out
    unit: Fraction | int
    integral: bool
    exact: bool = True  # nothing was rounded
    # Each total and bound counts these vertices too, which the search does not see.
    required: Array = field(default_factory=lambda: _NOBODY)
    offset: Fraction | int = 0  # their weight

    @property
    def coarse(self) -> bool:
        """Whether some weight may have been rounded by more than a thousandth of itself."""
        return not self.exact and bool(((self.scaled > 0) & (self.scaled < 1000)).any())

    def with_required(self, vertices: Array) -> Array:
        """Add the required vertices along the last axis, which must be sorted and stays so."""
        if not len(self.required):
            return vertices
        required = np.broadcast_to(self.required, (*vertices.shape[:-1], len(self.required)))
        return np.sort(np.concatenate((vertices, required), axis=-1))

    def total(self, vertices: Array) -> int | float:
        return cast(int | float, self.totals(vertices[None]).item())

    def totals(self, cliques: Array) -> Array:
        """Return the weight of each row of vertices. Integers that may overflow stay Python's."""
        values = self.values[self.with_required(cliques)]
        if values.dtype.kind == "f":
            return np.fromiter(map(math.fsum, values.tolist()), float, len(values))
        if (
            values.dtype.kind == "i"
            and np.abs(values, dtype=float).max(initial=0) * values.shape[1] < MAX_TOTAL_WEIGHT
        ):
            return values @ np.ones(values.shape[1], np.int64)  # quicker than `sum` on short rows
        if self.integral:
            return np.fromiter(map(sum, values.tolist()), object, len(values))
        return np.array([float(sum(map(Fraction, row))) for row in values.tolist()])

    def exact_total(self, vertices: Array) -> Fraction | int:
        if self.values.dtype.kind == "f":
            return _exact_sum(self.values[vertices])
        values = self.values[vertices].tolist()
        return sum(values) if self.integral else sum(map(Fraction, values), Fraction(0))

    def bound(self, scaled: int) -> int | float:
        """Unscale a bound. Rounding to a float is monotone, so it is still a bound."""
        if not (self.integral or self.offset):  # Python rounds a quotient of integers correctly
            return scaled * self.unit.numerator / self.unit.denominator
        exact = scaled * self.unit + self.offset
        return int(exact) if self.integral else float(exact)

    def reaches(self, total: int | float, weight: Any) -> bool:
        """A float total is compared with a float, so that a Decimal 0.3 is reached by 0.3."""
        return bool(total >= (weight if self.integral else float(weight)))

    def threshold(self, weight: Any) -> int:
        """A scaled weight that every clique whose `total` is at least `weight` reaches."""
        if weight <= self.offset:
            return 0
        if weight >= (MAX_TOTAL_WEIGHT + 1) * self.unit + self.offset:
            return MAX_TOTAL_WEIGHT + 1
        least = Fraction(weight)
        if not self.integral:
            least = (
                Fraction(float(weight)) + Fraction(math.nextafter(float(weight), -math.inf))
            ) / 2
        return max(0, math.ceil((least - self.offset) / self.unit))


def plain_weights(weights: Any) -> Any:
    """Return weights as a sequence or a mapping, from a table or from pairs too."""
    if isinstance(weights, np.ndarray | str | None):
        return weights
    if (headings := headings_of(weights)) is not None:
        named = [name for name in headings if str(name).lower() == "weight"]
        others = [name for name in headings if name not in named]
        if len(headings) == 1:
            return weights[headings[0]]
        if len(named) == len(others) == 1:
            return _by_label(weights[others[0]], weights[named[0]])
        raise InputError(
            f"which of {headings[:8]} holds the weights? Pass that column alone, or "
            "dict(zip(labels, weights))"
        )
    if isinstance(weights, dict) and (labels := plain_list(weights)):
        is_plain = all(label is key for label, key in zip(labels, weights, strict=True))
        return weights if is_plain else _by_label(labels, weights.values())
    if is_mapping(weights) or hasattr(weights, "shape") or not isinstance(weights, Iterable):
        return weights
    listed = plain_list(weights)
    if listed and all(isinstance(entry, tuple) and len(entry) == 2 for entry in listed):
        return dict(zip(*map(plain_list, zip(*listed, strict=True)), strict=True))
    return listed


def _by_label(labels: Iterable[Any], weights: Iterable[Any]) -> dict[Any, Any]:
    found: dict[Any, Any] = {}
    for label, weight in zip(plain_list(labels), plain_list(weights), strict=True):
        if found.setdefault(label, weight) is not weight and found[label] != weight:
            raise InputError(f"vertex {label!r} has two different weights")
    return found


def checked_values(values: Any, labels: Sequence[Any] | Array) -> Array:
    """One finite number for each vertex, as an array that loses nothing."""
    array = _as_array(values)
    if array.ndim == 2 and 1 in array.shape:
        array = array.reshape(-1)
    if array.ndim != 1 or len(array) != len(labels):
        given = f"{len(array):,} weights" if array.ndim == 1 else f"weights of shape {array.shape}"
        raise InputError(f"got {given} for {len(labels):,} vertices; give one for each vertex")
    if array.dtype.kind in "biu":
        return array.astype(np.int64 if array.dtype.kind == "b" else array.dtype)
    if array.dtype.kind == "f" and array.itemsize <= 8:
        array = array.astype(np.float64)
        if np.count_nonzero(np.abs(array) <= _LARGEST) == len(array):
            return array
    checked = np.empty(len(array), object)
    for index, value in enumerate(array.tolist()):
        try:
            checked[index] = plain_number(value)
        except InputError as error:
            raise InputError(f"the weight of vertex {labels[index]!r}: {error}") from None
    return checked


def plain_number(value: Any) -> int | float | Fraction | Decimal:
    number: int | float | Fraction | Decimal
    if isinstance(value, Integral | np.bool_):
        return int(value)
    if isinstance(value, Decimal):
        number = value if value.is_finite() else math.nan
    elif isinstance(value, Rational):
        number = Fraction(value)
    elif isinstance(value, Real):
        number = float(value)
    else:
        raise InputError(f"{value!r} is not a number")
    if not -_LARGEST <= number <= _LARGEST:
        raise InputError(f"{value} is not a finite number of size at most 1e300")
    if isinstance(number, Decimal) and number and number.adjusted() < -400:
        raise InputError(f"{value} is too small for a float")
    return number


def scale(values: Array, searched: Array | None = None, required: Array | None = None) -> Weights:
    """Scale checked values exactly where that fits, and otherwise round them up.

    Vertices that are not flagged as `searched` are left out.
    """
    if searched is None:
        return _scale(values)
    weights = replace(_scale(values * searched), values=values)
    if required is None:
        return weights
    return replace(weights, required=required, offset=weights.exact_total(required))


def _scale(values: Array) -> Weights:
    if values.dtype.kind == "f":
        return _scale_floats(values)
    if values.dtype != object or all(type(value) is int for value in values):
        return _scale_integers(values)
    parts = [Fraction(max(value, 0)) for value in values]
    multiple = 1
    for denominator in {part.denominator for part in parts}:
        multiple = math.lcm(multiple, denominator)
        if multiple.bit_length() > 4096:  # hopeless, and slow from here on
            break
    else:
        whole = [part.numerator * (multiple // part.denominator) for part in parts]
        divisor = math.gcd(*whole) or 1
        if sum(whole) // divisor <= MAX_TOTAL_WEIGHT:
            scaled = np.array([number // divisor for number in whole], np.int64)
            return Weights(values, scaled, Fraction(divisor, multiple), integral=False)
    unit = Fraction(2) ** _exponent(math.fsum(map(float, parts)))
    scaled = np.array([math.ceil(part / unit) for part in parts], np.int64)
    return Weights(values, scaled, unit, integral=False, exact=False)


def _exact_sum(floats: Array) -> Fraction:
    """Add floats with no rounding, as integers that are grouped by their exponents."""
    fractions, exponents = np.frexp(floats)
    digits, least = np.ldexp(fractions, 53).astype(np.int64), int(exponents.min(initial=0))
    total = 0
    # In halves, so that the sums of fifty million still fit in 64 bits.
    for half, shift in ((digits >> 27, 27), (digits & (1 << 27) - 1, 0)):
        sums = np.zeros(int(exponents.max(initial=0)) - least + 1, np.int64)
        np.add.at(sums, exponents - least, half)
        total += sum(part << shift + place for place, part in enumerate(sums.tolist()))
    return total * Fraction(2) ** (least - 53)


def _as_array(values: Any) -> Array:
    if type(values) is np.ndarray:
        return values
    if isinstance(values, np.ndarray) and np.any(getattr(values, "mask", False)):
        raise InputError("some weights are masked; give one for each vertex")
    if is_array(values):
        return host_array(values)
    try:
        listed = plain_list(values)
    except TypeError:
        raise InputError(
            f"weights must be a sequence, a mapping or an attribute name, not {values!r}"
        ) from None
    if listed and all(isinstance(row, list) and len(row) == 1 for row in listed):
        listed = [value for (value,) in listed]
    # NumPy would turn a mix of large integers and floats into floats, and lose digits.
    kinds = set(map(type, listed))
    if kinds == {float} or (kinds <= {int} and max(map(abs, listed), default=0) < 2**63):
        return np.array(listed, np.float64 if kinds == {float} else np.int64)
    return np.fromiter(listed, object, len(listed))


def _scale_integers(values: Array) -> Weights:
    positive = np.maximum(values, 0)
    if int(positive.max(initial=0)) * len(values) > MAX_TOTAL_WEIGHT:
        total = sum(positive.tolist())
        if total > MAX_TOTAL_WEIGHT:
            raise InputError(
                f"the weights add up to {total}, past the limit of 2^62; "
                "divide them down, or give them as floats to have them rounded"
            )
    scaled = positive.astype(np.int64)
    return Weights(values, scaled, _divided_out(scaled), integral=True)


def _scale_floats(values: Array) -> Weights:
    positive = np.maximum(values, 0)
    exponent = _exponent(float(np.add.reduce(positive)))
    if exponent <= 0:
        stretched = np.ldexp(positive, -exponent)
    else:
        with np.errstate(under="ignore"):  # a weight that underflows must still be rounded up
            stretched = np.maximum(np.ldexp(positive, -exponent), (positive > 0) / 2)
    rounded = np.ceil(stretched)
    scaled, exact = rounded.astype(np.int64), not np.count_nonzero(rounded != stretched)
    divisor = _divided_out(scaled) if exact else 1
    unit = Fraction(divisor << max(0, exponent), 1 << max(0, -exponent))
    return Weights(values, scaled, unit, False, exact)


def _divided_out(numbers: Array) -> int:
    """Divide the numbers in place by their greatest common divisor, and return that."""
    divisor = math.gcd(*numbers[:16].tolist())
    if divisor & (divisor - 1) or not divisor:
        divisor = int(np.gcd.reduce(numbers)) or 1
    elif divisor > 1:  # a power of two, as is usual with floats
        divisor = math.gcd(divisor, int(np.bitwise_or.reduce(numbers)))
    if divisor > 1:
        numbers //= divisor
    return divisor


def _exponent(total: float) -> int:
    """The power of two to divide by, so that the sum stays under 2^62 even when rounded up."""
    return math.frexp(total * (1 + 1e-6))[1] - 62
