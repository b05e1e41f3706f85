"""The host driver: rounds, incumbent, limits, checkpoints and the sharing out of work."""
