"""Orderings, colouring, reductions and local search: all that precedes the exact search."""
