"""The other tests lean on `heaviest`, so it is itself held against NetworkX."""

import networkx as nx

from tests.support import varied_case


def test_the_oracle_agrees_with_networkx():
    for seed in range(150):
        case = varied_case(seed, 0, 30)
        graph = nx.from_numpy_array(case.matrix)
        nx.set_node_attributes(graph, dict(enumerate(case.weights.tolist())), "weight")
        assert case.optimum == nx.max_weight_clique(graph)[1], seed
