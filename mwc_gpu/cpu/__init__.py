"""The Numba engines."""
