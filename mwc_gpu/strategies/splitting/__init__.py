"""Weight-splitting covers with unit propagation."""
