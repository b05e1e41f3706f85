"""Exact answers with the warm start off. MWC_SOUNDNESS_GRAPHS sets how many graphs are tried."""

import itertools
import os

import numpy as np
import pytest

from mwc_gpu.model import bits
from mwc_gpu.model.parameters import Parameters, using
from mwc_gpu.strategies.lp.strategy import LpSearch
from mwc_gpu.strategies.partition.strategy import Partitioned
from mwc_gpu.strategies.splitting import orbital
from mwc_gpu.strategies.splitting.strategy import Splitting
from tests.support import (
    WEIGHTINGS,
    Case,
    few_conflicts_case,
    heaviest,
    hidden_sets_case,
    packing_case,
    random_case,
    symmetric_case,
    tune,
    varied_case,
)
from tests.support.engines import only
from tests.support.structured import structured_case

GRAPHS = int(os.environ.get("MWC_SOUNDNESS_GRAPHS", 1000))
SHARDS = max(1, GRAPHS // 250)
REDUCTIONS = ("light", "dominated", "components")
SWITCHES = [off for count in range(4) for off in itertools.combinations(REDUCTIONS, count)]
pytestmark = pytest.mark.usefixtures("cold_start")


class ToldTheSize(LpSearch):
    @classmethod
    def start(cls, problem):
        """Half are told the size of the largest clique, the tightest that they can be told."""
        largest = heaviest(bits.unpack(problem.rows, problem.size), np.ones(problem.size, int))
        return cls(problem, problem.size % 2 and largest)


class FromOrbits(Splitting):
    def run(self, subproblems):
        def open_root(upper_bound):
            root = self.problem.root(upper_bound)
            children = orbital.split(self.problem, root, 10**7, lambda: False, Parameters())
            run.frontier.push(root if children is None else children)

        run = super().run(subproblems)
        run.open_root = open_root
        return run


@pytest.mark.usefixtures("early_reviews", "tiny_slices")
@pytest.mark.parametrize("shard", range(SHARDS))
def test_the_whole_portfolio_on_real_threads(shard, heard):
    tune(longest_slice=200_000)
    for seed in range(12 * shard, 12 * shard + 12):
        case = structured_case(seed)
        for threads, least in ((2, None), (4, None), (3, case.optimum)):
            result = case.solve(threads=threads, min_weight=least)
            assert (result.weight, result.status) == (case.optimum, "optimal"), seed
    assert all(heard["join", name] for name in ("splitting", "russian-doll", "lp", "orbits"))


@pytest.mark.parametrize("shard", range(SHARDS))
@pytest.mark.parametrize(
    ("kind", "make"),
    [
        (ToldTheSize, varied_case),
        (ToldTheSize, packing_case),
        (FromOrbits, symmetric_case),
        (Partitioned, hidden_sets_case),
    ],
)
def test_what_auto_adds(kind, make, shard, opening):
    opening(kind)
    for seed in range(shard, GRAPHS // 2, SHARDS):
        case = make(seed, 20, 55)
        with using(left_out=SWITCHES[seed % len(SWITCHES)]):
            for least in (None, case.optimum):
                result = case.solve(algorithm="splitting", threads=1, min_weight=least)
                assert (result.weight, result.status) == (case.optimum, "optimal"), seed


@pytest.mark.usefixtures("early_reviews", "tiny_slices")
@pytest.mark.parametrize("shard", range(SHARDS))
def test_thresholds_that_aim_at_the_bound_of_a_partition(shard, heard):
    tune(promising_gap=0.9, long_search=10**15)  # so that splitting has none of its own
    # Seeds in a row, so that each shard has graphs that are thinned enough to need a threshold.
    for seed in np.array_split(range(GRAPHS // 10), SHARDS)[shard].tolist():
        case = hidden_sets_case(seed, 70, 120)
        case.matrix &= random_case(GRAPHS + seed, len(case.weights), 1 - seed % 5 / 10).matrix
        result = case.solve(threads=1 + seed % 3)
        assert (result.weight, result.upper_bound) == (case.optimum, case.optimum), seed
    assert heard["bound", "threshold search"]


@pytest.mark.parametrize("shard", range(SHARDS))
def test_seeded_graphs(shard):
    for seed in range(shard, GRAPHS, SHARDS):
        case = varied_case(seed, 20, 70)
        for off in SWITCHES:
            with using(left_out=off):
                # From nothing; then from just under the optimum, where a tight bound would lose it.
                for least in (None, case.optimum):
                    result = case.solve(algorithm="splitting", threads=1, min_weight=least)
                    assert (result.weight, result.status) == (case.optimum, "optimal"), (seed, off)
        for algorithm in ("auto", "colour-class"):
            assert case.solve(algorithm=algorithm, threads=1).weight == case.optimum, seed
        with using(opening="russian-doll"):
            assert case.solve(algorithm="colour-class", threads=1).weight == case.optimum, seed


@pytest.mark.usefixtures("no_reductions")
@pytest.mark.parametrize("algorithm", ["splitting", "colour-class"])
@pytest.mark.parametrize("size", [0, 1, 2, 63, 64, 65, 128, 129, 192, 193, 256, 257, 513])
def test_word_boundaries(algorithm, size):
    for density, weighting in itertools.product(
        (0, 0.2 if size > 129 else 0.5, 1), WEIGHTINGS[::2]
    ):
        case = random_case(size, size, density, weighting)
        optimum = int(case.weights.sum()) if density == 1 else case.optimum
        result = case.solve(algorithm=algorithm, min_weight=optimum if density == 1 else None)
        assert result.weight == result.upper_bound == optimum, (density, weighting)


@pytest.mark.usefixtures("tiny_slices", "no_reductions")
@pytest.mark.parametrize("algorithm", ["splitting", "colour-class", "russian-doll", "lp"])
@pytest.mark.parametrize("threads", [1, 16])
def test_constant_suspension(algorithm, threads, opening):
    if algorithm == "lp":
        opening(ToldTheSize)
    algorithm = only(algorithm)
    for seed in range(25):
        case = varied_case(seed, 20, 45)
        assert case.solve(algorithm=algorithm, threads=threads).weight == case.optimum, seed


@pytest.mark.usefixtures("no_reductions")
@pytest.mark.parametrize(
    ("size", "density"), [(110, 0.85), (200, 0.7), (300, 0.55), (700, 0.3), (1300, 0.1)]
)
def test_the_algorithms_agree_on_wide_graphs(size, density):
    for seed, weighting in enumerate(WEIGHTINGS[1:]):
        case = random_case(seed, size, density, weighting)
        optimum = case.solve(algorithm="colour-class").weight
        assert case.solve(algorithm="splitting").weight == case.solve().weight == optimum
        assert case.solve(algorithm="splitting", min_weight=optimum).weight == optimum


@pytest.mark.usefixtures("no_reductions")
@pytest.mark.parametrize(("parts_count", "part_size"), [(6, 90), (70, 14), (150, 5)])
def test_joined_graphs_with_large_sets_and_many_slots(parts_count, part_size):
    """Sets too large for a word, and covers too large for all the chunks. In a join of graphs the
    optimum is the sum of theirs."""
    size, optimum = parts_count * part_size, 0
    matrix, weights = np.ones((size, size), bool), np.zeros(size, np.int64)
    for index in range(parts_count):
        part = random_case(index, part_size, 0.02 if index < 3 else 0)
        span = slice(index * part_size, (index + 1) * part_size)
        matrix[span, span], weights[span] = part.matrix, part.weights
        optimum += part.optimum
    assert Case(matrix, weights).solve(algorithm="splitting", min_weight=optimum).weight == optimum


@pytest.mark.parametrize(
    "top", [2046, 2047, 2048, 2049, 4095, 4096, 2**15, 2**16, 2**19, 2**31, 2**32, 2**44, 2**45]
)
@pytest.mark.usefixtures("no_reductions")
def test_weights_at_the_edges_of_narrow_types(top):
    """The sweep keeps 11 bits of a time. Of a sum, peeling keeps 24 here and local search 44."""
    for seed in range(12):
        case = random_case(seed, 45, 0.35, "1..3")
        case.weights = top // (1 + seed % 6) + case.weights - 2
        assert case.solve(algorithm="splitting", min_weight=case.optimum).weight == case.optimum


@pytest.mark.parametrize("shard", range(SHARDS))
@pytest.mark.usefixtures("no_reductions")
def test_equal_weights_at_every_width(shard):
    """Slightly uneven weights send the same graph through the general cover."""
    for seed in range(shard, GRAPHS // 25, SHARDS):
        size, density = ((100, 0.9), (170, 0.7), (260, 0.5), (600, 0.25), (900, 0.04))[seed % 5]
        case = random_case(seed, size + seed % 40, density, "unit")
        case.weights *= 10**4
        uneven = Case(case.matrix, case.weights + np.arange(len(case.weights)) % 7)
        optimum = uneven.solve(algorithm="splitting").weight // 10**4 * 10**4
        for least in (None, optimum):
            assert case.solve(algorithm="splitting", min_weight=least).weight == optimum, seed


@pytest.mark.parametrize("shard", range(SHARDS))
@pytest.mark.usefixtures("no_reductions")
def test_dominance_at_nodes(shard, request):
    """The reductions of conflict graphs share no code with it, and give the optimum."""
    if shard % 2:
        request.getfixturevalue("tiny_slices")
    for seed in range(shard, GRAPHS // 5, SHARDS):
        case = few_conflicts_case(seed, 40, (70, 130, 260)[seed % 3])
        optimum = case.solve().weight
        for least in (None, optimum):
            result = case.solve(algorithm="splitting", threads=1 + seed % 2, min_weight=least)
            assert (result.weight, result.status) == (optimum, "optimal"), seed
