"""Seeded dense graphs of kinds that the speed table lacks, on which no constant was chosen."""

import numpy as np

from bench.families import Instance, packing, sample
from mwc_gpu.model.bits import Array


def _weighted(matrix: Array, max_weight: int, random: np.random.Generator) -> Instance:
    np.fill_diagonal(matrix, False)
    return matrix, random.integers(1, max_weight + 1, len(matrix))


def _distances(points: Array) -> Array:
    return np.linalg.norm(points[:, None] - points, axis=2)


def dispersion(size: int, dimensions: int, density: float, max_weight: int, seed: int) -> Instance:
    """Points in a cube, adjacent if they are far apart."""
    random = np.random.default_rng(seed)
    distances = _distances(random.random((size, dimensions)))
    return _weighted(distances > np.quantile(distances, 1 - density), max_weight, random)


def docking(atoms: int, tolerance: float, max_weight: int, seed: int) -> Instance:
    """Pairings of two clouds' points, adjacent if they keep a distance."""
    random = np.random.default_rng(seed)
    first, second = np.divmod(np.arange(atoms * atoms), atoms)
    left, right = (_distances(random.random((atoms, 3)))[ends][:, ends] for ends in (first, second))
    return _weighted((abs(left - right) < tolerance) & (left * right > 0), max_weight, random)


def common_subgraph(size: int, density: float, max_weight: int, seed: int) -> Instance:
    """The modular product of two random graphs."""
    random = np.random.default_rng(seed)
    first, second = np.divmod(np.arange(size * size), size)
    chance = np.full((size, size), density)
    left, right = (sample(random, chance)[ends][:, ends] for ends in (first, second))
    distinct = (first[:, None] != first) & (second[:, None] != second)
    return _weighted((left == right) & distinct, max_weight, random)


def blocks(size: int, count: int, inside: float, across: float, seed: int) -> Instance:
    """A stochastic block model, with log-normal weights."""
    random = np.random.default_rng(seed)
    block = random.integers(0, count, size)
    matrix = sample(random, np.where(block[:, None] == block, inside, across))
    return matrix, (1 + 100 * random.lognormal(0, 0.4, size)).astype(np.int64)


def circulant(length: int, copies: int, density: float, max_weight: int, seed: int) -> Instance:
    """Cycles that can all be turned together, each with one weight."""
    random = np.random.default_rng(seed)
    copy, place = np.divmod(np.arange(length * copies), length)
    pattern = random.random((copies, copies, length)) < density**0.5
    matrix = pattern[copy[:, None], copy, (place[:, None] - place) % length]
    np.fill_diagonal(matrix, False)
    return matrix & matrix.T, random.integers(1, max_weight + 1, copies)[copy]


def cubelike(bits: int, density: float, seed: int) -> Instance:
    """A Cayley graph of the words under exclusive or."""
    random = np.random.default_rng(seed)
    words, joins = np.arange(1 << bits), random.random(1 << bits) < density
    return _weighted(joins[words[:, None] ^ words], 1, random)


def queens(side: int, max_weight: int, seed: int) -> Instance:
    """Squares of a torus, adjacent if queens on them are at peace."""
    row, column = np.divmod(np.arange(side * side), side)
    lines = np.column_stack((row, column, (row + column) % side, (row - column) % side))
    matrix = packing((lines + side * np.arange(4)).tolist(), 4 * side)
    return _weighted(matrix, max_weight, np.random.default_rng(seed))


def timetable(jobs: int, options: int, horizon: int, seed: int) -> Instance:
    """Each job may run in one of a few intervals, on two of six machines at once."""
    random = np.random.default_rng(seed)
    bundles: list[list[int]] = []
    for job in np.arange(jobs).repeat(options):
        start, machines = int(random.integers(horizon)), random.choice(6, 2, replace=False)
        times = np.arange(start, min(horizon, start + int(random.integers(2, 7))))
        bundles.append([int(job), *(jobs + machines[:, None] * horizon + times).ravel().tolist()])
    return _weighted(packing(bundles, jobs + 6 * horizon), 100, random)


def constraints(variables: int, values: int, tightness: float, weight: int, seed: int) -> Instance:
    """The assignments of a random binary constraint problem, adjacent if they agree."""
    random = np.random.default_rng(seed)
    variable = np.arange(variables).repeat(values)
    linked = sample(random, np.full((variables, variables), 0.5))[variable][:, variable]
    matrix = sample(random, 1 - tightness * linked) & (variable[:, None] != variable)
    return _weighted(matrix, weight, random)


def hidden_sets(count: int, size: int, density: float, seed: int) -> Instance:
    """As the gen graphs: shuffled independent sets, and a hidden clique that meets them all."""
    random = np.random.default_rng(seed)
    own, place = np.divmod(random.permutation(count * size), size)
    is_hidden = place == 0
    chance = np.full((len(own), len(own)), density)
    chance[is_hidden[:, None] != is_hidden] -= (1 - density) / (size - 1)
    chance[np.outer(is_hidden, is_hidden)] = 1
    return _weighted(sample(random, chance * (own[:, None] != own)), 1, random)


def gadgets(count: int, size: int, missing: float, seed: int) -> Instance:
    """Draw blocks with no triangle, which colours bound badly, and join nearly all other pairs."""
    random = np.random.default_rng(seed)
    matrix = np.triu(random.random((count * size, count * size)) >= missing, 1)
    matrix |= matrix.T
    for start in range(0, count * size, size):
        block = matrix[start : start + size, start : start + size]
        block[:] = False
        for one, other in random.permutation(np.transpose(np.triu_indices(size, 1))):
            block[one, other] = block[other, one] = not (block[one] & block[other]).any()
    return matrix, np.ones(count * size, np.int64)
