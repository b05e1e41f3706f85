"""Local search, which finds heavy cliques and proves nothing."""
