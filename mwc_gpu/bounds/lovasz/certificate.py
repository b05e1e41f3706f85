"""Proves the bound that a proposed matrix gives, on the host, whoever proposed it.

The Lanczos method estimates the largest eigenvalue of s s' - Y. A Cholesky factorisation then shows
that a number just above it is no less, with a margin for every rounding (Rump 2006).
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from mwc_gpu.bounds.lovasz.algebra import applied, factorise, inner, product
from mwc_gpu.model.bits import Array

_ROUNDOFF = 2.0**-53
_LARGEST = 1e15  # entry that is kept, so that nothing overflows
_LANCZOS_STEPS = 60


class Certifier:
    """Works in units of the mean weight."""

    def __init__(self, conflicts: Array, weights: Array) -> None:
        self.conflicts, self.unit = conflicts, max(1.0, float(weights.mean()))
        # Rounding these up can only raise the bound.
        self.roots = np.sqrt(weights / self.unit) * (1 + 8 * _ROUNDOFF)
        self._random = np.random.default_rng(0)

    def admissible(self, proposal: Array) -> Array:
        """Return a matrix near any proposal that has the form which the bound needs."""
        matrix = np.maximum(proposal, proposal.T)
        matrix[~(np.abs(matrix) < _LARGEST) | ((matrix > 0) & ~self.conflicts)] = 0
        np.fill_diagonal(matrix, 0)
        return matrix

    def extremes(self, multipliers: Array) -> tuple[float, float]:
        """Estimate the least and the largest eigenvalue of s s' - Y, from inside."""
        roots, size = self.roots, len(self.roots)
        basis, images = np.zeros((2, min(size, _LANCZOS_STEPS), size))
        vector = self._random.standard_normal(size)
        for step in range(len(basis)):
            vector = vector + 1e-6 * np.abs(vector).max() * self._random.standard_normal(size)
            for _ in range(2):
                vector -= applied(basis[:step].T, applied(basis[:step], vector))
            basis[step] = vector = vector / math.sqrt((vector**2).sum())
            images[step] = roots * (roots * vector).sum() - applied(multipliers, vector)
            vector = images[step] + 1e-9 * vector
        values = np.linalg.eigvalsh(product(basis, images.T))
        return float(values[0]), float(values[-1])

    def prove(self, proposal: Array, ceiling: float) -> Fraction | None:
        """Return a bound on the weight, if no eigenvalue can be shown to exceed `ceiling`."""
        roots, size = self.roots, len(self.roots)
        if not 0 < ceiling < _LARGEST:
            return None
        matrix = self.admissible(proposal).astype(np.float64)
        magnitude = math.sqrt(inner(matrix, matrix)) + float((roots**2).sum()) + ceiling
        matrix -= np.outer(roots, roots)
        matrix[np.diag_indices(size)] += ceiling
        if not (factorise(matrix) and np.isfinite(matrix.diagonal()).all()):
            return None
        # A factorisation that ends is exact for a matrix within (size + 1) roundoffs of the trace.
        # Forming this one cost three roundoffs of each entry. Both are taken generously.
        margin = _ROUNDOFF * (4 * (size + 2) * size * ceiling + 8 * magnitude) + 1e-200
        return (Fraction(ceiling) + Fraction(margin)) * Fraction(self.unit)
