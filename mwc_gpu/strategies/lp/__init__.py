"""Branch and bound with covers from linear programming."""
