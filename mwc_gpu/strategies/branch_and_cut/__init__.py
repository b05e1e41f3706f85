"""Branch and cut: a sparse LP over cliques and odd cycles bounds a graph of conflicts."""
