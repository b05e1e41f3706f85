"""A size limit and a budget, against brute force and at their edges."""

import itertools
import json
import math
import os
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import mwc_gpu as mwc
from mwc_gpu.model import adjacency
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.parameters import using
from mwc_gpu.solver.budget import conflicts
from tests.support import tune
from tests.support.stopping import in_stages, stopping_after

CASES = int(os.environ.get("MWC_BUDGET_CASES", 600))
COLD = {"warm start", "tabu search", "annealing", "local search"}


def drawn(random, size, density):
    upper = np.triu(random.random((size, size)) < density, 1)
    return upper | upper.T


def all_cliques(matrix):
    found = [()]
    for vertex, row in enumerate(matrix.tolist()):
        found += [(*one, vertex) for one in found if all(row[other] for other in one)]
    return found


def drawn_numbers(random, size, kind):
    small = random.integers(0, 6, size)
    return [
        small.tolist(),
        random.integers(1, 100, size).tolist(),
        [1] * size,
        (2**62 // size - small).tolist(),
        (small / 10).tolist(),
        random.random(size).tolist(),
        [Decimal(int(one)) / 10 for one in small],
        (small + random.integers(0, 3, size) * 2.0**-50).tolist(),
        np.exp(random.normal(0, 40, size)).tolist(),
        [int(one) * 2**70 + int(other) for one, other in zip(small, small[::-1], strict=True)],
    ][kind]


def total(numbers, vertices):
    return sum(Fraction(numbers[vertex]) for vertex in vertices)


def drawn_limits(random, matrix, cliques):
    size, limits = len(matrix), {}
    if random.random() < 0.5:
        limits["max_size"] = int(random.integers(0, 6))
    if not limits or random.random() < 0.5:
        costs = drawn_numbers(random, size, random.integers(10))
        # Mostly what some clique costs, so that an exact fit is at stake.
        budget = total(costs, cliques[random.integers(len(cliques))])
        budget = [budget, float(budget), budget * Fraction(9, 10), 0][random.integers(4)]
        limits |= {"costs": costs, "budget": budget}
    return limits


def fits(vertices, max_size=math.inf, costs=None, budget=None, **_):
    return len(vertices) <= max_size and (costs is None or total(costs, vertices) <= budget)


def in_some_form(random, matrix):
    """Return the graph as a bit matrix or as lists, of its edges or of its conflicts."""
    complement = bool(random.integers(2))
    pairs = np.triu(matrix != complement, 1).nonzero()
    kind = [adjacency.DenseAdjacency, adjacency.SparseAdjacency][random.integers(2)]
    return mwc.Graph(
        GraphData(kind.from_pairs(len(matrix), *pairs), range(len(matrix)))
    ), complement


def check_case(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(1, 14))
    matrix = drawn(random, size, random.choice([0.3, 0.6, 0.8, 0.95]))
    cliques = all_cliques(matrix)
    options = drawn_limits(random, matrix, cliques)
    weights = drawn_numbers(random, size, random.integers(7))
    if "costs" in options and type(options["costs"][0]) is int and random.random() < 0.3:
        weights = [cost % 1000 + 10 for cost in options["costs"]]
    allowed = [one for one in cliques if fits(one, **options)]
    if random.random() < 0.2:
        options["initial"] = allowed[random.integers(len(allowed))]
    if random.random() < 0.25:
        options["required"] = cliques[random.integers(len(cliques))][:2]
        allowed = [one for one in allowed if set(options["required"]) <= set(one)]
    best = max((total(weights, one) for one in allowed), default=None)
    if best is not None and type(weights[0]) is int and random.random() < 0.2:
        options["min_weight"] = best + int(random.integers(-1, 2))
        best = best if best >= options["min_weight"] else None
    if random.random() < 0.15:
        options["gap"] = 0.2
    graph, complement = in_some_form(random, matrix)
    left_out = COLD | ({"relaxed search"} if seed % 3 else set())
    slices = {"shortest_slice": 1, "longest_slice": 300} if seed % 2 else {}
    with using(left_out=left_out if seed % 5 else (), core_size=4, **slices):
        result = mwc.solve(graph, weights, complement=complement, threads=1, **options)
    if best is None:
        assert result.status == "infeasible"
        return
    assert result.vertices in allowed
    found, error = total(weights, result.vertices), 0 if type(weights[0]) is int else 1e-14
    assert result.upper_bound >= best - Fraction(error)
    assert result.optimal or (result.status == "gap_reached" and "gap" in options)
    assert found * (1 if result.optimal else Fraction(6, 5)) >= best - Fraction(error)


@pytest.mark.parametrize("part", range(4))
def test_it_agrees_with_brute_force(part):
    for seed in range(part, CASES, 4):
        try:
            check_case(seed)
        except Exception as error:
            raise AssertionError(f"seed {seed}") from error


def best_by_a_solver(matrix, weights, costs, budget, max_size):
    """Return the optimum of the textbook integer program."""
    from scipy import optimize, sparse

    pairs, size = np.argwhere(np.triu(~matrix, 1)), len(matrix)
    entries = np.ones(pairs.size), (np.arange(len(pairs)).repeat(2), pairs.ravel())
    rows = [
        optimize.LinearConstraint(sparse.csr_array(entries, (len(pairs), size)), ub=1),
        optimize.LinearConstraint([costs, np.ones(size)], ub=[budget, max_size]),
    ]
    options = {"mip_rel_gap": 0}
    found = optimize.milp(-weights, constraints=rows, integrality=1, bounds=(0, 1), options=options)
    return round(-found.fun)


def medium_case(seed, size=140, density=0.85):
    random = np.random.default_rng(seed)
    matrix, costs = drawn(random, size, density), random.integers(10, 60, size)
    weights = [random.integers(1, 100, size), costs + 10, costs + random.integers(20, size=size)]
    limits = {"costs": costs, "budget": 130 + 30 * (seed % 4), "max_size": [size, 7][seed % 2]}
    return matrix, weights[seed % 3], limits


@pytest.mark.parametrize("seed", range(12))
def test_wider_graphs_agree_with_an_integer_program(seed):
    matrix, weights, limits = medium_case(seed, *[(140, 0.93), (200, 0.99)][seed // 6])
    tune(left_out=COLD | {"relaxed search"}, cores=3, lasting=0, longest_slice=20_000)
    result = mwc.solve(matrix, weights, threads=1 + seed % 3, **limits)
    assert result.optimal
    assert result.weight == best_by_a_solver(matrix, weights, **limits)


def test_a_clique_may_be_deeper_than_a_dive():
    costs = np.full(400, 2)
    tune(left_out=COLD | {"relaxed search"})
    matrix = drawn(np.random.default_rng(0), 400, 2)
    result = mwc.solve(matrix, np.arange(400), costs=costs, budget=601, algorithm="splitting")
    assert result.vertices == tuple(range(100, 400))


def test_costs_are_added_exactly():
    complete, tenths = np.ones((10, 10), bool), [0.1] * 10
    assert len(mwc.solve(complete, costs=tenths, budget=1.0).vertices) == 9  # 0.1 is a little more
    assert len(mwc.solve(complete, costs=[Decimal("0.1")] * 10, budget=1).vertices) == 10
    assert mwc.solve(complete[:3, :3], [5, 5, 1], costs=[1, 1, 1e-300], budget=2).weight == 10


def test_a_limit_that_does_not_bind_leaves_the_work_to_the_usual_search():
    matrix, weights, _ = medium_case(0, 200, 0.8)
    free = mwc.solve(matrix, weights, threads=1)
    limited = mwc.solve(matrix, weights, threads=1, max_size=len(free.vertices) + 3)
    assert (limited.weight, limited.stats.strategy) == (free.weight, free.stats.strategy)
    assert limited.stats.nodes <= 1.2 * free.stats.nodes


def test_a_bound_and_interim_results_keep_to_the_limits():
    matrix, weights, _ = medium_case(0, 600, 0.9)
    seen, costs = [], weights // 2 + np.arange(600) % 9
    result = mwc.solve(
        matrix, weights, costs=costs, budget=1800, time_limit=0.3, progress=seen.append
    )
    assert result.status == "time_limit"
    assert result.weight < result.upper_bound <= 2 * 1800 + 600
    assert all(costs[list(one.vertices)].sum() <= 1800 for one in seen)
    assert seen[-1].weight


def test_stop_at_is_met_by_a_clique_that_fits():
    matrix, weights, _ = medium_case(0, 600, 0.9)
    result = mwc.solve(matrix, weights, max_size=30, stop_at=2000)
    assert result.status == "target_reached"
    assert (result.weight >= 2000, len(result.vertices) <= 30) == (True, True)


@pytest.mark.parametrize("limits", [{"max_size": 14}, {"max_size": 60}], ids=["binding", "loose"])
def test_a_search_goes_on_from_its_checkpoint(tmp_path, limits):
    matrix, weights, _ = medium_case(0, 150, 0.8)
    expected = mwc.solve(matrix, weights, **limits).weight
    tune(left_out=COLD, longest_slice=20_000, shortest_slice=20_000)
    stages = in_stages(matrix, weights, tmp_path / "saved", 25, threads=1, **limits)
    assert len(stages) > 2
    assert all(stage.weight <= expected <= stage.upper_bound for stage in stages)
    assert stages[-1].weight == expected
    for other in ({"max_size": 13}, {}):
        with pytest.raises(mwc.InputError, match="another max_size, budget or costs"):
            mwc.solve(matrix, weights, checkpoint=tmp_path / "saved", **other)


def test_a_conflict_graph_too_large_for_the_exact_search_gets_a_set_and_a_bound(monkeypatch):
    matrix, weights, _ = medium_case(2, 300, 0.985)
    limits = {"costs": np.arange(300) % 37 * 7 + 50, "budget": 7003, "max_size": 300}
    optimum = best_by_a_solver(matrix, weights, **limits)
    monkeypatch.setattr(conflicts, "MAX_DENSE", 0)
    with pytest.warns(UserWarning, match="too many for an exact search"):
        result = mwc.solve(matrix, weights, **limits)
    assert result.status == "undecided"
    assert 0.99 * optimum <= result.weight <= optimum <= result.upper_bound <= 1.01 * optimum
    assert mwc.solve(matrix, weights, time_limit=0.2, **limits).status == "time_limit"


def test_costs_are_given_as_weights_are(tmp_path):
    graph = nx.complete_graph("abc")
    nx.set_node_attributes(graph, {"a": 5, "b": 4, "c": 3}, "weight")
    nx.set_node_attributes(graph, costs := {"c": 1, "b": 2, "a": 3}, "price")
    (tmp_path / "costs.csv").write_text("name,weight,cost\na,5,3\nb,4,2\nc,3,1\n")
    for given in ("price", costs, [3, 2, 1], tmp_path / "costs.csv"):
        assert mwc.solve(graph, costs=given, budget=3).vertices == ("b", "c")
    assert mwc.solve(graph, costs=costs, budget=math.inf).weight == 12


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"costs": [1, 2, 3]}, "costs need a budget"),
        ({"budget": 3}, "a budget needs costs"),
        ({"costs": [1, -2, 3], "budget": 3}, "vertex 1 costs -2"),
        ({"costs": [1, 2], "budget": 3}, "got 2 costs for 3 vertices"),
        ({"costs": {0: 1, 1: 1}, "budget": 3}, "vertex 2 has no cost"),
        ({"costs": [1, math.nan, 3], "budget": 3}, "the cost of vertex 1"),
        ({"costs": [1, None, 3], "budget": 3}, "the cost of vertex 1"),
        ({"costs": [1, 2, 3], "budget": -1}, "budget must be 0 or more"),
        ({"costs": [1, 2, 3], "budget": math.nan}, "budget: nan is not"),
        ({"max_size": 1.5}, "max_size must be a whole number"),
        ({"max_size": -1}, "max_size must be a whole number of at least 0"),
        ({"max_size": 1, "initial": [0, 1]}, "initial is over max_size"),
        ({"max_size": 1, "backend": "gpu"}, "no GPU kernel"),
        ({"max_size": 1, "algorithm": "colour-class"}, "cannot go with colour-class"),
        ({"costs": [1, 2, 3], "budget": 3, "proof": "p"}, "a budget cannot go with proof"),
    ],
)
def test_limits_that_cannot_be_used_are_refused(options, message):
    with pytest.raises(mwc.InputError, match=message):
        mwc.solve(np.ones((3, 3), bool), **options)


def test_the_command_line_takes_the_limits(tmp_path, capsys):
    from mwc_gpu.cli import main

    graph, table = tmp_path / "graph.csv", tmp_path / "table.csv"
    graph.write_text("".join(f"{u},{v}\n" for u, v in itertools.combinations("pqr", 2)))
    table.write_text("name,weight,cost\np,5,0.3\nq,4,0.2\nr,3,0.1\n")
    common = ["solve", str(graph), "--weights", str(table), "--json", "--quiet"]
    assert main([*common, "--costs", str(table), "--budget", "0.3"]) == 0
    assert json.loads(capsys.readouterr().out)["vertices"] == ["q", "r"]
    assert main([*common, "--max-size", "1"]) == 0
    assert json.loads(capsys.readouterr().out)["vertices"] == ["p"]
    assert main(["cliques", *common[1:], "--max-size", "2", "--top", "5", "--time-limit", "9"]) == 0
    assert [json.loads(line)["weight"] for line in capsys.readouterr().out.splitlines()] == [
        9,
        8,
        7,
    ]


def test_a_checkpoint_of_a_graph_kept_as_lists_resumes_as_a_bit_matrix(tmp_path):
    matrix, weights, _ = medium_case(0, 80, 0.3)
    lists = GraphData(adjacency.SparseAdjacency.from_pairs(80, *matrix.nonzero()), range(80))
    options = {"max_size": 3, "checkpoint": tmp_path / "saved"}
    tune(left_out=COLD | {"relaxed search"}, core_size=4)
    with stopping_after(5):
        assert not mwc.solve(mwc.Graph(lists), weights, **options).optimal
    resumed = mwc.solve(matrix, weights, time_limit=60, **options)
    assert (resumed.weight, resumed.optimal) == (
        mwc.solve(matrix, weights, max_size=3).weight,
        True,
    )
