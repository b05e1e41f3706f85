"""Local searches that walk among the maximal cliques of a bit matrix: annealing and penalties."""
