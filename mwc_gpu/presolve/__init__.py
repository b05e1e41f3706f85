"""Reductions, components, orderings and symmetry: all that precedes the exact search."""
