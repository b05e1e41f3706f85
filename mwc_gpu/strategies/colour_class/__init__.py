"""Kumlander's algorithm, as the paper has it."""
