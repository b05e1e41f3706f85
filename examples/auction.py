"""A combinatorial auction: accept the bids that pay most, with no item sold twice."""

import mwc_gpu as mwc

BIDS = {
    "north pair": ({"A", "B"}, 70),
    "south pair": ({"C", "D"}, 65),
    "corridor": ({"B", "C"}, 90),
    "corner A": ({"A"}, 25),
    "corner D": ({"D"}, 30),
    "everything": ({"A", "B", "C", "D"}, 140),
}

# Two bids are adjacent when they share no item, so a clique is a feasible sale.
graph = mwc.Graph.from_sets(
    {name: items for name, (items, _) in BIDS.items()},
    {name: price for name, (_, price) in BIDS.items()},
)

result = mwc.solve(graph)
print(f"revenue {result.weight} from {', '.join(sorted(result.vertices))}")
for sale in mwc.cliques(graph, top=3)[1:]:
    print(f"  next best: {sale.weight} from {', '.join(sorted(sale.vertices))}")
