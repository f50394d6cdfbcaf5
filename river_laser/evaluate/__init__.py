"""Comparing models, and scoring bands, on a stream."""

from river_laser.evaluate.bands import BandScore, band_score
from river_laser.evaluate.comparison import Comparison, compare

__all__ = ["BandScore", "Comparison", "band_score", "compare"]
