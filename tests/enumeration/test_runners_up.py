"""Listing under a size limit, near a conflict graph's best set, and within a time limit."""

import gc
import math
from unittest import mock

import networkx as nx
import numpy as np
import pytest

import mwc_gpu as mwc
from mwc_gpu.model.parameters import using
from tests.solver.test_budget import CASES, all_cliques, drawn, drawn_numbers, in_some_form, total


def maximal_within(matrix, weights, max_size, required):
    cliques = [one for one in all_cliques(matrix) if len(one) <= max_size]
    cliques = [one for one in cliques if all(weights[v] > 0 or v in required for v in one)]
    smaller = {one[:at] + one[at + 1 :] for one in cliques for at in range(len(one))}
    return [one for one in cliques if one not in smaller and set(required) <= set(one)]


def check_case(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(1, 14))
    matrix = drawn(random, size, random.choice([0.3, 0.6, 0.8, 0.9]))
    weights = drawn_numbers(random, size, random.choice([0, 1, 2, 3, 5, 6]))
    graph, complement = in_some_form(random, matrix)
    max_size = int(random.integers(0, 6)) if seed % 2 else None
    required = [0] if seed % 7 == 0 else []
    options = {"complement": complement, "max_size": max_size, "required": required}
    expected = maximal_within(matrix, weights, math.inf if max_size is None else max_size, required)
    kind = int if type(weights[0]) is int else float
    weighed = sorted((-kind(total(weights, one)), one) for one in expected)
    expected = [(one, -weight) for weight, one in weighed]

    def listed(**more):
        return [
            (one.vertices, one.weight) for one in mwc.cliques(graph, weights, **options, **more)
        ]

    with using(core_size=4):
        streamed = [
            (one.vertices, one.weight) for one in mwc.iter_cliques(graph, weights, **options)
        ]
        assert sorted(streamed) == sorted(expected)
        assert listed() == [one for one in expected if one[1] == expected[0][1]]
        least = expected[len(expected) // 3][1] if expected else 0
        assert listed(min_weight=least) == [one for one in expected if one[1] >= least]
        top = int(random.integers(1, 7))
        leaders = listed(top=top, time_limit=[None, 1000][seed % 3 == 0])
    assert [weight for _, weight in leaders] == [weight for _, weight in expected[:top]]
    assert len(set(leaders) & set(expected)) == len(leaders)


@pytest.mark.parametrize("part", range(2))
def test_listing_agrees_with_brute_force(part):
    for seed in range(part, CASES // 2, 2):
        try:
            check_case(seed)
        except Exception as error:
            raise AssertionError(f"seed {seed}") from error


@pytest.mark.parametrize("is_sparse", [False, True])
def test_all_the_cliques_of_one_size_are_listed(is_sparse):
    graph = nx.gnp_random_graph(70, 0.35, seed=1)
    graph.add_nodes_from(range(5000 * is_sparse))
    expected = {tuple(one) for one in nx.enumerate_all_cliques(graph) if len(one) == 4}
    found = [one.vertices for one in mwc.iter_cliques(graph, max_size=4, min_weight=4)]
    assert sorted(found) == sorted(tuple(sorted(one)) for one in expected)


@pytest.mark.parametrize("max_weight", [1, 200])
def test_the_runners_up_of_many_components_are_those_of_each(max_weight):
    """Among 20,000 conflicting pairs, the next sets each take the lighter of one close pair."""
    pairs = np.arange(40_000).reshape(-1, 2)
    weights = np.random.default_rng(0).integers(1, 1 + max_weight**3, pairs.shape)
    found = mwc.cliques(mwc.Graph.from_edges(pairs), weights.ravel(), complement=True, top=3)
    optimum, losses = weights.max(axis=1).sum(), np.sort(np.ptp(weights, axis=1))
    assert [optimum - one.weight for one in found] == [0, *losses[:2]]
    assert len({one.vertices for one in found}) == 3


@pytest.mark.parametrize("options", [{"top": 5}, {"min_weight": 1}, {}])
def test_at_the_time_limit_the_best_so_far_come_with_a_warning(options, monkeypatch):
    monkeypatch.setattr("mwc_gpu.solver.runners_up._GRACE", 30)  # however slow the machine
    matrix = drawn(np.random.default_rng(0), 700, 0.9)
    with pytest.warns(UserWarning, match="time_limit was reached"):
        found = mwc.cliques(matrix, np.arange(700) % 200 + 1, time_limit=0.2, **options)
    assert len(found) >= options.get("top", 1)
    assert not matrix[list(found[0].vertices)].all(axis=0).any()
    assert [one.weight for one in found] == sorted((one.weight for one in found), reverse=True)


@pytest.mark.parametrize("is_enabled", [False, True])
def test_the_garbage_collector_is_left_as_it_was(is_enabled):
    (gc.enable if is_enabled else gc.disable)()
    try:
        assert len(mwc.cliques(np.zeros((3, 3), bool))) == 3
        assert gc.isenabled() == is_enabled
    finally:
        gc.enable()


def test_listing_by_weight_alone_needs_no_device():
    graph = mwc.Graph.from_edges([(0, 1)], num_vertices=50)
    with mock.patch("mwc_gpu.backends.pool.devices", side_effect=mwc.DeviceError("none")):
        found = mwc.cliques(graph, complement=True, min_weight=49, backend="gpu")
    assert len(found) == 2
