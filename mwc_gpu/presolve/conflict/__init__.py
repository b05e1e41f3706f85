"""Reductions for the heaviest independent set of a sparse graph. Here an edge is a conflict."""
