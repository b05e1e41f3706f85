"""Decides, from a graph's features and each run's progress, what share of the effort it gets."""
