"""Lowers the Lovász bound step by step: it iterates, and now and then proves what it has."""

from __future__ import annotations

import math
import time
from fractions import Fraction

from mwc_gpu.bounds.lovasz.averaging import averaged, pair_classes
from mwc_gpu.bounds.lovasz.certificate import Certifier
from mwc_gpu.bounds.lovasz.iteration import Iteration, first_multipliers
from mwc_gpu.model.bits import Array
from mwc_gpu.model.ticks import Steps

FIRST_STEPS = 12  # before the first check
_CHECK_GROWTH = 1.15  # of the steps from one check to the next
_FIRST_SLACK, _LEAST_SLACK, _TRIES = 1e-3, 1e-8, 3  # above the estimate of the eigenvalue
_SETTLED = 1e-4  # of the bound: with less left to gain, it ends


class Descent:
    def __init__(self, conflicts: Array, weights: Array) -> None:
        self._certifier, self._slack = Certifier(conflicts, weights), _FIRST_SLACK
        self._weights, self.proved = weights, Fraction(int(weights.sum()))
        self.to_beat = math.inf  # a bound from elsewhere; no higher one is worth proving
        self.estimate = math.inf  # the least that Y has seemed to give, proved or not
        self.forecast = 0.0  # of where it will end; 0 until that can be told
        self.iteration: Iteration | None = None
        self.is_between_steps, self.step_seconds = False, 0.0  # and how long the last one took
        self._classes: Array | None = None
        self._due, self._level, self._spread = FIRST_STEPS, math.inf, 0.0

    @property
    def _best(self) -> float:
        return min(float(self.proved), self.to_beat)

    @property
    def has_settled(self) -> bool:
        """Whether more steps are unlikely to gain a unit of weight, or a fair part of the bound."""
        return math.floor(self._best) <= self.forecast * (1 + _SETTLED)

    def steps(self) -> Steps[None]:
        """Go on for ever, or raise FloatingPointError if the numbers go astray.

        Between two pieces of work, `iteration` may be replaced by a copy if `is_between_steps`.
        After an error, a new call goes on from whatever `iteration` then is.
        """
        if self.iteration is None:
            yield from self._start()
        while True:
            assert self.iteration is not None
            if self.iteration.steps >= self._due:
                yield from self._check(self.iteration)
            self.is_between_steps = True
            yield 0
            self.is_between_steps, self.step_seconds = False, 0.0
            pieces, began = self.iteration.step(self._spread), time.perf_counter()
            for ticks in pieces:
                self.step_seconds += time.perf_counter() - began
                yield ticks
                began = time.perf_counter()

    def _start(self) -> Steps[None]:
        certifier, size = self._certifier, len(self._certifier.roots)
        self._classes = yield from pair_classes(certifier.conflicts, self._weights)
        start = first_multipliers(certifier.conflicts, certifier.roots)
        least, largest = certifier.extremes(start)
        yield 25 * size**2
        self.iteration = Iteration(certifier.conflicts, certifier.roots, start, largest)
        self._spread = max(largest - least, largest)
        yield 10 * size**2

    def _check(self, iteration: Iteration) -> Steps[None]:
        """Estimate the bound that Y now gives, and prove it if it is a gain."""
        certifier = self._certifier
        if not math.isfinite(iteration.value):
            raise FloatingPointError("its matrix is not finite")
        proposal = iteration.on_host(iteration.multipliers)
        least, top = certifier.extremes(certifier.admissible(proposal))
        self._due = max(self._due + FIRST_STEPS, round(self._due * _CHECK_GROWTH))
        self._spread = max(top - least, top)
        if self._classes is not None:
            proposal = averaged(proposal, self._classes)
            top = certifier.extremes(certifier.admissible(proposal))[1]
        self.estimate = min(self.estimate, top * certifier.unit)
        # The value may still move twice as far as it has of late.
        drift, self._level = abs(iteration.level - self._level), iteration.level
        self.forecast = max(0, min(self._level, top) - 2 * drift) * certifier.unit
        yield 2_000_000 + 20 * len(proposal) ** 2
        yield from self._prove(proposal, top)

    def _prove(self, proposal: Array, largest: float) -> Steps[None]:
        size, worth = len(proposal), self._best / self._certifier.unit
        for _ in range(_TRIES):
            if (ceiling := largest * (1 + self._slack)) >= worth:
                break
            bound = self._certifier.prove(proposal, ceiling)
            self.proved = min(self.proved, bound or self.proved)
            yield 25 * size**2 + size**3 // 100
            if bound:
                break
            self._slack *= 6
        self._slack = max(self._slack / 3, _LEAST_SLACK)
