"""Proposes the matrix Y of the Lovász bound, by an augmented Lagrangian on a factor of low rank.

The primal problem maximises s' X s over positive semidefinite X of trace 1 that are 0 on conflicts
and at least 0 elsewhere. X is kept as V V' (Burer and Monteiro 2003), and Y holds the multipliers.
A step moves V uphill once, and Y part of the way to its new estimate. That takes a few matrix
products in float32 and no eigenvalues, and the same code runs on NumPy and on CuPy.
"""

from __future__ import annotations

import copy
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from mwc_gpu.bounds.lovasz import algebra
from mwc_gpu.model.bits import Array
from mwc_gpu.model.ticks import Steps

_PENALTY, _PENALTY_STEPS = 0.2, 25  # times the size and the bound; so many steps add as much
_MAX_RISE = 4  # times the first penalty
_MOMENTUM, _MULTIPLIER_STEP = 0.8, 0.12
_NOISE = 0.03  # it keeps V at full rank
_FADING_STEPS = 100  # over which the noise and Y's step fade, so that Y ceases to swing
_FLOPS_A_TICK = 70


def rank_for(size: int, conflicts: int) -> int:
    """Return V's width.

    Some optimum has a rank of about the root of twice the conflicts (Pataki 1998), and on random
    graphs it stays under half the size. With no room to spare, Y would never settle.
    """
    return min(size, 8 + int(min(1.3 * math.sqrt(2 * conflicts), 0.45 * size + conflicts / size)))


def step_ticks(size: int, rank: int) -> int:
    flops = 3 * size**2 * rank + 3 * size * rank**2 + 8 * rank**3
    return 100_000 + flops // _FLOPS_A_TICK + 2 * size**2 + 5 * size * rank


def first_multipliers(conflicts: Array, roots: Array) -> Array:
    """Return the multiple of s s' on the conflicts that cancels s s' in the direction of s."""
    squares = np.outer(roots, roots).astype(np.float32)
    multipliers = squares * conflicts
    cancelled = float((roots * algebra.applied(multipliers, roots)).sum())
    return multipliers * np.float32((roots**2).sum() ** 2 / max(cancelled, 1))


def _operations(xp: Any) -> tuple[Callable[..., Any], ...]:
    """Return the matrix product, the inner product and the inverse, for arrays of this module."""
    if xp is np:
        return algebra.product, algebra.inner, algebra.inverse
    return operator.matmul, xp.vdot, xp.linalg.inv


class Iteration:
    """Holds V and Y in arrays of the module `xp`: NumPy at first, and CuPy in a copy."""

    def __init__(self, conflicts: Array, roots: Array, start: Array, bound: float) -> None:
        """Start from the multipliers `start`, whose largest eigenvalue is about `bound`."""
        size = len(roots)
        self.xp: Any = np
        self._random = np.random.default_rng(0)
        self.rank = rank = rank_for(size, int(conflicts.sum()) // 2)
        self.steps = 0
        self.value = 0.0  # of the Lagrangian, which nears the optimum long before Y's bound does
        self.multipliers: Any = start
        self.level = bound  # the value, smoothed over some steps
        self._roots = roots.astype(np.float32)[:, None]
        self._ceilings = np.where(conflicts, np.float32(np.inf), np.float32(0))
        self._identity = np.eye(rank, dtype=np.float32)
        noise = self._random.standard_normal(2 * size * rank, np.float32)
        self._noise = noise / math.sqrt(size * rank)
        self._factor = self._last = self._unit(self._drawn() * self._roots)

    def copy_to(self, xp: Any) -> Iteration:
        """Return an iteration that goes on from here by itself, in arrays of another module."""
        other = copy.copy(self)
        other.xp, other._random = xp, copy.deepcopy(self._random)
        other.multipliers = xp.asarray(self.on_host(self.multipliers).copy())  # it changes in place
        for name in ("_roots", "_ceilings", "_identity", "_noise", "_factor", "_last"):
            setattr(other, name, xp.asarray(self.on_host(getattr(self, name))))
        return other

    def on_host(self, array: Any) -> Array:
        """Return one of its arrays as NumPy's."""
        return array if self.xp is np else array.get()

    def step(self, spread: float) -> Steps[None]:
        """Take one step, given how far apart the extreme eigenvalues of s s' - Y are."""
        xp, roots = self.xp, self._roots
        product, inner, inverse = _operations(xp)
        ticks = step_ticks(len(roots), self.rank) // 3
        ahead = self._unit(self._factor + _MOMENTUM * (self._factor - self._last))
        estimate = product(ahead, ahead.T)
        penalty = (
            _PENALTY * min(1 + self.steps / _PENALTY_STEPS, _MAX_RISE) * len(roots) * self.level
        )
        estimate *= penalty
        estimate += self.multipliers
        xp.minimum(estimate, self._ceilings, out=estimate)
        xp.fill_diagonal(estimate, 0)
        yield ticks
        slope = roots * product(roots.T, ahead) - product(estimate, ahead)
        self.value = float(inner(slope, ahead))
        self.level += (max(self.value, self.level / 2) - self.level) / 10
        slope -= self.value * ahead
        estimate -= self.multipliers
        estimate *= _MULTIPLIER_STEP / (1 + self.steps / _FADING_STEPS)
        self.multipliers += estimate
        yield ticks
        # The penalty curves most along V's leading directions, so those get shorter steps.
        curvature = penalty * product(ahead.T, ahead) + spread * self._identity
        noise = _NOISE / (1 + self.steps / _FADING_STEPS) ** 2
        moved = ahead + product(slope, inverse(curvature)) + noise * self._drawn()
        self._last, self._factor, self.steps = self._factor, self._unit(moved), self.steps + 1
        yield ticks

    def _drawn(self) -> Any:
        count = len(self._noise) // 2
        start = int(self._random.integers(count))
        return self._noise[start : start + count].reshape(-1, self.rank)

    def _unit(self, factor: Any) -> Any:
        if self.xp is np:
            return factor / math.sqrt(algebra.inner(factor, factor))
        return factor / self.xp.linalg.norm(factor)
