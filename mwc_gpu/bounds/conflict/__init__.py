"""Bounds on an independent set of a sparse graph, which meets each clique at most once."""
