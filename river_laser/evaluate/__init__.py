"""Comparing models and the arms of a test, and scoring bands, on a stream."""

from river_laser.evaluate._ab_summary import ABSummary, ArmResult
from river_laser.evaluate.ab_test import ABTest
from river_laser.evaluate.bands import BandScore, BandTable, band_score
from river_laser.evaluate.comparison import Comparison, compare
from river_laser.evaluate.forecasts import HorizonTable, forecast_score

__all__ = [
    "ABSummary",
    "ABTest",
    "ArmResult",
    "BandScore",
    "BandTable",
    "Comparison",
    "HorizonTable",
    "band_score",
    "compare",
    "forecast_score",
]
