"""Keeps the names under which the first release's pickles look for these classes."""

from mwc_gpu.model.result import MaximalClique, Result, Stats

__all__ = ["MaximalClique", "Result", "Stats"]
