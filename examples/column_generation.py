"""Column generation for the fractional chromatic number, with `cliques` as the pricing step.

Taking several columns a round needs far fewer rounds than taking the best alone.
It needs NetworkX and SciPy.
"""

import networkx as nx
import numpy as np
from scipy.optimize import linprog

import mwc_gpu as mwc

graph = nx.mycielski_graph(5)  # no triangles, yet five colours
adjacency = nx.to_numpy_array(graph)
columns = list(np.eye(len(graph)))  # each is an independent set; start with single vertices
rounds = 0

while True:
    cover = linprog(np.ones(len(columns)), A_ub=-np.transpose(columns), b_ub=-np.ones(len(graph)))
    prices, rounds = -cover.ineqlin.marginals, rounds + 1
    # A new set helps only if its vertices' prices add up to more than its cost of 1.
    helpful = mwc.cliques(adjacency, prices, complement=True, min_weight=1 + 1e-6, top=5)
    if not helpful:
        break
    columns += [np.isin(range(len(graph)), one.vertices) for one in helpful]

print(
    f"fractional chromatic number {cover.fun:.4f}, in {rounds} rounds with {len(columns)} columns"
)
