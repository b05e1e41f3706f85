"""Branching on a conflict graph, with all the reductions at each node."""
