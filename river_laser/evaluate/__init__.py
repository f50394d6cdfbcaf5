"""Comparing models on a stream."""

from river_laser.evaluate.comparison import Comparison, compare

__all__ = ["Comparison", "compare"]
