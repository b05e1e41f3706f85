"""The exact search for the heaviest clique within a size limit or a budget."""
