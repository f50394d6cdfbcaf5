"""Comparing models, and scoring bands, on a stream."""

from river_laser.evaluate.bands import BandScore, BandTable, band_score
from river_laser.evaluate.comparison import Comparison, compare
from river_laser.evaluate.forecasts import HorizonTable, forecast_score

__all__ = [
    "BandScore",
    "BandTable",
    "Comparison",
    "HorizonTable",
    "band_score",
    "compare",
    "forecast_score",
]
