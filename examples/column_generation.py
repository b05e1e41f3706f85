"""Column generation for the fractional chromatic number, with `solve` as the pricing step.

It needs NetworkX and SciPy.
"""

import networkx as nx
import numpy as np
from scipy.optimize import linprog

import mwc_gpu as mwc

graph = nx.mycielski_graph(5)  # no triangles, yet five colours
adjacency = nx.to_numpy_array(graph)
columns = list(np.eye(len(graph)))  # each is an independent set; start with single vertices

while True:
    cover = linprog(np.ones(len(columns)), A_ub=-np.transpose(columns), b_ub=-np.ones(len(graph)))
    prices = -cover.ineqlin.marginals
    # A new set helps only if its vertices' prices add up to more than its cost of 1.
    result = mwc.solve(adjacency, prices, complement=True, min_weight=1 + 1e-6)
    if result.status == "infeasible":
        break
    columns.append(np.isin(range(len(graph)), result.vertices))

print(f"fractional chromatic number {cover.fun:.4f}, with {len(columns)} columns")
