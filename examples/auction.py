"""A combinatorial auction: accept the bids that pay most, with no item sold twice."""

from itertools import combinations

import mwc_gpu as mwc

BIDS = {
    "north pair": ({"A", "B"}, 70),
    "south pair": ({"C", "D"}, 65),
    "corridor": ({"B", "C"}, 90),
    "corner A": ({"A"}, 25),
    "corner D": ({"D"}, 30),
    "everything": ({"A", "B", "C", "D"}, 140),
}

# Two bids are adjacent when both can win, so a clique is a feasible sale.
compatible = [
    (one, other) for one, other in combinations(BIDS, 2) if BIDS[one][0].isdisjoint(BIDS[other][0])
]
graph = mwc.Graph.from_edges(compatible, {name: price for name, (_, price) in BIDS.items()})

result = mwc.solve(graph)
print(f"revenue {result.weight} from {', '.join(sorted(result.vertices))}")
for sale in mwc.cliques(graph, top=3)[1:]:
    print(f"  next best: {sale.weight} from {', '.join(sorted(sale.vertices))}")
