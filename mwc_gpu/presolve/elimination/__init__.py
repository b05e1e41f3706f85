"""Exact independent sets by eliminating one vertex at a time, along a tree decomposition."""
